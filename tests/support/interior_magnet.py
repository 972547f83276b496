"""One pole of an interior-magnet machine, and an independent solver's results for it."""

import json

import dolfinx_qn as qn
from support import ROOT

IPM = json.loads((ROOT / "tests/data/ipm.json").read_text())


def interior_magnet_machine(degree):
    coils = {}
    for phase in "abc":
        sides = [[n for n, side in IPM["sides"].items() if side == [phase, s]] for s in (1, -1)]
        coils[phase] = qn.PlanarCoil(*(side or None for side in sides), turns=2 * IPM["turns"])
    return qn.Problem(
        qn.read_mesh(ROOT / "tests/data/ipm.msh"),
        {
            ("stator", "rotor"): qn.Anhysteretic(qn.Arctan(IPM["js"], IPM["a"])),
            "magnet_0": qn.Linear(IPM["recoil"], IPM["magnets"]["magnet_0"]),
        },
        coils,
        depth=IPM["depth"],
        symmetry=4,
        degree=degree,
        periodic=[qn.Periodic("start", "end", sign=IPM["sign"])],
        rotor=qn.Rotor(["shaft", "rotor", "magnet_0", "pockets", "rotor_gap"]),
    )
