// The quarter x > 0, y > 0 of the device of electromagnet.geo, 30 deep and with z up. In millimetres.
SetFactory("OpenCASCADE");
DefineConstant[
  gap = 1,
  size = 6,    // of the cells in the iron
  reach = 100  // of the air, from the centre
];

Box(1) = {0, 0, -40, 30, 15, 40};
Box(2) = {10, 0, -30, 10, 15, 30};
BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}
Box(2) = {0, 0, gap, 30, 15, 10};

// The winding: two straight parts, and a bend round the limb's edge.
Box(10) = {11, 0, -28, 8, 15, 24};
Box(11) = {0, 16, -28, 10, 8, 24};
Cylinder(12) = {10, 15, -28, 0, 0, 24, 9, Pi / 2};
Cylinder(13) = {10, 15, -28, 0, 0, 24, 1, Pi / 2};
BooleanDifference{Volume{12}; Delete;}{Volume{13}; Delete;}
BooleanUnion(3) = {Volume{10}; Delete;}{Volume{11, 12}; Delete;};

Box(4) = {0, 0, -15 - reach, reach, reach, 2 * reach};
BooleanFragments{Volume{:}; Delete;}{}  // neighbours share their nodes

air() = Volume{:};
air() -= {1:3};
Physical Volume("core") = {1};
Physical Volume("armature") = {2};
Physical Volume("coil") = {3};
Physical Volume("air") = {air()};
far = 2 * reach; e = 1e-3;
Physical Surface("cuts") = {Surface In BoundingBox{-e, -e, -far, e, far, far},
                            Surface In BoundingBox{-e, -e, -far, far, e, far}};

// Cells grow with the distance from the device, and from the gap, whose field sets the force.
device = "Sqrt(Max(x - 30, 0)^2 + Max(y - 24, 0)^2 + Max(Abs(z + 14) - 26, 0)^2)";
poles = "Sqrt(Max(x - 30, 0)^2 + Max(y - 15, 0)^2 + z^2)";
Field[1] = MathEval;
Field[1].F = StrCat(Sprintf("%g", size), " * Min(1 + ", device, " / 10, 0.3 + ", poles, " / 8)");
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
