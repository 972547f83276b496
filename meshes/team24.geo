// TEAM problem 24, in millimetres: a locked rotor between two wound poles.
// This is the quarter y, z >= 0: z = 0 is a mirror, and a half turn about z reverses the field.
SetFactory("OpenCASCADE");
DefineConstant[
  size = 4,  // of the cells in the steel, away from the gap
  box = 400  // the radius and the height of the air
];
e = 1e-3; top = 12.7; turn = -22 * Pi / 180;

// The stator
Cylinder(10) = {0, 0, 0, 0, 0, top, 83.1};
Box(11) = {-13.9, -90, 0, 27.8, 180, top};
slots() = BooleanDifference{Volume{10}; Delete;}{Volume{11}; Delete;};
Cylinder(13) = {0, 0, 0, 0, 0, top, 53.75};
Cylinder(14) = {0, 0, 0, 0, 0, top, 104.5};
BooleanDifference(15) = {Volume{14}; Delete;}{Volume{slots(), 13}; Delete;};

// The rotor
Cylinder(20) = {0, 0, 0, 0, 0, top, 51.05};
Box(21) = {-12.7, -60, 0, 25.4, 120, top};
Rotate{{0, 0, 1}, {0, 0, 0}, turn}{Volume{21};}
BooleanIntersection(22) = {Volume{20}; Delete;}{Volume{21}; Delete;};
Cylinder(23) = {0, 0, 0, 0, 0, top, 38.1};
BooleanUnion(24) = {Volume{22}; Delete;}{Volume{23}; Delete;};
Cylinder(25) = {0, 0, 0, 0, 0, top, 25.4};
BooleanDifference(26) = {Volume{24}; Delete;}{Volume{25}; Delete;};

// The coil, of one thickness all round
Rectangle(1001) = {-41, -39.5, -71.5, 82, 79, 24};
Rectangle(1002) = {-17, -15.5, -71.5, 34, 31};
BooleanDifference(1003) = {Surface{1001}; Delete;}{Surface{1002}; Delete;};
Rotate{{1, 0, 0}, {0, 0, 0}, Pi / 2}{Surface{1003};}
ring() = Extrude{0, -17, 0}{Surface{1003};};

Cylinder(40) = {0, 0, 0, 0, 0, box, box, Pi};
BooleanIntersection(1) = {Volume{15}; Delete;}{Volume{40};};
BooleanIntersection(2) = {Volume{26}; Delete;}{Volume{40};};
BooleanIntersection(3) = {Volume{ring(1)}; Delete;}{Volume{40};};
BooleanFragments{Volume{:}; Delete;}{}

air() = Volume{:};
air() -= {1:3};
Physical Volume("stator", 1) = {1};
Physical Volume("rotor", 2) = {2};
Physical Volume("coil", 3) = {3};
Physical Volume("air", 4) = {air()};
far = 2 * box;
Physical Surface("midplane", 1) = Surface In BoundingBox{-far, -far, -e, far, far, e};
right() = Surface In BoundingBox{-e, -e, -e, far, e, far};
left() = Surface In BoundingBox{-far, -e, -e, e, e, far};
Physical Surface("right", 2) = {right()};
Physical Surface("left", 3) = {left()};

// Each face on the left takes its mesh from the one opposite.
For k In {0:#right() - 1}
  b() = BoundingBox Surface{right(k)};
  match() = Surface In BoundingBox{-b(3) - e, -e, -e, -b(0) + e, e, b(5) + e};
  For m In {0:#match() - 1}
    c() = BoundingBox Surface{match(m)};
    If (Abs(c(0) + b(3)) + Abs(c(3) + b(0)) + Abs(c(5) - b(5)) < e)
      Periodic Surface{match(m)} = {right(k)} Rotate{{0, 0, 1}, {0, 0, 0}, Pi};
    EndIf
  EndFor
EndFor

// Cells are smallest where the poles overlap, near x = 10.6 and y = 51.3.
Field[1] = Distance; Field[1].SurfacesList = {Abs(Boundary{Volume{1, 2};})}; Field[1].Sampling = 60;
Field[2] = MathEval;
Field[2].F = Sprintf(StrCat("Min(%g + 0.6 * F1, %g + %g * Sqrt(Max(Abs(x - 10.6) - 4, 0)^2",
                            " + Max(Abs(y - 51.3) - 2, 0)^2 + Max(z - 12.7, 0)^2))"),
                     size, size / 4, size / 16);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.LcIntegrationPrecision = 1e-3;
Mesh.MeshSizeFromCurvature = 16;
