// A round billet in a coil of eight solid turns: x is the radius, y the axis. In millimetres.
SetFactory("OpenCASCADE");
DefineConstant[size = 1];  // of the cells on the surfaces of the metal
turns = 8; pitch = 14;

Rectangle(1) = {0, -50, 0, 25, 100};
For k In {1:turns}
  Rectangle(1 + k) = {32, (k - (turns + 1) / 2) * pitch - 5, 0, 8, 10};
EndFor
Rectangle(100) = {0, -90, 0, 80, 180};
BooleanFragments{Surface{:}; Delete;}{}

air() = Surface{:};
air() -= {1:turns + 1};
Physical Surface("billet") = {1};
Physical Surface("coil") = {2:turns + 1};
Physical Surface("air") = {air()};

skin() = Abs(Boundary{Surface{1:turns + 1};});
skin() -= Curve In BoundingBox{-1, -100, -1, 1, 100, 1};
Field[1] = Distance; Field[1].CurvesList = {skin()}; Field[1].Sampling = Ceil(200 / size);
Field[2] = MathEval; Field[2].F = Sprintf("%g * (1 + F1 / 4)", size);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
