"""Solve a cvxpy LP so that a failure is never mistaken for "infeasible"."""

import warnings
from typing import Any

# Unknown powers are scaled to about this size: far above the back ends' absolute tolerances, and
# far below where rounding would reach them.
UNIT = 100.0

_HIGHS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,  # HiGHS drops smaller entries, and allows no lower setting
}
_ATTEMPTS = (
    {"solver": "HIGHS", "highs_options": _HIGHS | {"presolve": "off"}},
    {"solver": "HIGHS", "highs_options": _HIGHS | {"presolve": "off", "simplex_strategy": 4}},
    {"solver": "CLARABEL", "tol_feas": 1e-11, "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11},
    {"solver": "HIGHS", "highs_options": _HIGHS},
)


class Unreliable(Exception):
    """No back end gave an answer that can be trusted."""


def is_feasible(program: Any) -> bool:
    """Solve a bounded `program`; if it is feasible, its variables then hold the optimum."""
    import cvxpy as cp

    for settings in _ATTEMPTS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the status tells of an inaccurate solution too
                program.solve(warm_start=False, **settings)
        except (cp.SolverError, ValueError):  # ValueError: a status that cvxpy cannot unpack
            continue
        if program.status in (cp.OPTIMAL, cp.INFEASIBLE):
            return bool(program.status == cp.OPTIMAL)
    raise Unreliable
