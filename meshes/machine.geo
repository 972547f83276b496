// One pole of a three-phase interior-magnet machine with 6 poles and 36 slots. In millimetres.
// The sector runs from "start" at 0 to "end" at 60 degrees, with the magnet's axis in the middle.
DefineConstant[size = 1];  // a factor on all cell sizes

shaft = 15; rotor = 45.2; bore = 46; slot_bottom = 63; outer = 75;  // radii
tooth = 4.2; opening = 2; tip = 0.8; wedge = 1;  // two widths, and two depths from the bore
magnet_seat = 35; magnet_height = 4; magnet_width = 32; bridge = 1;
pocket_from = 23 * Pi / 180; pocket_to = 27 * Pi / 180;  // the bridge's ends, from the axis
pole = Pi / 3; pitch = pole / 6;
fine = 0.45 * size; medium = 1.6 * size; coarse = 4 * size;

// Arc k has the radius r(k). Lines 10 + k and 20 + k lead out to its ends.
r() = {0, shaft, rotor, (rotor + bore) / 2, bore, outer};
h() = {coarse, coarse, fine, fine, fine, coarse};
Point(1) = {0, 0, 0, coarse};
For k In {1:5}
  Point(10 + k) = {r(k), 0, 0, h(k)};
  Point(20 + k) = {r(k) * Cos(pole), r(k) * Sin(pole), 0, h(k)};
  Line(10 + k) = {k == 1 ? 1 : 9 + k, 10 + k};
  Line(20 + k) = {k == 1 ? 1 : 19 + k, 20 + k};
  If (k != 4)  // the bore is drawn with the slots
    Circle(k) = {10 + k, 1, 20 + k};
  EndIf
EndFor
Periodic Curve{21:25} = {11:15} Rotate{{0, 0, 1}, {0, 0, 0}, pole};

// The magnet's ends and their pockets are drawn about the x-axis, and then turned.
For k In {0:1}
  n = 30 + 10 * k; side = 2 * k - 1; under = rotor - bridge;
  Point(n) = {magnet_seat, side * magnet_width / 2, 0, medium};
  Point(n + 1) = {magnet_seat, side * magnet_seat * Tan(pocket_to), 0, medium};
  Point(n + 2) = {under * Cos(pocket_to), side * under * Sin(pocket_to), 0, fine};
  Point(n + 3) = {under * Cos(pocket_from), side * under * Sin(pocket_from), 0, fine};
  Point(n + 4) = {magnet_seat + magnet_height, side * magnet_width / 2, 0, 2 * fine};
  Rotate{{0, 0, 1}, {0, 0, 0}, pole / 2}{Point{n:n + 4};}
  For i In {0:4}
    Line(n + i) = {n + i, n + (i + 1) % 5};
  EndFor
  Curve Loop(n) = {n:n + 4}; Plane Surface(n) = {n};
EndFor
Line(50) = {34, 44}; Line(51) = {40, 30};
Curve Loop(50) = {-34, 50, 44, 51}; Plane Surface(50) = {50};

// Half a slot about the x-axis, from the bore outwards. The teeth have parallel sides.
x() = {Sqrt(bore^2 - opening^2 / 4), bore + tip, bore + tip + wedge, slot_bottom};
y() = {opening / 2, opening / 2};
For i In {2:3}
  y(i) = x(i) * Tan(pitch / 2) - tooth / 2 / Cos(pitch / 2);
EndFor
h() = {fine, fine, 2 * fine, 1.5 * medium};
corner = 14; bore_arcs() = {}; stator_face() = {};
For k In {0:5}
  n = 100 + 20 * k;
  For i In {0:3}
    Point(n + i) = {x(i), -y(i), 0, h(i)};
    Point(n + 7 - i) = {x(i), y(i), 0, h(i)};
  EndFor
  Rotate{{0, 0, 1}, {0, 0, 0}, (k + 0.5) * pitch}{Point{n:n + 7};}
  For i In {0:6}
    Line(n + i) = {n + i, n + i + 1};
  EndFor
  Line(n + 7) = {n + 6, n + 1};
  Circle(n + 8) = {corner, 1, n}; Circle(n + 9) = {n, 1, n + 7};
  Curve Loop(n) = {n + 1:n + 5, n + 7}; Plane Surface(n) = {n};
  Curve Loop(n + 1) = {n, -(n + 7), n + 6, -(n + 9)}; Plane Surface(n + 1) = {n + 1};
  bore_arcs() += {n + 8, n + 9}; stator_face() += {n + 8, n:n + 6};
  corner = n + 7;
EndFor
Circle(4) = {corner, 1, 24};
bore_arcs() += 4; stator_face() += 4;

Curve Loop(1) = {11, 1, -21}; Plane Surface(1) = {1};
Curve Loop(6) = {30:33, 50, -43:-40, 51};
Curve Loop(2) = {12, 2, -22, -1}; Plane Surface(2) = {2, 6};
Curve Loop(3) = {13, 3, -23, -2}; Plane Surface(3) = {3};
Curve Loop(4) = {14, bore_arcs(), -24, -3}; Plane Surface(4) = {4};
Curve Loop(5) = {15, 5, -25, -stator_face()}; Plane Surface(5) = {5};

Physical Surface("shaft", 1) = {1};
Physical Surface("rotor", 2) = {2};
Physical Surface("magnet", 3) = {50};
Physical Surface("pockets", 4) = {30, 40};
Physical Surface("rotor_gap", 5) = {3};
Physical Surface("stator_gap", 6) = {4};
Physical Surface("openings", 7) = {101:201:20};
Physical Surface("stator", 8) = {5};
For k In {0:5}
  Physical Surface(Sprintf("slot_%g", k), 10 + k) = {100 + 20 * k};
EndFor
Physical Curve("start", 21) = {11:15};
Physical Curve("end", 22) = {21:25};
Physical Curve("outer", 23) = {5};
