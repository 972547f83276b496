"""A user's own law from two functions, and a check of any law."""

from collections.abc import Callable

import numpy as np

from dolfinx_qn.errors import InputError, one_of
from dolfinx_qn.materials.material import Material, Response, difference_tangent, field_array

OfField = Callable[[np.ndarray], np.ndarray]


class Law(Material):
    """A law without memory, from NumPy functions of the fields h, shape (n, dim) in A/m.

    Args:
        coenergy: Returns the co-energy density w* in J/m³, shape (n,), with μ0|h|²/2 included.
        b: Returns its gradient in T, shape (n, dim).
        tangent: Returns ∂b/∂h in H/m, shape (n, dim, dim). Only Newton's method needs it.

    Examples:
        >>> mu = 500 * qn.MU0
        >>> law = qn.Law(coenergy=lambda h: mu / 2 * (h**2).sum(axis=1), b=lambda h: mu * h)
        >>> law.evaluate(np.array([[1000.0, 0.0]])).b.round(4).tolist()
        [[0.6283, 0.0]]
    """

    def __init__(self, coenergy: OfField, b: OfField, tangent: OfField | None = None) -> None:
        if not (callable(coenergy) and callable(b) and (tangent is None or callable(tangent))):
            raise InputError("Law takes functions of h: Law(coenergy, b).")
        self._coenergy, self._b, self._tangent = coenergy, b, tangent
        self.has_tangent = tangent is not None

    def evaluate(
        self, h: np.ndarray, memory: np.ndarray | None = None, *, tangent: bool = False
    ) -> Response:
        h = field_array(h).view()
        h.flags.writeable = False  # the solver goes on using it
        slopes = self._tangent(h) if tangent and self._tangent else None
        response = Response(np.asarray(self._coenergy(h)), np.asarray(self._b(h)), None, slopes)
        check_shapes(self, h, response)
        return response

    def __repr__(self) -> str:
        return f"Law({getattr(self._b, '__name__', 'b')})"


def check_shapes(material: Material, h: np.ndarray, response: Response) -> None:
    """Refuse a response whose arrays would be broadcast silently."""
    count, dim = h.shape
    for name, shape in ("coenergy", (count,)), ("b", h.shape), ("tangent", (count, dim, dim)):
        value = getattr(response, name)
        if value is not None and np.shape(value) != shape:
            raise InputError(
                f"{material!r} returned {name} of shape {np.shape(value)} for h of shape "
                f"{h.shape}; it must be {shape}."
            )


def check_material(material: Material, dim: int = 2) -> None:
    """Check what the solver relies on, at seeded random fields from 0 to 1e7 A/m.

    The law must be finite, b must be the gradient of w* and strictly monotone, and a tangent,
    if there is one, must be the derivative of b. A law with memory is checked again after a step.

    Args:
        material: Any material.
        dim: 2 or 3. The fields have the shape (n, dim).

    Raises:
        InputError: Naming the property that fails and a field at which it does.

    Examples:
        >>> qn.check_material(qn.Anhysteretic(qn.Arctan(js=1.6, a=100)))  # silent if all is well
        >>> no_half = qn.Law(lambda h: qn.MU0 * (h**2).sum(axis=1), lambda h: qn.MU0 * h)
        >>> qn.check_material(no_half)
        Traceback (most recent call last):
            ...
        dolfinx_qn.errors.InputError: ... b is not the gradient of w* at h = (...) A/m.
    """
    one_of("dim", dim, (2, 3))
    random, count = np.random.default_rng(0), 400
    material = material.at_points(random.normal(size=(count, dim)))
    memory = material.initial_memory(count, dim)

    def require(good: np.ndarray, h: np.ndarray, fault: str, exceptions: int = 0) -> None:
        if (~good).sum() > exceptions:
            where = ", ".join(f"{value:.4g}" for value in h[~good][0])
            raise InputError(f"{material!r}: {fault} at h = ({where}) A/m.")

    for _ in range(2):
        h = random.normal(size=(count, dim)) * np.geomspace(0.1, 1e7, count)[:, None]
        h[0] = 0
        here = material.evaluate(h, memory, tangent=material.has_tangent)
        check_shapes(material, h, here)
        require(np.isfinite(here.coenergy + here.b.sum(axis=1)), h, "w* or b is not finite")

        size = np.linalg.norm(h, axis=1, keepdims=True) + 0.1
        step = 1e-3 * size * random.normal(size=h.shape)
        there = material.evaluate(h + step, memory)
        before, after = (here.b * step).sum(axis=1), (there.b * step).sum(axis=1)
        require(after > before, h, "b does not rise with h (is μ0 h left out?)")
        # A convex function rises by an amount between its slopes at the two ends.
        rise = there.coenergy - here.coenergy
        slack = 1e-12 * np.abs(here.coenergy) + 1e-4 * np.abs(before) + 1e-13
        require(
            (before - slack <= rise) & (rise <= after + slack), h, "b is not the gradient of w*"
        )

        if here.tangent is not None:
            expected = difference_tangent(material, h, memory)
            error = np.abs(here.tangent - expected).max(axis=(1, 2))
            good = error <= 1e-2 * np.abs(expected).max(axis=(1, 2))
            require(good, h, "the tangent is not the derivative of b", exceptions=2)  # kinks
        memory = memory if here.memory is None else here.memory
