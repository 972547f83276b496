// The upper half of TEAM problem 13, in millimetres: two steel channels and a plate round a coil.
SetFactory("OpenCASCADE");
DefineConstant[
  size = 4,    // cells grow by this much with every 8 mm from the steel's edges; 0 sets no sizes
  box = 1000,  // the air reaches this far from the centre
  gap = 0.5    // between the plate and each channel
];
sheet = 3.2; height = 63.2; reach = 125.3; tip = sheet / 2 + gap; e = 1e-3;

Box(1) = {-sheet / 2, -25, 0, sheet, 50, height};
Box(10) = {tip, 15, 0, reach - tip, 50, height};
Box(11) = {0, 15, 0, reach - sheet, 50, height - sheet};
BooleanDifference(2) = {Volume{10}; Delete;}{Volume{11}; Delete;};
Rotate{{0, 0, 1}, {0, 0, 0}, Pi}{Duplicata{Volume{2};}}
// A block on either side of the first channel's bend, in which the flux is measured.
Box(4) = {reach - 2 * sheet, 15, height - sheet, sheet, 50, sheet};
Box(5) = {reach - sheet, 15, height - 2 * sheet, sheet, 50, sheet};

Rectangle(101) = {-100, -100, 0, 200, 200, 50};
Rectangle(102) = {-75, -75, 0, 150, 150, 25};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
coil() = Extrude{0, 0, 50}{Surface{103};};
Box(20) = {-box, -box, 0, 2 * box, 2 * box, box};
BooleanFragments{Volume{:}; Delete;}{}

air() = Volume{:};
steel() = Volume In BoundingBox{-reach - e, -65 - e, -e, reach + e, 65 + e, height + e};
air() -= {steel(), coil(1)};
Physical Volume("steel", 1) = {steel()};
Physical Volume("coil", 2) = {coil(1)};
Physical Volume("air", 3) = {air()};
Physical Volume("before_bend", 4) = {4};
Physical Volume("after_bend", 5) = {5};
Physical Surface("midplane", 1) = Surface In BoundingBox{-2 * box, -2 * box, -e, 2 * box, 2 * box, e};
Physical Surface("tip", 2) = Surface In BoundingBox{tip - e, 15 - e, height - sheet - e,
                                                    tip + e, 65 + e, height + e};

If (size > 0)
  // The field is singular on the steel's edges, and most of all on those near the gaps. Cells there
  // shrink with the square of `size`, or they would hold back elements of degree 2.
  on_edges = size^2 / 12; at_gaps = on_edges / 5; growth = size / 8;
  faces() = Abs(Boundary{Volume{steel()};});
  edges() = Unique(Abs(Boundary{Surface{faces()};}));
  edges() -= Curve In BoundingBox{-box, -box, -e, box, box, e};
  tips() = Curve In BoundingBox{-tip - e, -box, height - sheet - e, tip + e, box, height + e};
  Field[1] = Distance; Field[1].CurvesList = {edges()}; Field[1].Sampling = 2 + Ceil(250 / on_edges);
  Field[2] = Distance; Field[2].CurvesList = {tips()}; Field[2].Sampling = 2 + Ceil(100 / at_gaps);
  // The distance from the two places where a channel's tip overlaps the plate. It is written out,
  // since Gmsh hangs when one MathEval field calls another.
  overlap = Sprintf(StrCat(
    "Sqrt(Min((x - %g)^2 + Max(0, Abs(y - 20) - 5)^2, (x + %g)^2 + Max(0, Abs(y + 20) - 5)^2)",
    " + Max(0, Abs(z - %g) - %g)^2)"), tip - gap / 2, tip - gap / 2, height - sheet / 2, sheet / 2);
  Field[3] = MathEval;
  Field[3].F = StrCat(
    Sprintf("Min(%g + %g * F1, %g + %g * Min(F2, ", on_edges, growth, at_gaps, growth), overlap, "))");
  Background Field = 3;
  Mesh.MeshSizeExtendFromBoundary = 0;
  Mesh.MeshSizeFromCurvature = 96 / size;
  Mesh.LcIntegrationPrecision = 1e-3;  // the default spends longer on the edges than on the volumes
EndIf
