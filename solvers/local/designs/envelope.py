"""The gradient of an inner optimum in the design's variables, without a further solve.

By the envelope theorem it is that of the inner problem's Lagrangian, with the answer held. The
multipliers are those that make the Lagrangian's slope 0 in the logarithm of every power. So any
inner problem has them, whichever solver has answered it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import objective_of
from cfbench.problems.constraints.own import entries_of
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of
from cfbench.problems.solution import amended

from ..results import bounded, floor_excess, objective_entries

_STEP = 1e-6
_ACTIVE = 1e-3  # a row binds if it would within that change of the powers
_FAINT = 1e-9  # of the highest power


class Rows(NamedTuple):
    """What an inner answer achieves."""

    user_sinr: Floats
    entries: Floats  # the least is to be maximised
    excess: Floats  # of the floors and the user's constraints
    loads: Floats  # each limit on power is kept at up to 1

    def gains(self, is_feasible: bool) -> Floats:
        """Return all rows, with signs such that more is better.

        Without a feasible answer, the aim is to miss by less, so the excess takes the first place.
        """
        aims = self.entries if is_feasible else ()
        return bounded(np.concatenate([aims, -self.excess, 1 - self.loads]), 0)


def rows_of(posed: EitherLink, solution: Solution) -> Rows:
    powers = solution.powers_mw
    if isinstance(posed, UserPowerProblem):
        user_sinr = posed.user_sinr(powers, solution.clusters)
        loads = limits_of(posed).loads(powers)
    else:
        user_sinr = posed.user_sinr(powers if solution.precoders is None else solution.precoders)
        loads = powers.sum(axis=1) / posed.ap_pmax_mw
    outcome = Outcome.of(posed, user_sinr, powers, solution.clusters)
    excess = floor_excess(posed.min_sinr, user_sinr)
    if posed.constraints:
        excess = np.append(excess, entries_of(posed, outcome))
    return Rows(user_sinr, objective_entries(objective_of(posed), posed, outcome), excess, loads)


def lagrangian_of(
    posed: EitherLink, solution: Solution, is_feasible: bool, are_powers_free: bool
) -> Callable[[Rows], float]:
    """Return the function from the rows of a nearby problem to its gain over this one."""
    rows = rows_of(posed, solution)
    gains = rows.gains(is_feasible)
    is_aim = np.arange(len(gains)) < len(rows.entries if is_feasible else rows.excess)
    slack = gains - is_aim * gains[is_aim].min()
    multipliers = 1.0 * (np.arange(len(gains)) == slack[is_aim].argmin())
    if are_powers_free and solution.powers_mw.any():
        slopes = np.array([each.gains(is_feasible) - gains for each in _lowered(posed, solution)])
        multipliers = _balancing(slopes / -_STEP, slack, is_aim)
    return lambda other: float(multipliers @ (other.gains(is_feasible) - gains))


def _lowered(posed: EitherLink, solution: Solution) -> list[Rows]:
    """Return the rows with each power in turn a step lower."""
    powers = solution.powers_mw
    lowered = []
    for place in np.argwhere(powers > _FAINT * powers.max()):
        factors = np.ones(powers.shape)
        factors[*place] -= _STEP
        moved = amended(solution, powers_mw=powers * factors)
        if solution.precoders is not None:
            moved = amended(moved, precoders=solution.precoders * np.sqrt(factors)[:, None])
        lowered.append(rows_of(posed, moved))
    return lowered


def _balancing(slopes: Floats, slack: Floats, is_aim: np.ndarray) -> Floats:
    """Return the multipliers of at least 0 that balance the `slopes` (power, row) best.

    Those of the aims sum to 1, and a row that does not bind has none.
    """
    from scipy.optimize import nnls

    sizes = np.abs(slopes).sum(axis=0)
    binds = (slack <= _ACTIVE * sizes) & (is_aim | (sizes > 0))
    sizes = np.where(is_aim, sizes[binds & is_aim].max() or 1.0, sizes)
    matrix = np.vstack([slopes[:, binds] / sizes[binds], is_aim[binds]])
    multipliers = np.zeros(len(slack))
    wanted = np.append(np.zeros(len(slopes)), 1)
    multipliers[binds] = nnls(matrix, wanted, maxiter=30 * binds.sum())[0] / sizes[binds]
    return np.asarray(multipliers / multipliers[is_aim].sum())
