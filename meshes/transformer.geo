// The half x > 0 of a shell-type transformer with two windings on its centre limb. In millimetres.
SetFactory("OpenCASCADE");
DefineConstant[size = 3];  // that of the cells in the iron

Rectangle(1) = {0, -40, 0, 48, 80};
Rectangle(2) = {16, -24, 0, 16, 48};
BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
Rectangle(2) = {17, -22, 0, 6, 44};
Rectangle(3) = {25, -22, 0, 6, 44};
Rectangle(4) = {0, -80, 0, 90, 160};
BooleanFragments{Surface{:}; Delete;}{}

air() = Surface{:};
air() -= {1:3};
Physical Surface("core") = {1};
Physical Surface("primary") = {2};
Physical Surface("secondary") = {3};
Physical Surface("air") = {air()};

MeshSize{:} = 7 * size;
MeshSize{PointsOf{Surface{1:3};}} = size;
