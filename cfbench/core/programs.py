"""Linear and integer programs through SciPy's HiGHS, whose every point is checked before use."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats

_ALLOWANCE = 1e-5  # ten times HiGHS's own tolerance in an integer program


class Undecided(Exception):
    """The error for a program that HiGHS has neither given a feasible point for nor ruled out."""


class Point(NamedTuple):
    x: Floats  # it keeps every constraint, and its whole unknowns are exactly whole
    least_cost: float  # no point costs less, by HiGHS's word; −inf if it stopped at a limit


def solve_program(
    costs: Floats,
    constraints: Sequence[Any],
    bounds: tuple[Any, Any] = (0, 1),
    is_whole: Any = False,
    node_limit: int | None = None,
) -> Point | None:
    """Minimise costs·x within SciPy's linear `constraints`, or return None if no x keeps them.

    `bounds` and `is_whole` hold for all unknowns, or have an entry for each. Presolve is only the
    second attempt: undoing it can give a point that breaks a constraint, and HiGHS then prints
    hundreds of lines.

    Raises:
        Undecided: If neither attempt gives a point that passes the check.
    """
    from scipy.optimize import Bounds, milp

    is_whole = np.broadcast_to(is_whole, costs.shape).astype(bool)
    for presolve in (False, True):
        result = milp(
            costs,
            constraints=constraints,
            integrality=is_whole,
            bounds=Bounds(*bounds),
            options={"presolve": presolve, "node_limit": node_limit},
        )
        if _is_infeasible(result):
            return None
        if result.x is None:
            continue
        x = np.where(is_whole, result.x.round(), result.x)
        if _is_within(result.x, x, x, 0) and _keeps(x, constraints, bounds):
            least_cost = result.mip_dual_bound if is_whole.any() else result.fun
            return Point(x, float(least_cost) if result.success else -np.inf)
    raise Undecided


def _is_infeasible(result: Any) -> bool:
    """Tell infeasibility from an error in the model, since SciPy's status 2 stands for both."""
    return bool(result.status == 2 and result.message.startswith("The problem is infeasible"))


def _keeps(x: Floats, constraints: Sequence[Any], bounds: tuple[Any, Any]) -> bool:
    return _is_within(x, *bounds, np.abs(x)) and all(
        _is_within(rows.A @ x, rows.lb, rows.ub, abs(rows.A) @ np.abs(x)) for rows in constraints
    )


def _is_within(values: Floats, low: Any, high: Any, size: Any) -> bool:
    """Tell whether all values lie from `low` to `high`, up to rounding in terms of that `size`.

    NaN is within nothing.
    """
    allowance = _ALLOWANCE * (1 + size)
    return bool(((values >= low - allowance) & (values <= high + allowance)).all())
