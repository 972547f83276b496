"""The options of the linear solver: the defaults, with the user's on top."""

from collections.abc import Mapping
from typing import Any

from dolfinx_qn.errors import InputError

_SMOOTHER = {
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
_GAMG = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 200,
    "pc_gamg_reuse_interpolation": True,
    "pc_gamg_esteig_ksp_type": "cg",
    "pc_gamg_esteig_ksp_max_it": 5,
    **_SMOOTHER,
}
_GAMG_BY_DIMENSION: dict[int, dict[str, Any]] = {
    2: {"pc_gamg_threshold": 0.02},
    3: {"pc_gamg_threshold": 0.01, "pc_gamg_threshold_scale": 0.3},  # coarse levels fill in
}
_DIRECT = ("lu", "cholesky", "redundant")


class Options:
    """PETSc options without a prefix.

    Args:
        given: The user's.
        dim: The dimension of the mesh, which picks the multigrid settings.
        degree: That of the potential. Degree 2 is coarsened to degree 1 before GAMG.

    Attributes:
        given: The user's, by the names that PETSc will see.
        values: All options.
        is_multigrid: Whether GAMG is at work.
        by_degree: Whether a level of degree 2 lies above it.
    """

    def __init__(self, given: Mapping[str, Any] | None, dim: int, degree: int) -> None:
        given = {str(key).lstrip("-"): value for key, value in (given or {}).items()}
        preconditioner = given.get("pc_type", "gamg")
        if given.get("ksp_norm_type") == "none" or (
            given.get("ksp_type") == "preonly" and preconditioner not in _DIRECT
        ):
            raise InputError(
                f"With petsc_options={given} nothing checks the linear solve. Use "
                '"ksp_type": "preonly" only with "pc_type": "cholesky" or "lu".'
            )
        self.is_multigrid = preconditioner == "gamg"
        self.by_degree = degree > 1 and "pc_type" not in given
        defaults = {**_GAMG, **_GAMG_BY_DIMENSION[dim]} if self.is_multigrid else {}
        if self.by_degree:
            defaults = {f"mg_coarse_{key}": value for key, value in defaults.items()}
            defaults |= {"pc_type": "mg", "pc_mg_galerkin": "both", **_SMOOTHER}
            given = {"mg_coarse_" * k.startswith("pc_gamg") + k: v for k, v in given.items()}
        if given.get("ksp_type", "cg") == "cg":
            defaults |= {"ksp_type": "cg", "ksp_norm_type": "natural", "ksp_min_it": 1}
        self.given = given
        self.values = {"ksp_max_it": 500 if self.is_multigrid else 20000, **defaults, **given}

    def damp_smoother(self) -> None:
        """Make the smoother safe: on many ranks SOR is local to each, and may overshoot."""
        for prefix in "", "mg_coarse_":
            key = f"{prefix}mg_levels_pc_sor_omega"
            self.values[key] = max(0.7 * float(self.values.get(key, 1)), 0.3)
