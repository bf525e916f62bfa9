"""Policy iteration itself, in NumPy. The other files supply its start and its two steps."""

from collections.abc import Callable

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.core.terms import ROUNDING_GAP
from cfbench.problems.constraints.floors import least_powers
from cfbench.problems.forms.limits import Limits
from cfbench.problems.forms.policy import RowsAt

from ...numerics.noda import damped, inverse_step
from ...progress import Progress
from ..iterates import Iterate

_DAMPED_STEPS = 12

# The NumPy loops and their kernels share the rest.
# The damped steps of a cold start's first round, where an exact step would trust the first policy
# too far, and then the solves with each factoring. At 58 users, a solve costs a tenth of that.
FIRST_STEPS = 12
FIRST_MMSE_STEPS = 5
EQUAL_SOLVES = 5
FREE_SOLVES = 3
INVERSION = 0.7  # of the gains, for the first powers under free weights
ROUGH_ROUNDS = 2  # not for MMSE, whose Q is far from diagonal
BALANCED = 1e-13  # the gap at which one policy's powers are exact
FAR = 1.5  # the ratio of two SINRs above which damped steps come first

Reached = tuple[float, float, int, bool]  # a loop's lowest SINR, bound, rounds and convergence
Improve = Callable[[Floats], tuple[Floats, Floats]]
Step = Callable[[Floats, Floats, Floats, Limits], Floats]


def iterate(
    improve: Improve, step: Step, limits: Limits, p: Floats, tol: float, max_iter: int
) -> Iterate:
    """Find the max-min powers from `p`: evaluate, improve, stop.

    A *policy* is every user's cluster and weights. With one, the interference is Z p + σ.
    """
    best = p
    record = 0.0
    last_gap = np.inf
    progress = Progress()
    for rounds in range(1, max_iter + 1):
        z, sigma = improve(p)  # the best policy for these powers
        sinr = p / (z @ p + sigma)
        lowest = sinr.min()
        gap = 1 - lowest / sinr.max()  # the optimum lies between the two
        if gap <= tol or last_gap / 2 <= gap <= ROUNDING_GAP:
            return Iterate(p, rounds, True)
        if progress.is_due:
            progress.say(f"After {rounds} rounds, the gap is {gap:.1e}.")
        if lowest > record:
            best = p
            record = lowest
        p = step(z, sigma, p, limits)  # the best powers for this policy
        last_gap = gap
    return Iterate(best, max_iter, False)


def policy_step(z: Floats, sigma: Floats, p: Floats, limits: Limits) -> Floats:
    """Move towards the best powers for one policy, by a step of Noda's iteration."""
    ratios = (z @ p + sigma) / p
    if ratios.max() > 10 * ratios.min():  # far from the optimum, damped steps gain more
        p = damped(z, sigma, p, limits, _DAMPED_STEPS)
    stepped = inverse_step(z, sigma, p, limits)
    if stepped is None:  # rounding, at an extreme SNR
        return damped(z, sigma, p, limits, _DAMPED_STEPS)
    return limits.scaled_to_limit(stepped)


def descend(rows_at: RowsAt, targets: Floats, p: Floats, tol: float, max_iter: int) -> Iterate:
    """Find the least power from powers that meet the floors: each best policy gets its least."""
    for rounds in range(1, max_iter + 1):
        lower = least_powers(*rows_at(p), targets, p)
        if lower is None:  # rounding, at the very edge of what can be met
            return Iterate(p, rounds, False)
        has_settled = (lower >= p * (1 - tol)).all() or (rounds > 1 and lower.sum() >= p.sum())
        p = lower
        if has_settled:
            return Iterate(p, rounds, True)
    return Iterate(p, max_iter, False)
