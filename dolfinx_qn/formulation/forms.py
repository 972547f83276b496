"""The weak form, the paper's (19): ⟨μ ∇δψ, ∇v⟩ = ⟨b, ∇v⟩, with μ and b given at the points."""

from functools import cache

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import create_submesh

from dolfinx_qn.fem.jit import compile_form
from dolfinx_qn.fem.space import Space
from dolfinx_qn.parallel.failures import together

_CELLS = (fem.IntegralType.cell, 0)


def _point_element(cell: str, degree: int, shape: tuple[int, ...]) -> basix.ufl._ElementBase:
    if degree == 1:
        return basix.ufl.element("DG", cell, 0, shape=shape)
    return basix.ufl.quadrature_element(cell, value_shape=shape, degree=degree)


@cache
def _compiled(
    geometry: basix.ufl._ElementBase, degree: int, axisymmetric: bool
) -> tuple[fem.forms.CompiledForm, fem.forms.CompiledForm]:
    mesh = ufl.Mesh(geometry)
    cell, dim = geometry.cell_type.name, mesh.geometric_dimension
    potentials = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", cell, degree))
    increment, v = ufl.TrialFunction(potentials), ufl.TestFunction(potentials)
    mu = ufl.Coefficient(ufl.FunctionSpace(mesh, _point_element(cell, degree, (dim, dim))))
    b = ufl.Coefficient(ufl.FunctionSpace(mesh, _point_element(cell, degree, (dim,))))

    weight = ufl.Constant(mesh)
    if axisymmetric:
        weight *= 2 * np.pi * ufl.SpatialCoordinate(mesh)[0]
    dx = ufl.Measure("dx", mesh, subdomain_id=0, metadata={"quadrature_degree": degree})
    stiffness = ufl.inner(mu * ufl.grad(increment), ufl.grad(v)) * weight * dx
    residual = ufl.inner(b, ufl.grad(v)) * weight * dx
    return compile_form(stiffness), compile_form(residual)


class Forms:
    """The weak form on a space.

    Point arrays are already in the order and layout in which DOLFINx packs coefficients, so they
    go to the assembler as they are.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        mesh, dim = space.domain.mesh, space.dim
        with together(space.comm, "Compiling the weak form, which needs a C compiler,"):
            geometry = mesh.ufl_domain().ufl_coordinate_element()
            self._stiffness, residual = _compiled(geometry, space.degree, space.axisymmetric)
        # The assembler wants functions for μ and b but never reads them, so they live on one cell.
        stub, self._to_stub, _, _ = create_submesh(mesh, dim, space.cells[:1])
        cell = mesh.basix_cell().name
        self._mu, b = (
            fem.Function(fem.functionspace(stub, _point_element(cell, space.degree, shape)))
            for shape in ((dim, dim), (dim,))
        )
        self._constants = np.array([space.scale], float)
        self._residual = self._bind(residual, b, space.cells)

    def _bind(
        self, form: fem.forms.CompiledForm, field: fem.Function, cells: np.ndarray
    ) -> fem.Form:
        mesh, symbols = self._space.domain.mesh, form.ufl_form
        return fem.create_form(
            form,
            [self._space.functions] * len(symbols.arguments()),
            mesh,
            {fem.IntegralType.cell: [(0, cells)]},
            {symbols.coefficients()[0]: field},
            {symbols.constants()[0]: fem.Constant(mesh, self._constants[0])},
            [self._to_stub],
        )

    def stiffness(self, points: slice) -> fem.Form:
        """The bilinear form on the cells of a range of points."""
        start, stop, _ = points.indices(len(self._space.weights))
        cells = self._space.cells[start // self._space.per_cell : stop // self._space.per_cell]
        return self._bind(self._stiffness, self._mu, cells)

    def add_stiffness(self, matrix: la.MatrixCSR, form: fem.Form, mu: np.ndarray) -> None:
        """Add this rank's part of a form from `stiffness`, with μ at its points."""
        packed = mu.reshape(-1, self._space.per_cell * self._space.dim**2)
        fem.assemble_matrix(matrix, form, constants=self._constants, coeffs={_CELLS: packed})

    def residual(self, b: np.ndarray) -> np.ndarray:
        """The vector ⟨b, ∇v⟩. Collective."""
        vector = np.zeros(self._space.dofs.size)
        packed = b.reshape(-1, self._space.per_cell * self._space.dim)
        fem.assemble_vector(vector, self._residual, self._constants, {_CELLS: packed})
        return self._space.dofs.sum(vector)
