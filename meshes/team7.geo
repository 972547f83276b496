// TEAM problem 7, in millimetres: a coil above an aluminium plate with a hole.
DefineConstant[
  size = 16,   // of the cells along the plate; all others follow it
  margin = 90  // of air on every side
];
skin = Min(size / 4, 5);            // the thickness of the cells at the plate's faces and walls
layers = Max(3, Round(16 / skin));  // of cells through the plate

// Five squares: the plate's outline, the rims of two strips along its walls, its hole, and the floor
// of the air. With these strips and the layers, cells are thin in the direction of the current's decay.
lows() = {0, skin, 18 - skin, 18, -margin};
highs() = {294, 294 - skin, 126 + skin, 126, 294 + margin};
For i In {0 : 4}
  p = 4 * i + 1;  z = (i < 4) ? 0 : -margin;
  Point(p) = {lows(i), lows(i), z};        Point(p + 1) = {highs(i), lows(i), z};
  Point(p + 2) = {highs(i), highs(i), z};  Point(p + 3) = {lows(i), highs(i), z};
  For k In {0 : 3}
    Line(p + k) = {p + k, p + (k + 1) % 4};
  EndFor
  Curve Loop(i + 1) = {p : p + 3};
EndFor
Transfinite Curve{1 : 8} = 1 + Ceil(294 / size);
Transfinite Curve{9 : 16} = 1 + Ceil(108 / size);

// The coil's outline and that of its bore, at the bottom.
For k In {0 : 3}
  c = Cos(k * Pi / 2);  s = Sin(k * Pi / 2);
  x = 194 + 50 * (c - s);  y = 100 + 50 * (c + s);
  Point(30 + k) = {x, y, 49};
  For i In {0 : 1}
    p = 40 + 10 * i + 2 * k;  r = 50 - 25 * i;
    Point(p) = {x + r * c, y + r * s, 49};  Point(p + 1) = {x - r * s, y + r * c, 49};
    Circle(p) = {p, 30 + k, p + 1};
  EndFor
EndFor
For p In {40 : 50 : 10}
  For k In {1 : 7 : 2}
    Line(p + k) = {p + k, p + (k + 1) % 8};
  EndFor
  Curve Loop(p) = {p : p + 7};
EndFor

Plane Surface(1) = {1, 2};  Plane Surface(2) = {2, 3};    Plane Surface(3) = {3, 4};
Plane Surface(4) = {5};     Plane Surface(5) = {40, 50};  Plane Surface(6) = {50};
For i In {0 : layers - 2}
  counts(i) = 1;  heights(i) = (skin + (19 - 2 * skin) * i / (layers - 2)) / 19;
EndFor
Extrude{0, 0, 19}{Surface{1 : 3}; Layers{{counts(), 1}, {heights(), 1}};}
plate() = Volume{:};
coil() = Extrude{0, 0, 100}{Surface{5};};
bore() = Extrude{0, 0, 100}{Surface{6};};
box() = Extrude{0, 0, 149 + 2 * margin}{Surface{4};};
far() = Abs(Boundary{Volume{box(1)};});
Delete{Volume{box(1)};}
shell = newsl;
Surface Loop(shell) = {far()};
Surface Loop(shell + 1) = CombinedBoundary{Volume{plate()};};
Surface Loop(shell + 2) = CombinedBoundary{Volume{coil(1), bore(1)};};
air = newv;  Volume(air) = {shell : shell + 2};

Physical Volume("plate", 1) = {plate()};
Physical Volume("coil", 2) = {coil(1)};
Physical Volume("bore", 3) = {bore(1)};
Physical Volume("air", 4) = {air};
Physical Surface("far", 1) = {far()};

// Cells are smallest along the two lines of measurement, y = 72 and 144 at z = 34. Gmsh overlooks so
// narrow a minimum of the sizes inside a volume, so three curves run beside each line.
fine = size / 5;
For y In {72 : 144 : 72}
  For k In {0 : 2}
    dy = 0.58 * fine * Sin(2 * Pi * k / 3);  dz = 0.58 * fine * Cos(2 * Pi * k / 3);
    p = newp;  guide = newl;
    Point(p) = {k * fine / 3 - 10, y + dy, 34 + dz};
    Point(p + 1) = {k * fine / 3 + 294, y + dy, 34 + dz};
    Line(guide) = {p, p + 1};
    Transfinite Curve{guide} = 1 + Ceil(304 / fine);
    Curve{guide} In Volume{air};
  EndFor
EndFor

// Cells grow from those lines, from where the coil's wall passes over them, and from the plate.
along = "Max(Abs(x - 147) - 147, 0)^2";
across = " + (Abs(y - 108) - 36)^2";
squared() = Str(
  StrCat(along, across, " + (z - 34)^2"),
  StrCat("Max(Abs(Abs(x - 194) - 87.5) - 15, 0)^2", across, " + (z - 49)^2"),
  StrCat(along, " + Max(Abs(y - 147) - 147, 0)^2 + Max(Abs(z - 24) - 25, 0)^2")
);
least() = {fine, size / 4, size};  growth() = {size / 30, size / 40, size / 30};
For i In {0 : 2}
  Field[i + 1] = MathEval;
  Field[i + 1].F = StrCat(Sprintf("%g + %g * Sqrt(", least(i), growth(i)), squared(i), ")");
EndFor
Field[4] = Min;  Field[4].FieldsList = {1 : 3};
Background Field = 4;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.MinimumCirclePoints = 24;
