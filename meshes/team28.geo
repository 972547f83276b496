// TEAM problem 28, in millimetres: a plate above two coils. x is the radius, y the axis.
SetFactory("OpenCASCADE");
DefineConstant[
  height = 11.3,  // of the plate's underside above the coils
  size = 1,  // of the cells in the plate
  margin = 40  // of air round the device
];

Rectangle(1) = {0, height, 0, 65, 3};
Rectangle(2) = {27, -52, 0, 28, 52};
Rectangle(3) = {80, -52, 0, 15, 52};
Rectangle(4) = {0, -52 - margin, 0, 95 + margin, 55 + height + 2 * margin};
BooleanFragments{Surface{:}; Delete;}{}

air() = Surface{:};
air() -= {1:3};
Physical Surface("plate") = {1};
Physical Surface("inner") = {2};
Physical Surface("outer") = {3};
Physical Surface("air") = {air()};

MeshSize{:} = size * margin / 4;
MeshSize{PointsOf{Surface{2, 3};}} = 3 * size;
MeshSize{PointsOf{Surface{1};}} = size;
