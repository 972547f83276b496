# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A first nonlinear solve
#
# A steel ring with an air gap carries a winding. We find its field, and watch its inductance fall
# as the steel saturates.

# %%
from pathlib import Path

import dolfinx_qn as qn

output = Path("results/first_solve")
output.mkdir(parents=True, exist_ok=True)

# %% [markdown]
# ## The mesh
#
# This Gmsh script draws the ring, the two sides of the winding and the air, in millimetres.
# `BooleanFragments` makes neighbours share their nodes, and the physical groups name the regions.

# %%
(output / "ring.geo").write_text("""
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 40};  Disk(2) = {0, 0, 0, 30};  Rectangle(3) = {20, -0.5, 0, 30, 1};
BooleanDifference{Surface{1}; Delete;}{Surface{2, 3}; Delete;}
Disk(2) = {-22, 0, 0, 5};  Disk(3) = {-48, 0, 0, 5};  Disk(4) = {0, 0, 0, 120};
BooleanFragments{Surface{:}; Delete;}{}
air() = Surface{:};  air() -= {1:3};
Physical Surface("ring") = {1};    Physical Surface("air") = {air()};
Physical Surface("inside") = {2};  Physical Surface("outside") = {3};
MeshSize{:} = 20;  MeshSize{PointsOf{Surface{1:3};}} = 1.5;
""")
domain = qn.read_mesh(output / "ring.geo", unit="mm")
print(domain)

# %% [markdown]
# ## The problem
#
# From here on everything is in SI units. The steel's B-H table is made up; `qn.read_bh` reads one
# from a file. Regions with no material are air, and the ring is 20 mm deep.

# %%
curve = qn.TableCurve(
    h=[50, 100, 200, 500, 2000, 10_000, 100_000], b=[0.6, 0.95, 1.2, 1.38, 1.55, 1.84, 2.11]
)
turns, depth = 200, 0.02
problem = qn.Problem(
    domain,
    materials={"ring": qn.Anhysteretic(curve)},
    coils={"winding": qn.PlanarCoil(positive="inside", negative="outside", turns=turns)},
    depth=depth,
)
print(problem)

# %% [markdown]
# ## The solution
#
# The current comes out of the page inside the ring, so the flux circles anticlockwise and crosses
# the gap upwards. If the steel took no share of the ampere-turns, the gap would have μ0 N i / gap.

# %%
solver = qn.Solver(problem)
solution = solver.solve(currents={"winding": 1.0})
b_gap = solution.b_at([(0.035, 0)])[0, 1]
print(solution)
print(f"b in the gap: {b_gap:.3f} T, against {qn.MU0 * turns / 1e-3:.3f} T with ideal steel")

# %% [markdown]
# ## Saturation
#
# Each solve starts from the one before. `inductance` is the slope of the flux linkage against the
# current. The steel saturates first under the winding, where it also carries the flux that leaks
# past the gap.

# %%
for amperes in 1, 2, 4, 6, 10, 20:
    solution = solver.solve(currents={"winding": amperes})
    linkage, henry = solution.flux_linkage("winding"), solution.inductance("winding")
    print(f"{amperes:3} A: {1e3 * linkage:5.1f} mWb, {1e3 * henry:5.2f} mH")

# %% [markdown]
# Try a gap of 2 mm: the inductance starts lower, and holds up to a higher current. The picture
# shows the field at 4 A.

# %%
qn.plot_field(solver.solve(currents={"winding": 4.0}), output / "field.png", flux_lines=6)
