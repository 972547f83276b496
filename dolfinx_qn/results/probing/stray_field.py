"""The field beyond an open boundary.

Close to the boundary it is that of the infinite elements. These are fitted by their energy, which
says little of a weak field far away. There the field is summed from the charges h·n and the
currents n × h on the boundary and its images, which gives every multipole its right decay.
"""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.compiled import kernel, plain
from dolfinx_qn.fem.cell_maps import barycentric
from dolfinx_qn.fem.coupling.skin import facet_element
from dolfinx_qn.fem.exterior.elements import Exterior
from dolfinx_qn.mesh.surfaces.facets import near_pairs
from dolfinx_qn.mesh.surfaces.motions import Motion, in_space
from dolfinx_qn.mesh.surfaces.symmetries import Symmetry
from dolfinx_qn.results.machines.placement import Images

Array = np.ndarray

_BESIDE_A_FACET = 0.01  # of its size: rays must not slip between curved ones
_BEFORE_A_FACET = 1e-3  # of the ray up to it
_STEPS_ROUND_THE_AXIS = 128


class Rays(NamedTuple):
    """This rank's open facets through which the rays to some probes pass.

    Attributes:
        probe: The probe of each.
        facet: The facet, by its place in the exterior.
        coordinates: The barycentric coordinates on it.
        t: The distance of that place from the centre, over the probe's.
        maps: The matrix that takes a vector from the mesh to the device.
        is_near: Whether the probe is too close to the facet for a sum over points.
    """

    probe: Array
    facet: Array
    coordinates: Array
    t: Array
    maps: Array
    is_near: Array


class StrayField:
    """Finds the device's own h at probes in the open space."""

    def __init__(self, exterior: Exterior) -> None:
        self._exterior, self._centre = exterior, exterior.boundary.centre
        self._space = space = exterior.space
        rule = exterior.rule
        self._corners = space.facet_corners(rule.cells, rule.local) - self._centre
        self._element = facet_element(space.dim, space.degree)
        corners_of_first = space.maps.local_entities(space.dim - 1)[0]
        self._from_points = np.linalg.inv(
            self._basis(barycentric(exterior.reference[0])[:, corners_of_first])
        )

    def _basis(self, coordinates: Array) -> Array:
        if not len(coordinates):
            return np.empty((0, self._element.dim))
        return self._element.tabulate(0, np.ascontiguousarray(coordinates[:, 1:]))[0, ..., 0]

    def _on_facets(self, values: Array, coordinates: Array) -> Array:
        """Interpolate vectors of the shape (n, facet's points, dim)."""
        return np.einsum("nq,nqi->ni", self._basis(coordinates) @ self._from_points, values)

    def rays(self, images: Images, wanted: Array) -> Rays:
        """Those of the images with the indices `wanted` that lie beyond this rank's facets."""
        arms = images.x[wanted] - self._centre
        wanted, arms = (a[~images.moves[wanted] & arms.any(axis=1)] for a in (wanted, arms))
        image, facet = near_pairs(_unit(arms[:, None]), _unit(self._corners))
        arms, corners = arms[image], self._corners[facet]
        on_curve = self._exterior.rule.x[facet] - self._centre
        bulge = np.zeros_like(arms)
        for _ in range(4):  # a curved facet is a straight one, moved by its bulge there
            factors = np.linalg.solve((corners + bulge[:, None]).swapaxes(1, 2), arms[..., None])
            t = 1 / factors.sum(axis=(1, 2))
            coordinates = factors[..., 0] * t[:, None]
            inside = np.clip(coordinates, 0, 1)
            inside /= inside.sum(axis=1, keepdims=True)
            bulge = self._on_facets(on_curve, inside) - np.einsum("nc,nci->ni", inside, corners)
        hits = (coordinates.min(axis=1) >= -_BESIDE_A_FACET) & (t > 0) & (t <= 1 + _BEFORE_A_FACET)

        normals = _unit(self._exterior.rule.areas[facet].sum(axis=1))
        distances = (arms * normals).sum(axis=1) * (1 - t)
        spacing = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        if self._space.axisymmetric:
            spacing = np.maximum(
                spacing, 8 * self._exterior.boundary.radius / _STEPS_ROUND_THE_AXIS
            )
        image = wanted[image]
        every = images.origin[image], facet, coordinates, t, images.maps[image], distances < spacing
        return Rays(*(values[hits] for values in every))

    def cells_near(self, rays: Rays) -> Array:
        """The cells, in the order of the space, at the facets that some probes are close to."""
        return self._exterior.rule.cells[rays.facet[rays.is_near]]

    def at(self, x: Array, rays: Rays, outside_h: Array) -> Array:
        """h at the probes that have rays on any rank, and zero at the others. Collective."""
        total, exterior = self._space.total, self._exterior
        near = Rays(*(values[rays.is_near] for values in rays))
        counts, near_counts = total(*(np.bincount(r.probe, minlength=len(x)) for r in (rays, near)))
        field = outside_h.reshape(*exterior.shape, self._space.dim)
        on_rays = np.einsum(
            "nr,nrqi->nqi", exterior.radial.interpolation(near.t), field[near.facet]
        )
        terms = self._on_facets(on_rays, near.coordinates)
        terms *= (near.t / near_counts[near.probe])[:, None]
        h = np.zeros(x.shape)
        np.add.at(h, near.probe, np.einsum("nij,nj->ni", near.maps, terms))
        is_far = (counts > 0) & (near_counts == 0)
        if is_far.any():
            h[is_far] = self._from_the_surface(x[is_far] - self._centre, outside_h)
        return total(h)[0]

    def _from_the_surface(self, arms: Array, outside_h: Array) -> Array:
        """This rank's part of the field at these places, which count from the centre."""
        space, exterior = self._space, self._exterior
        rule, images = exterior.rule, self._images()
        reference = space.functions.element.basix_element.points
        of_cells, _ = space.maps.at(space.cells[rule.cells], reference)
        nodes = np.take_along_axis(of_cells, exterior.nodes[..., None], axis=1)
        # The flux that the elements take in at each node is far more accurate than h·n itself.
        charges = -exterior.products(outside_h)[..., 0].ravel() / space.scale
        if all(image.sign > 0 for image in images):  # any net charge is the solver's tolerance
            net, size = space.total(charges.sum(), np.abs(charges).sum())
            charges -= np.abs(charges) * net / (size or 1)
        areas = rule.areas * (2 * np.pi * rule.x[..., :1] if space.axisymmetric else 1)
        currents = np.cross(in_space(areas), in_space(exterior.on_boundary(outside_h)))
        sources = [in_space(x - self._centre).reshape(-1, 3) for x in (nodes, rule.x)]
        sources += [charges, currents.reshape(-1, 3)]

        h = np.zeros((len(arms), 3))
        for matrix, sign in images:
            seen = in_space(arms) @ matrix
            h += sign * _field(*map(plain, (seen, *sources)), exterior.is_planar) @ matrix.T
        return h[:, : space.dim] / (_STEPS_ROUND_THE_AXIS if space.axisymmetric else 1)

    def _images(self) -> list[Symmetry]:
        """In three dimensions, and round an axis in steps."""
        dim, turns = self._space.dim, [np.eye(3)]
        if self._space.axisymmetric:
            angles = np.linspace(0, 2 * np.pi, _STEPS_ROUND_THE_AXIS, endpoint=False)
            turns = [Motion(np.eye(3)[1], np.zeros(3)).rotation(angle, 3) for angle in angles]
        images = []
        for matrix, sign in self._exterior.boundary.images:
            in_3d = np.eye(3)
            in_3d[:dim, :dim] = matrix
            images += [Symmetry(turn @ in_3d, sign) for turn in turns]
        return images


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@kernel
def _field(
    x: Array, nodes: Array, points: Array, charges: Array, currents: Array, is_planar: bool
) -> Array:
    """Coulomb's law for charges at the nodes, and Biot and Savart's for currents at the points."""
    h, decay = np.zeros((len(x), 3)), np.empty(3)
    for p in range(len(x)):
        for k in range(len(nodes) + len(points)):
            at = k - len(nodes)
            square = 0.0
            for i in range(3):
                decay[i] = x[p, i] - (nodes[k, i] if at < 0 else points[at, i])
                square += decay[i] ** 2
            factor = 1 / (2 * np.pi * square * (1.0 if is_planar else 2 * np.sqrt(square)))
            for i in range(3):
                if at < 0:
                    h[p, i] += factor * charges[k] * decay[i]
                else:
                    one, two = (i + 1) % 3, (i + 2) % 3
                    cross = currents[at, one] * decay[two] - currents[at, two] * decay[one]
                    h[p, i] += factor * cross
    return h
