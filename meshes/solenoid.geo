// A round solenoid that pulls a plunger into its shell: x is the radius, y the axis. In millimetres.
SetFactory("OpenCASCADE");
DefineConstant[gap = 3, size = 1];  // size: that of the cells in the iron

Rectangle(1) = {0, -20, 0, 20, 40};
Rectangle(2) = {7.5, -15, 0, 9.5, 30};
Rectangle(3) = {0, -5, 0, 7.5, 25};
BooleanDifference{Surface{1}; Delete;}{Surface{2, 3}; Delete;}
Rectangle(2) = {0, -5 + gap, 0, 7, 30};
Rectangle(3) = {8.5, -14, 0, 7.5, 28};
Rectangle(4) = {0, -60, 0, 60, 130};
BooleanFragments{Surface{:}; Delete;}{}

air() = Surface{:};
air() -= {1:3};
Physical Surface("shell") = {1};
Physical Surface("plunger") = {2};
Physical Surface("coil") = {3};
Physical Surface("air") = {air()};

MeshSize{:} = 10 * size;
MeshSize{PointsOf{Surface{1:3};}} = size;
