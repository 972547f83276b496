// The three-limbed core of TEAM problem 32 (Bottauscio, Chiampi, Ragusa, Rege, Repetto), in metres.
// The statement gives no size for the windings or the air; those here are a choice.
// team32.msh is made by:  gmsh -2 team32.geo
SetFactory("OpenCASCADE");
mm = 1e-3;
limb = 30 * mm; window = 42.25 * mm; height = 120 * mm;
side = 5 * mm; length = 100 * mm; clearance = 2 * mm; box = 300 * mm;
inner = limb / 2 + window; outer = inner + limb;

Rectangle(1) = {-outer, height / 2, 0, 2 * outer, limb};
Rectangle(2) = {-outer, -height / 2 - limb, 0, 2 * outer, limb};
Rectangle(3) = {-limb / 2, -height / 2, 0, limb, height};
For k In {0:1}
  left = k == 0 ? -outer : inner;
  // The outer limbs are cut where the windings end, and so is the clearance beside them. The
  // paper's analytic source field jumps there.
  Rectangle(10 + k) = {left, -length / 2, 0, limb, length};
  Rectangle(12 + k) = {left, length / 2, 0, limb, (height - length) / 2};
  Rectangle(14 + k) = {left, -height / 2, 0, limb, (height - length) / 2};
  Rectangle(20 + k) = {left - clearance - side, -length / 2, 0, side, length};
  Rectangle(22 + k) = {left + limb + clearance, -length / 2, 0, side, length};
  Rectangle(24 + k) = {left - clearance, -length / 2, 0, clearance, length};
  Rectangle(26 + k) = {left + limb, -length / 2, 0, clearance, length};
EndFor
Rectangle(30) = {-box / 2, -box / 2, 0, box, box};
BooleanFragments{Surface{:}; Delete;}{}

air() = Surface{:};
air() -= {1:3, 10:15, 20:23};
Physical Surface("limbs", 1) = {3, 10:15};
Physical Surface("yokes", 2) = {1, 2};
Physical Surface("left_out", 3) = {20};
Physical Surface("left_in", 4) = {22};
Physical Surface("right_in", 5) = {21};
Physical Surface("right_out", 6) = {23};
Physical Surface("air", 7) = {air()};

MeshSize{:} = 22 * mm;
MeshSize{PointsOf{Surface{1:3, 10:15, 20:23};}} = 7.2 * mm;
