"""The picture of a field: PyVista renders it off screen, and Matplotlib adds the scale."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dolfinx_qn.errors import InputError, one_of
from dolfinx_qn.io.figures import PicturePath, new_figure, saved
from dolfinx_qn.io.grid import Grid
from dolfinx_qn.model.domain import Group
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.results.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {
    "b": "|b| (T)",
    "h": "|h| (A/m)",
    "psi": "ψ (A)",
    "hysteresis_loss": "hysteresis loss so far (J/m³)",
    "eddy_loss": "eddy-current loss so far (J/m³)",
}
_COLOURS, _FLUX_LINES, _PIXELS = "viridis", 20, 1200


def plot_field(
    solution: Solution, path: PicturePath = None, *, field: str = "b", region: Group | None = None
) -> "Figure | None":
    """Draw a field, with flux lines in 2-D. Collective; the cells drawn are gathered on rank 0.

    Args:
        solution: The solution.
        path: The file to save the picture to.
        field: `"b"`, `"h"`, `"psi"`, `"hysteresis_loss"` or `"eddy_loss"`.
        region: The regions to draw. By default all in 2-D, and materials and coils in 3-D.

    Returns:
        The Matplotlib figure on rank 0, and `None` on the others.
    """
    space, problem = solution._space, solution.problem
    grid = Grid(space)
    on_points, on_cells = grid.fields(solution)
    one_of("field", field, [name for name in _LABELS if name in on_points | on_cells])
    if space.dim == 2:
        on_points["flux"] = grid.nodal(solution._instruments.flux_function(solution._data.b))
    solids = [*problem.materials, *(side for c in problem.coils.values() for side in c.regions)]
    shown = [region] if region is not None or space.dim == 2 or not solids else solids
    cells = np.any([solution._formulation.cells_of(group) for group in shown], axis=0)

    used, connectivity = np.unique(grid.cells[cells], return_inverse=True)
    pieces = space.comm.gather(
        (
            {grid.cell_type: connectivity.reshape(-1, grid.cells.shape[1])},
            grid.points[used],
            {name: on_points[name][used] for name in (field, "flux") if name in on_points},
            {name: on_cells[name][cells] for name in (field, "region") if name in on_cells},
        )
    )
    with together(space.comm, "Drawing the field"):
        if pieces:
            return saved(_with_scale(*_render(pieces, field, space.dim), _LABELS[field]), path)
    return None


def _render(pieces: list[Any], field: str, dim: int) -> tuple[np.ndarray, Any, Any]:
    """The image, the range of its colours, and in 2-D its extent in m."""
    try:
        import pyvista
    except ImportError:
        raise InputError("Pictures of fields need PyVista: pip install pyvista.") from None

    grids = []
    for cells, points, on_points, on_cells in pieces:
        if len(points):
            grids.append(pyvista.UnstructuredGrid(cells, points))
            grids[-1].point_data.update(on_points)
            grids[-1].cell_data.update(on_cells)
    whole = pyvista.merge(grids, merge_points=False)
    if whole[field].ndim > 1:
        whole[field] = np.linalg.norm(whole[field], axis=1)
    # The singular values at a few corners would leave the rest in one colour.
    limits = np.percentile(whole[field], [0.2, 99.8])
    limits[0] = limits[0] if field == "psi" else 0
    limits[1] = limits[1] if limits[1] > limits[0] else max(whole[field].max(), limits[0] + 1e-30)

    low, high = np.reshape(whole.bounds, (3, 2)).T
    shares = np.maximum((high - low)[:2] / (high - low).max(), 0.02) if dim == 2 else np.ones(2)
    plotter = pyvista.Plotter(off_screen=True, window_size=(_PIXELS * shares).astype(int).tolist())
    try:
        plotter.background_color = "white"
        style = {"cmap": _COLOURS, "clim": limits, "show_scalar_bar": False, "lighting": dim == 3}
        plotter.add_mesh(
            whole, scalars=field, ambient=0.35 * (dim == 3), diffuse=0.7 if dim == 3 else 1, **style
        )
        lift = (0, 0, 1e-3 * (high - low).max() * (dim == 2))
        for outline in _outlines(whole, dim):
            plotter.add_mesh(
                outline.translate(lift), color="white" if dim == 2 else "black", line_width=2
            )
        if dim == 2:
            levels = np.linspace(*whole.get_data_range("flux"), 2 * _FLUX_LINES + 1)[1::2]
            lines = whole.contour(levels, scalars="flux")
            if lines.n_points:
                plotter.add_mesh(lines.translate(lift), color="black", line_width=2)
            plotter.view_xy()
            plotter.enable_parallel_projection()
            plotter.camera.parallel_scale = shares[1] * (high - low).max() / 2
        else:
            plotter.view_vector((0.6, -1, 0.55), viewup=(0, 0, 1))
            plotter.add_axes(color="black")
        reach = np.outer(shares, [-0.5, 0.5]) * (high - low).max()
        extent = ((low + high)[:2, None] / 2 + reach).ravel() if dim == 2 else None
        return plotter.screenshot(return_img=True), limits, extent
    finally:
        plotter.close()


def _outlines(whole: Any, dim: int) -> list[Any]:
    """The borders of the regions in 2-D, and their sharp edges in 3-D."""
    shapes = whole.copy()
    shapes.clear_data()
    outlines = []
    for number in np.unique(whole["region"]):
        part = shapes.extract_cells(whole["region"] == number).linear_copy().clean()
        edges = part.extract_feature_edges(
            45,
            boundary_edges=dim == 2,
            feature_edges=dim == 3,
            manifold_edges=False,
            clear_data=True,
        )
        outlines += [edges] * (edges.n_points > 0)
    return outlines


def _with_scale(image: np.ndarray, limits: Any, extent: Any, label: str) -> "Figure":
    figure = new_figure(7, 1 + 5 * max(image.shape[0] / max(image.shape[:2]), 0.3))
    axes = figure.subplots()
    in_mm = None if extent is None else tuple(1e3 * extent)
    drawn = axes.imshow(image, extent=in_mm, cmap=_COLOURS)
    drawn.set_clim(*limits)
    figure.colorbar(drawn, label=label, shrink=0.85)
    axes.set(xlabel="x (mm)", ylabel="y (mm)")
    axes.axis(extent is not None)
    return figure
