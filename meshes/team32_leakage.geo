// The eighth x, y, z >= 0 of TEAM problem 32 with the air round it, in millimetres, or its plane
// quarter. The statement gives no size for the windings; the defaults are those of team32.geo.
SetFactory("OpenCASCADE");
DefineConstant[
  plane = 0,      // 1 for the section z = 0
  side = 5,       // the thickness of the winding
  length = 100,   // its length along the limb
  clearance = 2,  // between it and the limb, on all four sides
  size = 3,       // of the cells on the steel's edges
  box = 600       // the air reaches this far from the centre
];
limb = 30; window = 42.25; height = 120; depth = 2.4; e = 1e-3;
inner = limb / 2 + window; outer = inner + limb; reach = clearance + side;

If (plane)
  Rectangle(1) = {0, 0, 0, limb / 2, height / 2};
  Rectangle(4) = {inner, 0, 0, limb, height / 2};
  Rectangle(5) = {0, height / 2, 0, outer, limb};
  Rectangle(2) = {inner - reach, 0, 0, side, length / 2};
  Rectangle(3) = {outer + clearance, 0, 0, side, length / 2};
  Rectangle(20) = {0, 0, 0, box, box};
  BooleanFragments{Surface{:}; Delete;}{}
  air() = Surface{:};
  air() -= {1:5};
  Physical Surface("centre", 1) = {1};
  Physical Surface("outer", 5) = {4};
  Physical Surface("yokes", 6) = {5};
  Physical Surface("in", 2) = {2};
  Physical Surface("out", 3) = {3};
  Physical Surface("air", 4) = {air()};
  Physical Curve("x = 0", 1) = Curve In BoundingBox{-e, -e, -e, e, box + e, e};
  Physical Curve("y = 0", 2) = Curve In BoundingBox{-e, -e, -e, box + e, e, e};
  edges() = Abs(Boundary{Surface{1, 4, 5};});
Else
  Box(1) = {0, 0, 0, limb / 2, height / 2, depth / 2};
  Box(4) = {inner, 0, 0, limb, height / 2, depth / 2};
  Box(5) = {0, height / 2, 0, outer, limb, depth / 2};
  Box(12) = {inner - reach, 0, 0, limb + 2 * reach, length / 2, depth / 2 + reach};
  Box(13) = {inner - clearance, 0, 0, limb + 2 * clearance, length / 2, depth / 2 + clearance};
  BooleanDifference(2) = {Volume{12}; Delete;}{Volume{13}; Delete;};
  Box(20) = {0, 0, 0, box, box, box};
  BooleanFragments{Volume{:}; Delete;}{}
  air() = Volume{:};
  air() -= {1, 2, 4, 5};
  Physical Volume("centre", 1) = {1};
  Physical Volume("outer", 5) = {4};
  Physical Volume("yokes", 6) = {5};
  Physical Volume("winding", 2) = {2};
  Physical Volume("air", 4) = {air()};
  Physical Surface("x = 0", 1) = Surface In BoundingBox{-e, -e, -e, e, box + e, box + e};
  Physical Surface("y = 0", 2) = Surface In BoundingBox{-e, -e, -e, box + e, e, box + e};
  edges() = Curve In BoundingBox{-e, -e, -e, outer + e, height / 2 + limb + e, e};
EndIf

// The steel's inductance drops out of a difference, so its error must be small in both models.
// Most of that error arises at the corners of the window.
corners() = Point In BoundingBox{limb / 2 - e, height / 2 - e, -e, inner + e, height / 2 + e, depth};
Field[1] = Distance; Field[1].CurvesList = {edges()}; Field[1].Sampling = 100;
Field[2] = Distance; Field[2].PointsList = {corners()};
Field[3] = MathEval;
Field[3].F = Sprintf("%g * Min(1 + F1 / 8, 0.1 + F2 / 6)", size);
Background Field = 3;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.LcIntegrationPrecision = 1e-3;
