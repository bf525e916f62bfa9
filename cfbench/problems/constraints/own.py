"""Constraints that are a user's functions.

An entry has a unit that we do not know. So one that is over 0 holds only if it comes down to 0 on
an answer that differs by no more than a numerical solver's noise.
"""

import contextlib
import warnings
from functools import lru_cache, partial

import numpy as np

from ...core.arrays import Bools, Floats, frozen
from ...core.own import FunctionError, OwnFunction
from ...objectives.outcome import Outcome
from ..base import BaseProblem
from ..evaluated import Evaluated
from ..network_problem import NetworkProblem
from .constraint import Constraint, Outage

_NUDGED = ("user_sinr", "powers_mw")
_NOISE = 1e-6  # the fraction by which the powers or the SINRs may be off
_ROUNDING = 1e-12  # the same where a rule fixes the powers, and for what depends on the links alone
_TIP = 1e-5  # of a V's height a step away: what rounding and curvature leave at its tip
NEAR = 1e-4  # of its `units_of`: an entry that is further over 0 is not worth a closer look


def entries_of(problem: NetworkProblem, outcome: Outcome) -> Floats:
    """Return the entries of all the constraints in a row."""
    return np.concatenate([(), *(excess_of(f, problem, outcome) for f in problem.constraints)])


def keeps_constraints(problem: NetworkProblem, outcome: Outcome, share: float = 1.0) -> bool:
    """Tell whether every entry holds. A search allows only a `share` of the noise, for room."""
    for function in problem.constraints:
        excess = excess_of(function, problem, outcome)
        if _broken(function, problem, outcome, excess, share).any():
            return False
    return True


def units_of(problem: NetworkProblem, outcome: Outcome) -> Floats:
    """Return a positive size for each of the `entries_of`, which changes with its unit."""
    units = []
    for function in problem.constraints:
        excess = excess_of(function, problem, outcome)
        nudged = [_nudged(function, problem, outcome, excess, name, -_NOISE) for name in _NUDGED]
        with np.errstate(invalid="ignore"):
            sizes = _finite(np.abs([excess, *(nudged - excess) / _NOISE])).max(axis=0)
        sizes = np.maximum(sizes, _change_with_links(function, problem, outcome, excess))
        units.append(np.where(sizes > 0, sizes, sizes.max(initial=0.0) or 1.0))
    return np.concatenate([(), *units])


def _broken(
    function: OwnFunction,
    problem: NetworkProblem,
    outcome: Outcome,
    excess: Floats,
    share: float = 1.0,
) -> Bools:
    """Return which entries do not hold. It takes no further call if none is over 0."""
    is_broken = excess > 0
    is_still = np.ones(len(excess), bool)
    noise = share * (_ROUNDING if problem.power_rule else _NOISE)
    for name in _NUDGED:
        if not is_broken.any():
            return is_broken
        at = partial(_nudged, function, problem, outcome, excess, name)
        up = at(noise)
        down = at(-noise)
        is_still &= (up == excess) & (down == excess)
        # It must move on the other side too, or else it has jumped, as a count of users does.
        is_broken &= ~((np.fmin(up, down) <= 0) & (up != excess) & (down != excess))
        # An equality such as |x| comes down to 0 only at the tip of its V.
        for entry in np.flatnonzero(is_broken & np.isfinite(up + down) & (up + down > 3 * excess)):
            height = (up[entry] + down[entry]) / 2
            tip = at(noise * (down[entry] - up[entry]) / (2 * height))[entry]
            is_broken[entry] = not tip <= _TIP * min(up[entry], down[entry])
    if (is_broken & is_still).any():  # 0.1 times 3 links is a hair over 0.3
        rounding = _ROUNDING * _change_with_links(function, problem, outcome, excess)
        is_broken &= ~(is_still & (excess <= rounding))
    return is_broken


def _nudged(
    function: OwnFunction,
    problem: NetworkProblem,
    outcome: Outcome,
    excess: Floats,
    name: str,
    step: float,
) -> Floats:
    """Return the entries once the array `name` has changed by up to the fraction `step`."""
    arrays = {each: getattr(outcome, each) for each in _NUDGED}
    arrays[name] = arrays[name] * (1 + step * _uneven(arrays[name].shape))
    nudged = Outcome.of(problem, clusters=outcome.clusters, **arrays)
    return _probed(function, problem, nudged, excess)


@lru_cache(4)
def _uneven(shape: tuple[int, ...]) -> Floats:
    """Return fixed factors from ½ to 1, so that a difference between two users moves too."""
    golden = (np.sqrt(5) - 1) / 2
    fractions: Floats = np.arange(np.prod(shape)).reshape(shape) * golden % 1
    return frozen(1 - fractions / 2)


def _change_with_links(
    function: OwnFunction, problem: NetworkProblem, outcome: Outcome, excess: Floats
) -> Floats:
    """Return the lesser change of each entry between these links, and all or none, or else 0."""
    changes = []
    for clusters in (problem.candidates, np.zeros_like(problem.candidates)):
        other = Outcome.of(problem, outcome.user_sinr, outcome.powers_mw, clusters)
        with np.errstate(invalid="ignore"):
            changes.append(np.abs(_probed(function, problem, other, excess) - excess))
    return _finite(np.min(changes, axis=0, where=np.greater(changes, 0), initial=np.inf))


def _probed(
    function: OwnFunction, problem: NetworkProblem, outcome: Outcome, excess: Floats
) -> Floats:
    """Call a constraint on an answer that we made up, so a failure only gives NaN."""
    with contextlib.suppress(FunctionError), warnings.catch_warnings(action="ignore"):
        if len(result := function(problem, outcome).ravel()) == len(excess):
            return result
    return np.full(len(excess), np.nan)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _check(problem: NetworkProblem, answer: Evaluated) -> None:
    solution = answer.solution
    outcome = Outcome.of(problem, answer.user_sinr, solution.powers_mw, solution.clusters)
    for function in problem.constraints:
        excess = excess_of(function, problem, outcome)
        function.check_repeated(excess, excess_of(function, problem, outcome))
        is_broken = _broken(function, problem, outcome, excess)
        if is_broken.any():
            entry = np.where(is_broken, excess, 0).argmax()
            place = f" in its entry {entry}" * (len(excess) > 1)
            raise Outage(
                f"it breaks the constraint {function} by {excess[entry]:.4g}{place}", answer
            )


OWN = Constraint(trait="constraints", pose=lambda network, _: network.constraints, check=_check)


def excess_of(function: OwnFunction, problem: BaseProblem, outcome: Outcome) -> Floats:
    """Call a constraint, and return its entries in a row."""
    result = function(problem, outcome).ravel()
    if np.isnan(result).any():
        raise function.fault(f"returned NaN in its entry {np.isnan(result).argmax()}")
    return result
