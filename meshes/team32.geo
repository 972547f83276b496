// The three-limbed core of TEAM problem 32 (Bottauscio, Chiampi, Ragusa, Rege, Repetto), in metres.
// The statement gives no size for the windings or the air; those here are a choice.
// team32.msh is made by:  gmsh -2 team32.geo
SetFactory("OpenCASCADE");
mm = 1e-3;
limb = 30 * mm; window = 42.25 * mm; height = 120 * mm;
side = 5 * mm; length = 100 * mm; clearance = 2 * mm; box = 300 * mm;
inner = limb / 2 + window; outer = inner + limb;

Rectangle(1) = {-outer, -height / 2 - limb, 0, 2 * outer, height + 2 * limb};
Rectangle(2) = {-inner, -height / 2, 0, window, height};
Rectangle(3) = {limb / 2, -height / 2, 0, window, height};
BooleanDifference(10) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
Rectangle(11) = {-outer - clearance - side, -length / 2, 0, side, length};
Rectangle(12) = {-inner + clearance, -length / 2, 0, side, length};
Rectangle(13) = {inner - clearance - side, -length / 2, 0, side, length};
Rectangle(14) = {outer + clearance, -length / 2, 0, side, length};
Rectangle(15) = {-box / 2, -box / 2, 0, box, box};
BooleanFragments{Surface{10:15}; Delete;}{}

air() = Surface{:};
air() -= {10:14};
Physical Surface("iron", 1) = {10};
Physical Surface("left_out", 2) = {11};
Physical Surface("left_in", 3) = {12};
Physical Surface("right_in", 4) = {13};
Physical Surface("right_out", 5) = {14};
Physical Surface("air", 6) = {air()};

MeshSize{:} = 19 * mm;
MeshSize{PointsOf{Surface{10:14};}} = 6.3 * mm;
