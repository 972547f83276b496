// The upper half of TEAM problem 13, in millimetres: two steel channels and a plate round a coil.
SetFactory("OpenCASCADE");
DefineConstant[
  size = 4,    // of the cells on the steel's edges; all other cells scale with it
  box = 1000,  // the air reaches this far from the centre
  gap = 0.5    // between the plate and each channel
];
sheet = 3.2; height = 63.2; reach = 125.3; tip = sheet / 2 + gap; e = 1e-3;

Box(1) = {-sheet / 2, -25, 0, sheet, 50, height};
Box(10) = {tip, 15, 0, reach - tip, 50, height};
Box(11) = {0, 15, 0, reach - sheet, 50, height - sheet};
BooleanDifference(2) = {Volume{10}; Delete;}{Volume{11}; Delete;};
Rotate{{0, 0, 1}, {0, 0, 0}, Pi}{Duplicata{Volume{2};}}

Rectangle(101) = {-100, -100, 0, 200, 200, 50};
Rectangle(102) = {-75, -75, 0, 150, 150, 25};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
coil() = Extrude{0, 0, 50}{Surface{103};};
Box(20) = {-box, -box, 0, 2 * box, 2 * box, box};
BooleanFragments{Volume{:}; Delete;}{}

air() = Volume{:};
air() -= {1:3, coil(1)};
Physical Volume("steel", 1) = {1:3};
Physical Volume("coil", 2) = {coil(1)};
Physical Volume("air", 3) = {air()};
Physical Surface("midplane", 1) = Surface In BoundingBox{-2 * box, -2 * box, -e, 2 * box, 2 * box, e};

// The field is singular on the steel's edges, and strongest on those that face a gap.
faces() = Abs(Boundary{Volume{1:3};});
edges() = Unique(Abs(Boundary{Surface{faces()};}));
edges() -= Curve In BoundingBox{-box, -box, -e, box, box, e};
Field[1] = Distance; Field[1].CurvesList = {edges()}; Field[1].Sampling = 200;
// The distance from the two places where a channel's tip overlaps the plate. It is written out,
// since Gmsh hangs when one MathEval field calls another.
overlap = Sprintf(StrCat(
  "Sqrt(Min((x - %g)^2 + Max(0, Abs(y - 20) - 5)^2, (x + %g)^2 + Max(0, Abs(y + 20) - 5)^2)",
  " + Max(0, Abs(z - %g) - %g)^2)"), tip - gap / 2, tip - gap / 2, height - sheet / 2, sheet / 2);
Field[2] = MathEval;
Field[2].F = StrCat(Sprintf("%g * Min(1 + F1 / 8, 0.1 + ", size), overlap, " / 8)");
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromCurvature = 96 / size;
