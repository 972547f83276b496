// TEAM problem 30a, in millimetres: an induction motor with a solid rotor and six windings in air.
DefineConstant[
  size = 3  // of the cells in the aluminium and the gap; they grow inwards and outwards
];

// The rotor slides at 31, in the middle of the gap. The air ends at 75.
radii() = {20, 30, 31, 32, 52, 57, 75};
Point(1) = {0, 0, 0};
For i In {0 : 6}
  // The circles at the windings have a point at each of their edges. The others have four.
  count = (i == 3 || i == 4) ? 12 : 4;
  first = 100 * (i + 1);
  For k In {0 : count - 1}
    degrees = (count == 12) ? 60 * Floor(k / 2) + 45 * (k % 2) - 22.5 : 90 * k;
    Point(first + k) = {radii(i) * Cos(degrees * Pi / 180), radii(i) * Sin(degrees * Pi / 180), 0};
  EndFor
  For k In {0 : count - 1}
    Circle(first + k) = {first + k, 1, first + (k + 1) % count};
  EndFor
  Curve Loop(i + 1) = {first : first + count - 1};
EndFor
Plane Surface(1) = {1};
For i In {2 : 7}
  If (i != 5)
    Plane Surface(i) = {i, i - 1};
  EndIf
EndFor
For k In {0 : 11}
  Line(k + 1) = {400 + k, 500 + k};
EndFor
For k In {0 : 11}
  Curve Loop(10 + k) = {k + 1, 500 + k, -((k + 1) % 12 + 1), -(400 + k)};
  Plane Surface(10 + k) = {10 + k};
EndFor

Physical Surface("rotor_steel", 1) = {1};
Physical Surface("aluminium", 2) = {2};
Physical Surface("rotor_gap", 3) = {3};
Physical Surface("stator_gap", 4) = {4};
Physical Surface("stator", 5) = {6};
Physical Surface("air", 6) = {7, 11 : 21 : 2};
For k In {0 : 5}
  Physical Surface(Sprintf("winding_%g", k), 10 + k) = {10 + 2 * k};
EndFor
Physical Curve("far", 1) = {700 : 703};

Field[1] = MathEval;
Field[1].F = Sprintf("%g * (1 + Max(Abs(Sqrt(x^2 + y^2) - 25) - 7, 0) / 12)", size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
