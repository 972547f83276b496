"""The complex permeability of a material, for peak phasors of exp(+jωt)."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import null_space

from dolfinx_qn.errors import InputError
from dolfinx_qn.materials.laminated import Laminated
from dolfinx_qn.materials.linear import Linear
from dolfinx_qn.materials.magnets.magnet import Magnet
from dolfinx_qn.materials.magnets.shifted import Shifted
from dolfinx_qn.materials.material import MU0, Material, tangent_of
from dolfinx_qn.materials.phasors.lagging import Lagging
from dolfinx_qn.materials.phasors.strands import Strands
from dolfinx_qn.materials.stacked import Stacked, innermost

_AMPLITUDES = np.geomspace(1e-3, 1e8, 441)  # A/m
# The ends of the steps of a period. They crowd where h = cos(phase) is zero: b jumps there.
_HALF = np.pi / 2 * (1 + np.sinh(8 * np.linspace(-1, 1, 161)) / np.sinh(8))
_PHASES = np.r_[_HALF, np.pi + _HALF[1:]]
_TRIAL_FIELDS = np.array([[30, 20, 10], [-200, 500, 300], [4e3, -1e4, 7e3]])


class Permeability(NamedTuple):
    """A table of tensors by the amplitude of h. A linear material has one row.

    Attributes:
        amplitudes: In A/m.
        tensors: In H/m, shape (rows, dim, dim).
        along: Orthonormal rows that span the components of h which count for the amplitude.
    """

    amplitudes: np.ndarray
    tensors: np.ndarray
    along: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        """|μ| for those components, in each row."""
        return np.abs(np.einsum("i,rij,j->r", self.along[0], self.tensors, self.along[0]))

    def at(self, log_amplitudes: np.ndarray) -> np.ndarray:
        """The tensors between the rows."""
        rows = len(self.amplitudes)
        place = np.interp(log_amplitudes, np.log(self.amplitudes), np.arange(rows))
        below = place.astype(int)
        above, share = np.minimum(below + 1, rows - 1), (place - below)[:, None, None]
        return (1 - share) * self.tensors[below] + share * self.tensors[above]


def permeability(material: Material, frequency: float, dim: int) -> Permeability:
    """That of a material which is the same everywhere, but for its remanence."""
    if isinstance(material, Strands):
        return _isotropic(np.ones(1), np.array([_of_strands(material, frequency)]), dim)
    if isinstance(material, Laminated):
        return _of_sheets(material, _without_eddy_currents(material, frequency, dim), frequency)
    if isinstance(material, Stacked):
        return _of_stack(material, permeability(material.material, frequency, dim))
    if isinstance(material, Shifted):
        return permeability(material.material, frequency, dim)
    if isinstance(material, Magnet):
        return permeability(Linear(material.mu_r), frequency, dim)
    if isinstance(material, Linear):
        tensor = tangent_of(Linear(material.mu_r), np.zeros((1, dim)), None)
        factor = 1 - 1j * (material.loss_tangent or 0.0)
        return Permeability(np.ones(1), factor * tensor, np.eye(dim))
    _require_isotropy(material, dim)
    mu = _effective_curve(material, frequency, dim)
    if isinstance(material, Lagging):
        mu = mu * np.exp(-1j * material.lag * mu.real / mu.real.max())
    return _isotropic(_AMPLITUDES, mu, dim)


def has_loss_tangent(material: Material) -> bool:
    """Whether it has a loss that only phasors know of."""
    law = innermost(material)
    return isinstance(law, Lagging) or (isinstance(law, Linear) and law.loss_tangent is not None)


def _isotropic(amplitudes: np.ndarray, values: np.ndarray, dim: int) -> Permeability:
    return Permeability(amplitudes, values[:, None, None] * np.eye(dim), np.eye(dim))


def _without_eddy_currents(sheets: Laminated, frequency: float, dim: int) -> Permeability:
    """That of the steel with its excess loss, which makes even a linear law depend on the peak."""
    if not sheets.excess:
        return permeability(sheets.material, frequency, dim)
    _require_isotropy(sheets.material, dim)
    if has_loss_tangent(sheets.material):
        raise InputError(f"{sheets!r} has both a loss tangent and an excess loss. Keep one.")
    steel = Laminated(sheets.material, sheets.thickness, 0, excess=sheets.excess)
    return _isotropic(_AMPLITUDES, _effective_curve(steel, frequency, dim), dim)


def _require_isotropy(material: Material, dim: int) -> None:
    h = _TRIAL_FIELDS[:, :dim]
    is_uniform = material.at_points(np.eye(dim)) is material
    if isinstance(material, Linear):  # it is copied even where it is uniform
        is_uniform = material.remanence is None
    if is_uniform:
        along_x = np.outer(np.linalg.norm(h, axis=1), np.eye(dim)[0])
        b, b_x = (material.evaluate(f, material.initial_memory(*h.shape)).b for f in (h, along_x))
        if np.allclose(b, b_x[:, :1] / along_x[:, :1] * h, rtol=1e-3, atol=0):
            return
    raise InputError(
        f"solve_harmonic needs an effective curve, which {material!r} does not have: it is not "
        "linear, and depends on the direction or the place. Use steady_state, or Linear."
    )


def _effective_curve(material: Material, frequency: float, dim: int) -> np.ndarray:
    """The fundamental of b over the amplitude, for a sinusoidal h. Hysteresis makes it complex."""
    peaks = np.outer(_AMPLITUDES, np.eye(dim)[0])
    memory = material.initial_memory(*peaks.shape)
    b, steps = [], np.column_stack([_PHASES[1:], np.diff(_PHASES)])
    for phase, step in np.vstack([steps, steps]):  # the first period settles the memory
        law = material.over_time_step(step / (2 * np.pi * frequency))
        response = law.evaluate(np.cos(phase) * peaks, memory)
        memory = memory if response.memory is None else response.memory
        b.append(response.b[:, 0])
    # Between the samples b is taken to be linear in h, which is exact for a linear law.
    cosines = np.cos(_PHASES)
    mean_cosines = (cosines[1:] + cosines[:-1]) / 2
    mean_sines = np.diff(_PHASES - np.sin(2 * _PHASES) / 2) / (-2 * np.diff(cosines))
    weights = -(mean_sines + 1j * mean_cosines)
    mu = weights @ np.diff(b[-len(_PHASES) :], axis=0) / (np.pi * _AMPLITUDES)
    return mu.real + 1j * np.minimum(mu.imag, 0) * bool(memory.size)


def _of_strands(strands: Strands, frequency: float) -> complex:
    """Each wire is a line dipole, and the mixing rule is that of Maxwell Garnett."""
    x = strands.diameter / 2 * np.sqrt(-2j * np.pi * frequency * strands.conductivity * MU0)
    polarisation = strands.fill * scipy.special.jve(2, x) / scipy.special.jve(0, x)
    return MU0 * (1 + polarisation) / (1 - polarisation)


def _normal(given: np.ndarray | None, dim: int) -> np.ndarray | None:
    """The unit normal of sheets, unless they lie in the plane of a 2-D model."""
    if given is None or not given[:dim].any():
        return None
    return given[:dim] / np.linalg.norm(given)


def _of_sheets(sheets: Laminated, inner: Permeability, frequency: float) -> Permeability:
    """The mean b of a sheet over the h at its faces: μ tanh(x)/x, with x² = jωσμd²/4."""
    dim = inner.tensors.shape[1]
    normal = _normal(sheets.normal, dim)
    plane = np.eye(dim) if normal is None else null_space(normal[None]).T
    mu, axes = np.linalg.eig(plane @ inner.tensors @ plane.T)
    x = sheets.thickness / 2 * np.sqrt(2j * np.pi * frequency * sheets.conductivity * mu)
    change = mu * (np.tanh(x) / x - 1) if sheets.conductivity else 0 * mu
    in_plane = axes * change[:, None] @ np.linalg.inv(axes)
    return inner._replace(tensors=inner.tensors + plane.T @ in_plane @ plane)


def _of_stack(stack: Stacked, inner: Permeability) -> Permeability:
    """Sheets and insulation in parallel along the sheets, and in series across them."""
    tensors, along, fill = inner.tensors, inner.along, stack.factor
    dim = tensors.shape[1]
    normal = _normal(stack.normal, dim)
    if normal is not None and fill < 1:
        excess = tensors @ normal - MU0 * normal
        total = normal @ tensors @ normal + MU0 * fill / (1 - fill)
        tensors = tensors - np.einsum("ri,rj,r->rij", excess, excess, 1 / total)
        along = null_space(normal[None]).T
    return Permeability(inner.amplitudes, fill * tensors + (1 - fill) * MU0 * np.eye(dim), along)
