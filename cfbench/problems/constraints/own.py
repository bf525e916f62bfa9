"""Constraints that are a user's functions.

An entry has a unit that we do not know. So one that is over 0 holds only if it comes down to 0 on
an answer that differs by no more than a numerical solver's noise.
"""

import contextlib
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, read_only
from ...core.own import FunctionError, OwnFunction
from ...models.design import Values
from ...objectives.outcome import Outcome, PartlyKnown, Unknown
from ..base import BaseProblem, Nudge
from ..evaluated import Evaluated
from .constraint import Constraint, Outage

NOISE = 1e-6  # the fraction by which the powers or the SINRs may be off
_ROUNDING = 1e-12  # the same where a rule fixes the powers, and for what depends on the links alone
_TIP = 1e-5  # of a V's height a step away: what rounding and curvature leave at its tip
NEAR = 1e-4  # of its `units_of`: an entry that is further over 0 is not worth a closer look


def entries_of(problem: BaseProblem, outcome: Outcome) -> Floats:
    """Return the entries of all the constraints in a row."""
    return np.concatenate([(), *(excess_of(f, problem, outcome) for f in problem.constraints)])


def keeps_constraints(
    problem: BaseProblem,
    outcome: Outcome,
    share: float = 1.0,
    functions: Sequence[OwnFunction] | None = None,
) -> bool:
    """Tell whether every entry holds. A search allows only a `share` of the noise, for room."""
    for function in problem.constraints if functions is None else functions:
        excess = excess_of(function, problem, outcome)
        if _broken(function, problem, outcome, excess, share).any():
            return False
    return True


def units_of(problem: BaseProblem, outcome: Outcome) -> Floats:
    """Return a positive size for each of the `entries_of`, which changes with its unit."""
    units = []
    nudges = problem._nudges(outcome)
    for function in problem.constraints:
        excess = excess_of(function, problem, outcome)
        nudged = [_nudged(function, problem, excess, each, -NOISE) for each in nudges]
        with np.errstate(invalid="ignore"):
            slopes = [(each - excess) / NOISE for each in nudged]
            sizes = _finite(np.abs([excess, *slopes])).max(axis=0)
        sizes = np.maximum(sizes, _change_to_extremes(function, problem, outcome, excess))
        units.append(np.where(sizes > 0, sizes, sizes.max(initial=0.0) or 1.0))
    return np.concatenate([(), *units])


def _broken(
    function: OwnFunction,
    problem: BaseProblem,
    outcome: Outcome,
    excess: Floats,
    share: float = 1.0,
) -> Bools:
    """Return which entries do not hold. It takes no further call if none is over 0."""
    is_broken = excess > 0
    is_still = np.ones(len(excess), bool)
    noise = share * (_ROUNDING if problem.power_rule else NOISE)
    for nudge in problem._nudges(outcome) if is_broken.any() else ():
        if not is_broken.any():
            return is_broken
        at = partial(_nudged, function, problem, excess, nudge)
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
        rounding = _ROUNDING * _change_to_extremes(function, problem, outcome, excess)
        is_broken &= ~(is_still & (excess <= rounding))
    return is_broken


def _nudged(
    function: OwnFunction, problem: BaseProblem, excess: Floats, nudge: Nudge, step: float
) -> Floats:
    return _probed(function, problem, nudge(step), excess)


def _change_to_extremes(
    function: OwnFunction, problem: BaseProblem, outcome: Outcome, excess: Floats
) -> Floats:
    """Return the lesser change of each entry between this answer and its extremes, or else 0."""
    changes = [np.zeros(len(excess))]
    for other in problem._extremes(outcome):
        with np.errstate(invalid="ignore"):
            changes.append(np.abs(_probed(function, problem, other, excess) - excess))
    return _finite(np.min(changes, axis=0, where=np.greater(changes, 0), initial=np.inf))


def _probed(
    function: OwnFunction, problem: BaseProblem, outcome: Outcome, excess: Floats
) -> Floats:
    """Call a constraint on an answer that we made up, so a failure only gives NaN."""
    with contextlib.suppress(FunctionError), warnings.catch_warnings(action="ignore"):
        if len(result := function(problem, outcome).ravel()) == len(excess):
            return result
    return np.full(len(excess), np.nan)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _check(problem: BaseProblem, answer: Evaluated) -> None:
    outcome = answer.outcome(problem)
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


def on_variables_alone(function: OwnFunction, design: BaseProblem, values: Values) -> Floats | None:
    """Return a design's constraint's entries, or None if it reads more than the variables."""
    outcome: Any = PartlyKnown(variables={k: read_only(np.asarray(v)) for k, v in values.items()})
    try:
        return excess_of(function, design, outcome)
    except Unknown:
        return None
