// An E-core with a winding round its centre limb, and an armature above it. In millimetres.
SetFactory("OpenCASCADE");
DefineConstant[
  gap = 1,
  size = 2,    // of the cells in the iron
  reach = 120  // of the air, from the centre
];

Rectangle(1) = {-30, -40, 0, 60, 40};
Rectangle(2) = {-20, -30, 0, 10, 30};
Rectangle(3) = {10, -30, 0, 10, 30};
BooleanDifference{Surface{1}; Delete;}{Surface{2, 3}; Delete;}
Rectangle(2) = {-30, gap, 0, 60, 10};
Rectangle(3) = {-19, -28, 0, 8, 24};
Rectangle(4) = {11, -28, 0, 8, 24};
Disk(5) = {0, -15, 0, reach};
BooleanFragments{Surface{:}; Delete;}{}  // neighbours share their nodes

air() = Surface{:};
air() -= {1:4};
Physical Surface("core") = {1};
Physical Surface("armature") = {2};
Physical Surface("coil_left") = {3};
Physical Surface("coil_right") = {4};
Physical Surface("air") = {air()};

// The field is singular at the corners of the poles, and the force depends on them.
MeshSize{:} = 10 * size;
MeshSize{PointsOf{Surface{1:4};}} = size;
MeshSize{Point In BoundingBox{-31, -0.01, -1, 31, gap + 0.01, 1}} = size / 4;
