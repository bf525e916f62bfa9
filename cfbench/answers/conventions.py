"""Other ways in which an answer's powers or precoders may be meant. They never change a score."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import AnyArray, Floats, highest_dbm, numbers
from ..core.errors import InputError
from ..core.noise import NEGLIGIBLE
from ..objectives.objective import WEIGHTED
from ..problems.base import BaseProblem, objective_of
from ..problems.network_problem import NetworkProblem
from ..problems.posing.precoding import Precoding
from ..problems.posing.user_powers import UserPowerProblem
from ..problems.types.both_links import limits_mw
from ..problems.types.catalogue import as_solution, type_of
from .comparison import Arrays
from .examination import examine

Answered = tuple[BaseProblem, Arrays]
_FAR_BETTER = 1.5  # times the value


class Convention(NamedTuple):
    """A way in which one of an answer's arrays may be meant."""

    array: str
    name: str  # it completes "the powers are ..."
    remedy: str
    convert: Callable[[Any, AnyArray], AnyArray]  # from the problem and the array, into ours
    flag: str = ""  # that has a file read so

    def applied(self, problem: BaseProblem, answer: Arrays) -> Arrays:
        with np.errstate(all="ignore"):  # the certificate refuses what is not finite
            return {**answer, self.array: self.convert(problem, np.asarray(answer[self.array]))}

    def advice(self, takes_flags: bool) -> str:
        return f"{self.name} ({f'give {self.flag}' if takes_flags and self.flag else self.remedy})"


def _times_limits(problem: NetworkProblem, fractions: AnyArray) -> AnyArray:
    if isinstance(problem, UserPowerProblem):
        return np.asarray(fractions * problem.pmax_mw)
    return np.asarray(fractions * problem.ap_pmax_mw[:, None])


def _from_coefficients(problem: NetworkProblem, eta: AnyArray) -> AnyArray:
    if problem.estimate_variances is None or eta.ndim < 2:
        raise InputError("only a downlink on estimates has such coefficients")
    return _times_limits(problem, eta * problem.estimate_variances * (problem.antennas or 1))


WATTS = Convention(
    "powers_mw", "watts", "multiply them by 1000", lambda _, p: p * 1000, "--powers-w"
)
FRACTIONS = Convention("powers_mw", "fractions of the limit", "multiply them by it", _times_limits)
DBM = Convention(
    "powers_mw",
    "dBm",
    "convert them to mW",
    lambda _, p: 10 ** (p.clip(max=1000) / 10),
    "--powers-dbm",
)
AMPLITUDES = Convention("powers_mw", "amplitudes", "square them", lambda _, x: x**2)
COEFFICIENTS = Convention(
    "powers_mw",
    "Ngo's coefficients η",
    "multiply them by the AP's limit, its antennas and the estimates' variances",
    _from_coefficients,
)
OF_PRECODERS = (
    Convention(
        "precoders",
        "interleaved over the APs",
        "put each AP's antennas in adjacent rows",
        lambda _, w: w.reshape(w.shape[1], len(w), -1).swapaxes(0, 1),
    ),
    Convention(
        "precoders",
        "conjugated",
        "user n receives hᴴw, so conjugate those designed for hᵀw",
        lambda _, w: w.conj(),
    ),
    Convention(
        "precoders",
        "in √W",
        "they are read in √mW, so multiply those for watts by √1000",
        lambda _, w: w * np.sqrt(1000),
    ),
    Convention(
        "precoders",
        "conjugated and in √W",
        "conjugate them, and for watts multiply them by √1000",
        lambda _, w: w.conj() * np.sqrt(1000),
    ),
)


def conventions_for(problem: BaseProblem, answer: Arrays) -> list[Convention]:
    """List the conventions that an answer's arrays could follow."""
    if not isinstance(problem, NetworkProblem):
        return []
    declared = {each.name for each in type_of(problem).arrays(problem)}
    every = (
        WATTS,
        FRACTIONS,
        DBM,
        AMPLITUDES,
        COEFFICIENTS,
        *OF_PRECODERS,
        *_turned(problem, answer),
    )
    return [each for each in every if each.array in declared and each.array in answer]


def _turned(problem: NetworkProblem, answer: Arrays) -> list[Convention]:
    """List the arrays whose shape does not tell the APs from the users."""
    square = (problem.users, problem.users)
    return [
        Convention(name, "by (user, AP)", "transpose them", lambda _, array: array.T)
        for name in ("powers_mw", "clusters")
        if problem.users > 1 and problem.gains.shape == square == np.shape(answer.get(name, ()))
    ]


def doubt_about_unit(
    problem: BaseProblem, answers: Sequence[Arrays], drops: Iterable[Answered], takes_flags: bool
) -> str:
    """Say so if powers look like watts, fractions of the limit or dBm. Otherwise return no text.

    `problem` is the first of the `drops`, which are posed only if the `answers` raise a suspicion.
    """
    powers = _numbers_in(answers, "powers_mw", "iuf")
    if not (isinstance(problem, NetworkProblem) and powers.any()) or problem.power_rule:
        return ""
    limit_mw = float(limits_mw(problem).max())
    limit_dbm = highest_dbm(limits_mw(problem))
    most = powers.max() / (1 + 1e-6)
    suspects = []
    is_negative = powers.min() < -NEGLIGIBLE * limit_mw
    if most <= limit_mw / 1000 and not is_negative:
        suspects = [WATTS, FRACTIONS]
    elif most <= 1 and not is_negative:
        suspects = [FRACTIONS] if limit_mw > 2 else []
    elif most <= limit_dbm and np.ptp(powers):
        suspects = [DBM]
    # Some power of a good answer is near its limit, unless the objective charges for power.
    is_near_in_dbm = isinstance(problem, UserPowerProblem) and most > limit_dbm - 3
    is_plain = DBM not in suspects or is_near_in_dbm
    if suspects and not (is_plain and objective_of(problem).kind in WEIGHTED):
        given, *others = _values(drops, suspects).T
        suspects = [
            each
            for each, values in zip(suspects, others, strict=True)
            if _improves(problem, values, given)
        ]
    if not suspects:
        return ""
    return (
        f"are read as mW, but the highest is {powers.max():.3g} and the limit {limit_mw:.4g} mW. "
        f"They look like {', or like '.join(each.advice(takes_flags) for each in suspects)}."
    )


def doubt_about_precoders(problem: BaseProblem, answer: Arrays, drops: Iterable[Answered]) -> str:
    """Say so if precoders have no power of their own, or would score far better another way.

    `problem` and `answer` are the first of the `drops`.
    """
    if not (isinstance(problem, Precoding) and _numbers_in([answer], "precoders", "iufc").any()):
        return ""
    w = np.asarray(answer["precoders"])
    if w.ndim != 3:  # the certificate refuses it
        return ""
    if any(_are_units((np.abs(w) ** 2).sum(axes)) for axes in ((0, 1), 1)):
        return (
            "have the norm 1, and so are scored with 1 mW each. If their powers are apart from "
            "them, multiply each by the square root of its power in mW."
        )
    return _far_better(list(drops), OF_PRECODERS)


def doubt_about_axes(problem: BaseProblem, answer: Arrays, drops: Iterable[Answered]) -> str:
    """Say so if a square array would score far better with its axes the other way round."""
    if not (isinstance(problem, NetworkProblem) and (turned := _turned(problem, answer))):
        return ""
    return _far_better(list(drops), turned)


def _are_units(energies: Floats) -> bool:
    sent = energies[energies > 0]
    return len(sent) > 1 and np.allclose(sent, 1, atol=1e-3)


def _far_better(drops: Sequence[Answered], conventions: Sequence[Convention]) -> str:
    objective = objective_of(drops[0][0])
    given, *others = np.median(_values(drops, conventions), axis=0).tolist()
    best = objective.best(others)
    is_far = objective.is_relative and objective.ratio(best, given) > _FAR_BETTER
    if not (is_far or given == objective.worst != best):
        return ""
    return (
        "are scored as given, but would score far better if they were meant "
        f"{conventions[others.index(best)].advice(False)}."
    )


def _numbers_in(answers: Sequence[Arrays], name: str, kinds: str) -> AnyArray:
    """Gather the finite entries of one array of the answers, where it holds numbers."""
    finite = [np.empty(0)]
    for answer in answers:
        with contextlib.suppress(InputError):  # the certificate says what is wrong with it
            array = numbers(answer.get(name, ()), name, kinds)
            finite.append(array[np.isfinite(array)])
    return np.concatenate(finite)


def _values(drops: Iterable[Answered], conventions: Sequence[Convention]) -> Floats:
    """Return each drop's value as given, and then under each convention."""
    return np.array([[achieved(*drop, each) for each in (None, *conventions)] for drop in drops])


def _improves(problem: BaseProblem, values: Floats, given: Floats) -> bool:
    """Tell whether the `values` are better than the `given` ones on more drops than worse."""
    rises = int((values > given).sum() - (values < given).sum())
    return rises < 0 if objective_of(problem).is_minimised else rises > 0


def achieved(problem: BaseProblem, answer: Arrays, convention: Convention | None = None) -> float:
    """Return an answer's value, which is the worst if it is refused."""
    try:
        meant = convention.applied(problem, answer) if convention else answer
        solution = as_solution(problem, meant)
        return examine(problem, solution, with_all_bounds=False).certificate.achieved
    except (ValueError, TypeError, LookupError):
        return objective_of(problem).worst
