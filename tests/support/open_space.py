"""Round parts in a little air, and their closed forms. Lengths are in metres."""

import numpy as np
from scipy.special import ellipe, ellipk

import dolfinx_qn as qn
from support.devices import drawn

# A short coil about z, with the radii 0.7 and 1 and the height 0.3.
RING = (
    "Cylinder(50) = {{0, 0, -0.15, 0, 0, 0.3, 1}}; Cylinder(51) = {{0, 0, -1, 0, 0, 2, 0.7}};"
    "BooleanDifference({}) = {{Volume{{50}}; Delete;}}{{Volume{{51}}; Delete;}};"
)


def in_air(dim, parts, air, size, cuts=""):
    """Parts, by name and with their Gmsh shapes, in a piece of air. The cells are curved.

    The planes in `cuts`, such as "xy", keep the positive side of each, and name it.
    """
    kind, facet = ("Surface", "Curve") if dim == 2 else ("Volume", "Surface")
    count, low = len(parts), [0 if axis in cuts else -50 for axis in "xyz"]
    lines = [shape.format(k) for k, shape in enumerate([*parts.values(), air], 1)]
    if cuts:
        block = (
            "Rectangle(90) = {{{}, {}, 0, 99, 99}};"
            if dim == 2
            else "Box(90) = {{{}, {}, {}, 99, 99, 99}};"
        )
        lines.append(block.format(*low))
        for k in range(1, count + 2):
            lines.append(
                f"BooleanIntersection({k + 20}) = {{{kind}{{{k}}}; Delete;}}{{{kind}{{90}};}};"
            )
        lines.append(f"Recursive Delete{{{kind}{{90}};}}")
    first = 21 if cuts else 1
    lines.append(f"BooleanFragments{{{kind}{{:}}; Delete;}}{{}}")
    lines += [f'Physical {kind}("{name}") = {{{k}}};' for k, name in enumerate(parts, first)]
    lines.append(f"air() = {kind}{{:}}; air() -= {{{first}:{first + count - 1}}};")
    lines.append(f'Physical {kind}("air") = {{air()}};')
    for axis in cuts:
        ends = ", ".join(f"{sign * (1e-4 if a == axis else 99)}" for sign in (-1, 1) for a in "xyz")
        lines.append(f'Physical {facet}("{axis}") = {facet} In BoundingBox{{{ends}}};')
    # Netgen removes the slivers that a sphere's curvature would invert.
    lines.append(f"Mesh.MeshSizeMax = {size}; Mesh.OptimizeNetgen = {int(dim == 3)};")
    return drawn("\n".join(lines), order=2)


def ball(centre, radius):
    """A disc or a sphere."""
    shape = "Disk" if len(centre) == 2 else "Sphere"
    x, y, z = [*centre, 0][:3]
    return f"{shape}({{}}) = {{{{{x}, {y}, {z}, {radius}}}}};"


def box(low, high):
    """A rectangle or a box."""
    sides = ", ".join(map(str, np.subtract(high, low)))
    corner = ", ".join(map(str, [*low, 0][:3]))
    return f"{'Rectangle' if len(low) == 2 else 'Box'}({{}}) = {{{{{corner}, {sides}}}}};"


def dipole(points, centre, remanence, radius):
    """b outside a round magnet: a cylinder for two coordinates, and a sphere for three."""
    arms, remanence, dim = np.subtract(points, centre), np.array(remanence), len(centre)
    r = np.linalg.norm(arms, axis=1, keepdims=True)
    return (radius / r) ** dim * (arms * (arms @ remanence)[:, None] / r**2 - remanence / dim)


def two_magnets_force(dim, radius, distance):
    """That between two cylinders or spheres of 1 T, magnetised along the line through both."""
    if dim == 2:
        return -((np.pi * radius**2) ** 2) / (np.pi * qn.MU0 * distance**3)
    return -3 * (4 / 3 * np.pi * radius**3) ** 2 / (2 * np.pi * qn.MU0 * distance**4)


def wire(points, centre):
    """b outside a straight wire with one ampere."""
    arms = np.subtract(points, centre)
    return qn.MU0 / (2 * np.pi) * arms[:, ::-1] * [-1, 1] / (arms**2).sum(axis=1, keepdims=True)


def ring_inductance(inner, outer, height):
    """Of one turn spread over a rectangular section: Maxwell's mutual inductance, summed."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    s, w = (nodes + 1) / 2, weights / 2
    # The second radius lies inside the first, which is half of all pairs. Squares grade the rule.
    a, gap, z = np.meshgrid(inner + (outer - inner) * s, s**2, height * s**2, indexing="ij")
    b = a - (a - inner) * gap
    m = 4 * a * b / ((a + b) ** 2 + z**2)
    m = np.minimum(m, 1 - 1e-16)
    mutual = qn.MU0 * np.sqrt(a * b / m) * ((2 - m) * ellipk(m) - 2 * ellipe(m))
    density = 2 * (a - inner) / (outer - inner) * 2 * (1 - z / height)
    return np.einsum("ijk,i,j,k", mutual * density, w, 2 * s * w, 2 * s * w)


def directions(dim, count=40):
    """Unit vectors with no negative coordinate, spread over that corner of space."""
    vectors = np.abs(np.random.default_rng(1).normal(size=(count, dim)))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def misfit(found, exact):
    """The largest error of some vectors, each over its own size."""
    return (np.linalg.norm(found - exact, axis=-1) / np.linalg.norm(exact, axis=-1)).max()
