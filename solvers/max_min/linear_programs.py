"""Solve a cvxpy LP so that a failure is never mistaken for "infeasible"."""

import warnings
from typing import Any

import numpy as np

# Unknown powers are scaled to about this size: far above the back ends' absolute tolerances, and
# far below where rounding would reach them.
UNIT = 100.0
_ALLOWANCE = 1e-6  # for a broken constraint, as a share of UNIT or of the largest unknown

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
    """Solve a bounded `program`; if it is feasible, its variables then hold a checked optimum."""
    import cvxpy as cp

    for settings in _ATTEMPTS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the status tells of an inaccurate solution too
                program.solve(warm_start=False, **settings)
        except (cp.SolverError, ValueError):  # ValueError: a status that cvxpy cannot unpack
            continue
        if program.status == cp.INFEASIBLE:
            return False
        if program.status == cp.OPTIMAL and _keeps_constraints(program):
            return True
    raise Unreliable


def _keeps_constraints(program: Any) -> bool:
    """Check the point that the variables hold against every constraint, and against their signs."""
    variables = program.variables()
    point = np.concatenate([np.ravel(variable.value) for variable in variables])
    if not np.isfinite(point).all():
        return False
    allowance = _ALLOWANCE * max(UNIT, np.abs(point).max())
    excesses = [constraint.violation() for constraint in program.constraints]
    excesses += [-variable.value for variable in variables if variable.is_nonneg()]
    return all(np.max(excess) <= allowance for excess in excesses)
