// The pole of meshes/machine.geo, with an empty strip in the gap for GetDP's moving band.
Include "../meshes/machine.geo";

// The band is of degree 1 only, so a thin one is more accurate.
band = Min((bore - rotor) / 3, fine / 4);
Delete{Surface{3, 4}; Curve{3, 13, 14, 23, 24}; Point{13, 23};}

// The band needs the rotor's arc all round the circle, with the same nodes in each pole.
inside = r(3) - band / 2; outside = r(3) + band / 2;
For k In {0:5}
  Point(300 + k) = {inside * Cos(k * pole), inside * Sin(k * pole), 0, fine};
EndFor
For k In {0:5}
  Circle(300 + k) = {300 + k, 1, 300 + (k + 1) % 6};
  Physical Curve(30 + k) = {300 + k};
EndFor
Point(310) = {outside, 0, 0, fine};
Point(311) = {outside * Cos(pole), outside * Sin(pole), 0, fine};
Circle(310) = {310, 1, 311};
Transfinite Curve{300:305, 310} = Ceil(r(3) * pole / fine) + 1;

// These take the numbers of what was deleted, and so its places in the physical groups.
// Gmsh's warnings that it skips them date from the deletion.
Line(13) = {12, 300}; Line(23) = {22, 301}; Line(14) = {310, 14}; Line(24) = {311, 24};
Curve Loop(300) = {13, 300, -23, -2}; Plane Surface(3) = {300};
Curve Loop(310) = {14, bore_arcs(), -24, -310}; Plane Surface(4) = {310};
Periodic Curve{23, 24} = {13, 14} Rotate{{0, 0, 1}, {0, 0, 0}, pole};

Physical Curve(36) = {310};
Physical Point(37) = {1};

// Debian's GetDP reads only this format.
Mesh.MshFileVersion = 2.2;
Mesh.ScalingFactor = 1e-3;
