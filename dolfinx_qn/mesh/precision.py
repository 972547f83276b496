"""The one tolerance of geometric tests: on a plane, on the axis, or in the mesh."""

import numpy as np

# Files often hold six significant digits, six decimals or single precision.
_RELATIVE_TOLERANCE = 1e-5


def geometric_tolerance(bounds: np.ndarray) -> float:
    """The distance within which two places count as one, in a mesh with this bounding box."""
    return _RELATIVE_TOLERANCE * float(np.ptp(bounds, axis=0).max())
