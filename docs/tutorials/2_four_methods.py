# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How the four methods differ
#
# The field minimises the total co-energy. Each iteration solves a *linear* magnetostatic problem
# for a direction, and then searches along it. The methods differ only in the permeability μ that
# this linear problem has in each cell:
#
# | Method | μ in a cell | The law must give |
# |---|---|---|
# | `newton` | the derivative ∂b/∂h | co-energy, b and ∂b/∂h |
# | `bfgs`, `dfp` | an estimate of it, from the cell's own changes of h and b | co-energy and b |
# | `fixed-point` | a constant | co-energy and b |

# %%
from pathlib import Path

import numpy as np

import dolfinx_qn as qn

output = Path("results/four_methods")
output.mkdir(parents=True, exist_ok=True)
methods = ["newton", "bfgs", "dfp", "fixed-point"]

# %% [markdown]
# ## A core that saturates unevenly
#
# The window of this core is off centre, so its thin limb saturates while the thick one does not.
# No single permeability suits both.

# %%
(output / "core.geo").write_text("""
SetFactory("OpenCASCADE");
Rectangle(1) = {-40, -40, 0, 80, 80};  Rectangle(2) = {-15, -20, 0, 45, 40};
BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
Disk(2) = {-5, 0, 0, 6};  Disk(3) = {-50, 0, 0, 6};  Disk(4) = {0, 0, 0, 120};
BooleanFragments{Surface{:}; Delete;}{}
air() = Surface{:};  air() -= {1:3};
Physical Surface("core") = {1};    Physical Surface("air") = {air()};
Physical Surface("inside") = {2};  Physical Surface("outside") = {3};
MeshSize{:} = 30;  MeshSize{PointsOf{Surface{1:3};}} = 5;
""")
domain = qn.read_mesh(output / "core.geo", unit="mm")
materials = {"core": qn.Anhysteretic(qn.Arctan(js=1.6, a=100))}
coils = {"winding": qn.PlanarCoil("inside", "outside", turns=100)}
problem = qn.Problem(domain, materials, coils)
load = {"winding": 1.0}

# %% [markdown]
# ## One answer, four paths
#
# All four stop at the same estimated error, a relative 1e-4 by default.

# %%
solutions = {method: qn.Solver(problem, method).solve(load) for method in methods}
for method, solution in solutions.items():
    b = solution.b_at([(0.035, 0)])[0, 1]
    print(f"{method:12}{solution.iterations:4} iterations, {b:.4f} T in the thin limb")

# %% [markdown]
# ## Finer meshes
#
# Each cell updates its own μ, so more cells bring more information. The counts hardly grow.

# %%
for level in range(3):
    finer = qn.Problem(domain.refine(level), materials, coils)
    counts = {method: qn.Solver(finer, method).solve(load).iterations for method in methods[:3]}
    print(f"{finer.domain.num_cells:6} cells: {counts}")

# %% [markdown]
# ## Load cycles
#
# In a run, BFGS and DFP carry what they have learnt from step to step.

# %%
times = np.linspace(0, 1, 41)
for method in methods[:3]:
    steps = qn.Solver(problem, method).run(times, currents={"winding": np.sin(2 * np.pi * times)})
    print(f"{method:12}{np.mean([step.iterations for step in steps]):4.1f} iterations per step")

# %% [markdown]
# ## The histories
#
# The decrement is the fall of the co-energy that a direction promises, about the square of the
# error. The fixed-point method gains a constant factor per iteration; the others speed up as they
# close in. Try 10 A, where the whole core saturates.

# %%
qn.plot_convergence(solutions, output / "convergence.png")
