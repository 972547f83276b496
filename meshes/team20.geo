// The quarter x, y >= 0 of TEAM problem 20, in millimetres: a pole in a coil, inside a yoke.
SetFactory("OpenCASCADE");
DefineConstant[
  size = 3,  // cells grow by this much with every 8 mm from the steel's edges; 0 sets no sizes
  box = 600  // the air reaches this far from the centre
];
e = 1e-3;

Box(10) = {0, 0, 0, 63.5, 12.5, 150};
Box(11) = {0, 0, 25, 38.5, 12.5, 100};
Box(12) = {0, 0, 125, 13.5, 12.5, 25};
BooleanDifference(1) = {Volume{10}; Delete;}{Volume{11, 12}; Delete;};
Box(2) = {0, 0, 26.5, 12.5, 5, 98.5};

Rectangle(101) = {-37.5, -37.5, 26.7, 75, 75, 23};
Rectangle(102) = {-19.5, -19.5, 26.7, 39, 39, 5};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
ring() = Extrude{0, 0, 96.6}{Surface{103};};
Box(20) = {0, 0, 75 - box, box, box, 2 * box};
BooleanIntersection(30) = {Volume{ring(1)}; Delete;}{Volume{20};};
BooleanFragments{Volume{:}; Delete;}{}

air() = Volume{:};
air() -= {1, 2, 30};
Physical Volume("yoke", 1) = {1};
Physical Volume("pole", 2) = {2};
Physical Volume("coil", 3) = {30};
Physical Volume("air", 4) = {air()};
far = 2 * box;
Physical Surface("cuts", 1) = {Surface In BoundingBox{-e, -e, -far, e, far, far},
                               Surface In BoundingBox{-e, -e, -far, far, e, far}};

If (size > 0)
  // The field is singular on the steel's edges, and most of all at the ends of the pole. Cells there
  // shrink with the square of `size`, or they would hold back elements of degree 2.
  on_edges = size^2 / 8; at_gaps = on_edges / 10; growth = size / 8;
  faces() = Abs(Boundary{Volume{1, 2};});
  edges() = Unique(Abs(Boundary{Surface{faces()};}));
  edges() -= Curve In BoundingBox{-e, -e, -e, e, box, box};
  edges() -= Curve In BoundingBox{-e, -e, -e, box, e, box};
  ends() = Curve In BoundingBox{-e, 5 - e, 26.5 - e, 12.5 + e, 5 + e, 26.5 + e};
  ends() += Curve In BoundingBox{12.5 - e, -e, 26.5 - e, 12.5 + e, 5 + e, 26.5 + e};
  ends() += Curve In BoundingBox{12.5 - e, -e, 125 - e, 13.5 + e, 12.5 + e, 125 + e};
  Field[1] = Distance; Field[1].CurvesList = {edges()}; Field[1].Sampling = 2 + Ceil(300 / on_edges);
  Field[2] = Distance; Field[2].CurvesList = {ends()}; Field[2].Sampling = 2 + Ceil(25 / at_gaps);
  Field[3] = MathEval;
  Field[3].F = Sprintf("Min(%g + %g * F1, %g + %g * F2)", on_edges, growth, at_gaps, growth);
  Background Field = 3;
  Mesh.MeshSizeExtendFromBoundary = 0;
  Mesh.MeshSizeFromCurvature = 64 / size;
  Mesh.LcIntegrationPrecision = 1e-3;  // the default spends longer on the edges than on the volumes
EndIf
