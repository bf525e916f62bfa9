"""Constraints that are a user's functions.

An entry has a unit that we do not know. So it may be over 0 only by what a numerical solver's noise
can do to it, and that is found by calling the function on answers nearby.
"""

import contextlib
import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Floats, frozen
from ...core.own import FunctionError, OwnFunction
from ..outcome import Outcome, excess_of
from .constraint import Constraint, Outage

if TYPE_CHECKING:
    from ..declarations.problem_type import Evaluated

_NOISE = 1e-6  # the fraction by which the powers or the SINRs may be off
_ROUNDING = 1e-12  # the same where a rule fixes the powers, and for what depends on the links alone
_STEP = 1e-3  # far above the noise, so that no jump in a function is ever forgiven whole
NEAR = 1e-4  # of its `units_of`: an entry that is further over 0 is not worth a closer look


def entries_of(problem: Any, outcome: Outcome) -> Floats:
    """Return the entries of all the constraints in a row."""
    return np.concatenate([(), *(excess_of(f, problem, outcome) for f in problem.constraints)])


def keeps_constraints(problem: Any, outcome: Outcome, share: float = 1.0) -> bool:
    """Whether every entry holds. A search leaves room by taking only a `share` of the slack."""
    for function in problem.constraints:
        excess = excess_of(function, problem, outcome)
        if (excess > share * _slack(function, problem, outcome, excess)).any():
            return False
    return True


def units_of(problem: Any, outcome: Outcome) -> Floats:
    """Return a positive size for each of the `entries_of`, which changes with its unit."""
    units = []
    for function in problem.constraints:
        excess = excess_of(function, problem, outcome)
        sizes = np.maximum(_finite(np.abs(excess)), _slope(function, problem, outcome, excess))
        sizes = np.maximum(sizes, _change_with_links(function, problem, outcome, excess))
        units.append(np.where(sizes > 0, sizes, sizes.max(initial=0.0) or 1.0))
    return np.concatenate([(), *units])


def _slack(function: OwnFunction, problem: Any, outcome: Outcome, excess: Floats) -> Floats:
    """Return how far each entry may be over 0. It takes no further call if none is."""
    if not (excess > 0).any():
        return np.zeros(len(excess))
    slopes = _slope(function, problem, outcome, excess)
    slack = slopes * (_ROUNDING if problem.power_rule else _NOISE)
    if not slopes[excess > 0].all():  # 0.1 times 3 links is a hair over 0.3
        of_links = _ROUNDING * _change_with_links(function, problem, outcome, excess)
        slack = np.where(slopes > 0, slack, of_links)
    return slack


def _slope(function: OwnFunction, problem: Any, outcome: Outcome, excess: Floats) -> Floats:
    """Return each entry's steepest change for a relative change of the SINRs or of the powers.

    Of two steps in one direction the flatter counts, since the other may have crossed a jump.
    """
    sinr = outcome.user_sinr
    powers = outcome.powers_mw
    steepest = np.zeros(len(excess))
    for of_sinr, of_powers in ((_STEP, 0), (-_STEP, 0), (0, _STEP), (0, -_STEP)):
        results = [excess]
        for steps in (1, 2):
            moved_sinr = sinr * (1 + steps * of_sinr * _uneven(sinr.shape))
            moved_powers = powers * (1 + steps * of_powers * _uneven(powers.shape))
            moved = Outcome.of(problem, moved_sinr, moved_powers, outcome.clusters)
            results.append(_probed(function, problem, moved, excess))
        with np.errstate(invalid="ignore"):
            flatter = _finite(np.abs(np.diff(results, axis=0))).min(axis=0)
        steepest = np.maximum(steepest, flatter / _STEP)
    return steepest


@lru_cache(4)
def _uneven(shape: tuple[int, ...]) -> Floats:
    """Return fixed factors from ½ to 1, so that a difference between two users moves too."""
    golden = (np.sqrt(5) - 1) / 2
    fractions: Floats = np.arange(np.prod(shape)).reshape(shape) * golden % 1
    return frozen(1 - fractions / 2)


def _change_with_links(
    function: OwnFunction, problem: Any, outcome: Outcome, excess: Floats
) -> Floats:
    """Return the lesser change of each entry between these links, and all or none, or else 0."""
    changes = []
    for clusters in (problem.candidates, np.zeros_like(problem.candidates)):
        other = Outcome.of(problem, outcome.user_sinr, outcome.powers_mw, clusters)
        with np.errstate(invalid="ignore"):
            changes.append(np.abs(_probed(function, problem, other, excess) - excess))
    return _finite(np.min(changes, axis=0, where=np.greater(changes, 0), initial=np.inf))


def _probed(function: OwnFunction, problem: Any, outcome: Outcome, excess: Floats) -> Floats:
    """Call a constraint on an answer that we made up, so a failure only gives NaN."""
    with contextlib.suppress(FunctionError), warnings.catch_warnings(action="ignore"):
        if len(result := function(problem, outcome).ravel()) == len(excess):
            return result
    return np.full(len(excess), np.nan)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _check(problem: Any, answer: "Evaluated") -> None:
    solution = answer.solution
    outcome = Outcome.of(problem, answer.user_sinr, solution.powers_mw, solution.clusters)
    for function in problem.constraints:
        excess = excess_of(function, problem, outcome)
        function.check_repeated(excess, excess_of(function, problem, outcome))
        is_broken = excess > _slack(function, problem, outcome, excess)
        if is_broken.any():
            entry = np.where(is_broken, excess, 0).argmax()
            place = f" in its entry {entry}" * (len(excess) > 1)
            raise Outage(
                f"it breaks the constraint {function} by {excess[entry]:.4g}{place}", answer
            )


OWN = Constraint(trait="constraints", pose=lambda network, _: network.constraints, check=_check)
