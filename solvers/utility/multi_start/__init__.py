"""The default solver where an objective has no proof: the best of many local searches."""

from collections.abc import Iterator

import numpy as np

from cfbench import Solution
from cfbench.certificates.bounds.catalogue import prior_bound
from cfbench.core.arrays import Floats, whole
from cfbench.objectives.objective import UTILITIES, Kind
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.floors import shortfall
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import amended

from ...claims import is_proven
from ...declaring import solves
from ...floors import infeasible_solution
from .downlink import DownlinkLandscape
from .landscape import Landscape
from .starts import known_answers
from .uplink import UplinkLandscape

_SEED = 0
_FIRST_RANDOM = 6
_MOST_ROUND = 24  # starts that climb together
_ROUND_NUMBERS = 2**22  # of their Z
_DEFAULT_WORK = 4e5  # about microseconds
_DEFAULT_STARTS = 400
_PATIENCE = 160  # starts without a gain, after which the default search ends
_AGREED = 1e-3  # for each user, between the values of two climbs
_POLISHED = 3
_FLOORED_STARTS = 12
_HIGH_SNR = 1e6  # above it, starts are also scattered down to the noise
_SCATTERED_ROUNDS = 4
_PRECISE = 1e-7
_ROUGH = 1e-3


@solves(
    Cases(("uplink", "downlink"), (*UTILITIES, Kind.EFFICIENCY), limits=("shares", "floors")),
    default=True,
    quickly=(("budget", 0),),
)
def multi_start(problem: EitherLink, *, budget: int | None = None) -> Solution:
    """Other objectives, without a proof: the best of many local searches.

    It starts from the max-min answer, from WMMSE's, from simple rules and from the answer under the
    next simpler scheme. Unless those agree with a few random starts, it goes on to switch users of
    its best answer on and off. The starts are seeded, so the answer is the same on every run.

    budget: the further starts; by default up to 400, within about half a second's work
    """
    budget = None if budget is None else whole(budget, "budget", least=0)
    fair = max_min_answer(problem)
    if fair and fair.sinr < 1:
        return infeasible_solution(problem, fair)
    landscape = (
        UplinkLandscape(problem)
        if isinstance(problem, UserPowerProblem)
        else DownlinkLandscape(problem)
    )
    known = [
        landscape.point_of(each)
        for each in known_answers(problem, budget == 0, _is_costly(landscape))
    ]
    rng = np.random.default_rng(_SEED)
    with np.errstate(all="ignore"):
        if fair:
            points, starts = _within_floors(landscape, known, landscape.point_of(fair), rng, budget)
        else:
            points, starts = _without_floors(landscape, known, rng, budget)
    best = max(map(landscape.answer, points), key=lambda each: each.value or 0.0)
    if budget == 0:
        return amended(best, iterations=starts)
    value = best.value or 0.0
    upper = prior_bound(problem)
    if is_proven(problem, value, upper):
        return amended(best, status="optimal", upper=max(upper, value), iterations=starts)
    return amended(best, status="feasible", upper=upper, iterations=starts)


def _is_costly(landscape: Landscape) -> bool:
    """Tell whether the first few climbs already take the default work."""
    return 50 * _FIRST_RANDOM * landscape.step_work > _DEFAULT_WORK


def _is_loud(landscape: Landscape) -> bool:
    return not _is_costly(landscape) and landscape.typical_snr() > _HIGH_SNR


def _without_floors(
    landscape: Landscape, known: list[Floats], rng: np.random.Generator, budget: int | None
) -> tuple[list[Floats], int]:
    """Climb from many starts, and return the points worth an answer and the number of starts."""
    users = landscape.problem.users
    size = int(np.clip(_ROUND_NUMBERS // users**2, 1, _MOST_ROUND))
    is_costly = _is_costly(landscape)
    drawn = landscape.random(rng, 0 if budget == 0 or is_costly else _FIRST_RANDOM)
    points, values = landscape.climbed(landscape.within_limits(np.array([*known, *drawn])))
    first = len(points)
    wanted = _DEFAULT_STARTS if budget is None else budget
    if budget is None and np.ptp(values) <= _AGREED * users:
        wanted = 0
    last_gain = first
    while (left := wanted - len(points) + first) > 0:
        is_spent = landscape.work > _DEFAULT_WORK or len(points) - last_gain >= _PATIENCE
        if budget is None and is_spent:
            break
        if budget is None:
            left = min(left, int((_DEFAULT_WORK - landscape.work) / (40 * landscape.step_work)) + 1)
        starts = _variations(landscape, points[values.argmax()], rng, min(size, left))
        more, reached = landscape.climbed(starts)
        if reached.max() > values.max() + _AGREED * users:
            last_gain = len(points) + len(more)
        points = np.concatenate([points, more])
        values = np.concatenate([values, reached])
    for _ in range(_SCATTERED_ROUNDS if budget != 0 and _is_loud(landscape) else 0):
        more, reached = landscape.climbed(landscape.scattered(rng, size))
        points = np.concatenate([points, more])
        values = np.concatenate([values, reached])
    kept = list(_distinct(landscape, points, values, 1 if budget == 0 or is_costly else _POLISHED))
    polished = (landscape.polished(point, None, _PRECISE) for point in kept)
    return [*known, kept[0], *(each for each in polished if each is not None)], len(points)


def _within_floors(
    landscape: Landscape,
    known: list[Floats],
    fair: Floats,
    rng: np.random.Generator,
    budget: int | None,
) -> tuple[list[Floats], int]:
    """Search under floors, and return the points worth an answer and the number of starts.

    The quick climb knows no floors, so each start gets a rough polish.
    """
    sinr = landscape.evaluate(np.array(known))[0]
    meeting = [
        fair,
        *(
            p
            for p, user_sinr in zip(known, sinr, strict=True)
            if shortfall(user_sinr, landscape.goal.floors).max() <= 1e-12
        ),
    ]
    points = list(meeting)
    values = [_value(landscape, point) for point in points]
    reached: list[float] = []
    starts = [fair, *landscape.climbed(landscape.within_limits(np.array(known[::-1][:2])))[0]]
    is_loud = budget != 0 and _is_loud(landscape)
    if is_loud:
        scattered, reach = landscape.climbed(landscape.scattered(rng, 2 * _MOST_ROUND))
        starts += _distinct(landscape, scattered, reach, _POLISHED)
    wanted = len(starts) + (_FLOORED_STARTS if budget is None else budget)
    for _ in range(1 if budget == 0 else wanted):
        start = (
            starts.pop(0)
            if starts
            else _variations(landscape, points[np.argmax(values)], rng, 1)[0]
        )
        if (point := landscape.polished(start, fair, _ROUGH)) is not None:
            points.append(point)
            values.append(_value(landscape, point))
            reached.append(values[-1])
        agree = len(reached) > 1 and np.ptp(reached) <= _AGREED * landscape.problem.users
        if budget is None and ((agree and not is_loud) or landscape.work > _DEFAULT_WORK):
            break
    best = points[int(np.argmax(values))]
    last = landscape.polished(best, fair, _PRECISE)
    return [*meeting, best, *([] if last is None else [last])], len(reached)


def _value(landscape: Landscape, point: Floats) -> float:
    points = point[None]
    return float(landscape.goal(landscape.evaluate(points)[0], landscape.radiated(points)).value[0])


def _variations(landscape: Landscape, best: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Draw starts near `best`: some users get random powers, and others are all but off."""
    users = len(best)
    along = (count, users, *[1] * (best.ndim - 1))
    # From one or two users to all of them, evenly on a logarithmic scale.
    changed = (1 / users) ** rng.random((count, 1)) * 1.5
    is_new = rng.random((count, users)) < changed
    is_new[np.arange(count), rng.integers(users, size=count)] = True
    is_off = is_new & (rng.random((count, users)) < rng.uniform(0, 0.6, (count, 1)))
    points = np.where(is_new.reshape(along), landscape.random(rng, count), best)
    return landscape.within_limits(points * np.where(is_off, 1e-5, 1).reshape(along))


def _distinct(landscape: Landscape, points: Floats, values: Floats, count: int) -> Iterator[Floats]:
    """Yield the best few points whose SINRs differ, and so are on the way to different optima."""
    seen: list[Floats] = []
    for index in np.argsort(-values, kind="stable")[: 20 * count]:
        rates = np.log1p(landscape.evaluate(points[index, None])[0][0])
        if all(np.abs(rates - other).max() > 0.3 for other in seen):
            seen.append(rates)
            yield points[index]
            if len(seen) == count:
                return
