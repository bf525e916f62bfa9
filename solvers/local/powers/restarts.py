"""The first climbs and the restarts of a search over the powers alone.

A baseline that chooses only links gets its powers from here. So without floors, any change of the
starts or of their random numbers would move scores that people cite.
"""

from collections.abc import Iterator

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.floors import shortfall
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import amended

from ...floors import infeasible_solution
from ..search import Effort, End, have_agreed, search
from .downlink import DownlinkLandscape
from .landscape import Landscape
from .starts import known_answers
from .uplink import UplinkLandscape

_WORK = 4e5  # about microseconds
_FIRST_RANDOM = 6
_MOST_BATCH = 24  # starts that climb together
_BATCH_NUMBERS = 2**22  # of their Z
_CLIMB_STEPS = 40  # as many as a climb usually takes
_PATIENCE = 160
_MOST_RESTARTS = 400
_FLOORED_PATIENCE = 12
_FEW_USERS = 24  # with more, the work allowed would reach only a few of them
_POLISHED = 3
_LOOKED_AT = 20  # ends, for each that is polished
_HIGH_SNR = 1e6  # above it, starts are also scattered down to the noise
_SCATTERED_BATCHES = 4
_PRECISE = 1e-7
_ROUGH = 1e-3


def best_powers(problem: EitherLink, budget: int | None) -> Solution:
    """Return the best answer of many climbs, without a bound."""
    fair = max_min_answer(problem)
    if fair and fair.sinr < 1:
        return infeasible_solution(problem, fair)
    landscape = _landscape_of(problem)
    answers = known_answers(problem, budget == 0, _is_costly(landscape))
    known = [landscape.point_of(each) for each in answers]
    with np.errstate(all="ignore"):
        if fair:
            points = _within_floors(landscape, known, landscape.point_of(fair), budget)
        else:
            points = _without_floors(landscape, known, budget)
    return _best_answer(landscape, points)


def powers_near(problem: EitherLink, start: Solution, is_precise: bool) -> Solution:
    """Return the end of one climb from `start`, without a bound."""
    fair = max_min_answer(problem)
    if fair and fair.sinr < 1:
        return infeasible_solution(problem, fair)
    landscape = _landscape_of(problem)
    point = landscape.within_limits(landscape.point_of(start)[None])[0]
    with np.errstate(all="ignore"):
        if fair:
            safe = landscape.point_of(fair)
            points = [safe, *landscape.polished(point, safe, _PRECISE if is_precise else _ROUGH)]
        else:
            points = [landscape.climbed(point[None])[0].answer]
            points += landscape.polished(points[0], None, _PRECISE) if is_precise else ()
    return _best_answer(landscape, points)


def _landscape_of(problem: EitherLink) -> Landscape:
    if isinstance(problem, UserPowerProblem):
        return UplinkLandscape(problem)
    return DownlinkLandscape(problem)


def _best_answer(landscape: Landscape, points: list[Floats]) -> Solution:
    best = max(map(landscape.answer, points), key=lambda each: each.value or 0.0)
    return amended(best, iterations=landscape.climbs)


def _is_costly(landscape: Landscape) -> bool:
    """Tell whether the first few climbs already take the default work."""
    return 50 * _FIRST_RANDOM * landscape.step_work > _WORK


def _is_loud(landscape: Landscape) -> bool:
    return not _is_costly(landscape) and bool(np.median(landscape.snrs_alone()) > _HIGH_SNR)


def _without_floors(landscape: Landscape, known: list[Floats], budget: int | None) -> list[Floats]:
    """Climb from many starts at a time, and return the points that are worth an answer."""
    rng = landscape.meter.rng
    is_quick = budget == 0 or _is_costly(landscape)
    size = int(np.clip(_BATCH_NUMBERS // landscape.problem.users**2, 1, _MOST_BATCH))
    drawn = landscape.random(rng, 0 if is_quick else _FIRST_RANDOM)
    firsts = landscape.climbed(landscape.within_limits(np.array([*known, *drawn])))
    patience = 0 if have_agreed(firsts) else _PATIENCE
    effort = Effort(_WORK, patience, size, _CLIMB_STEPS * landscape.step_work, _MOST_RESTARTS)

    def restart(best: Floats, rng: np.random.Generator, count: int) -> list[End[Floats]]:
        return landscape.climbed(landscape.redrawn(best, rng, count))

    ends = search(firsts, restart, landscape.meter, effort, budget, kept=_LOOKED_AT * _POLISHED)
    for _ in range(_SCATTERED_BATCHES if budget != 0 and _is_loud(landscape) else 0):
        ends += landscape.climbed(landscape.scattered(rng, size))
    kept = list(_distinct(landscape, ends, 1 if is_quick else _POLISHED))
    polished = (each for point in kept for each in landscape.polished(point, None, _PRECISE))
    return [*known, kept[0], *polished]


def _within_floors(
    landscape: Landscape,
    known: list[Floats],
    fair: Floats,
    budget: int | None,
) -> list[Floats]:
    """Search under floors, which `fair` meets, and return the points that are worth an answer.

    The quick climb knows no floors, so each start gets a rough polish.
    """

    def ends_from(start: Floats) -> list[End[Floats]]:
        return [landscape.end_at(each) for each in landscape.polished(start, fair, _ROUGH)]

    def restart(best: Floats, rng: np.random.Generator, _count: int) -> list[End[Floats]]:
        return ends_from(landscape.redrawn(best, rng, 1)[0])

    missed = shortfall(landscape.evaluate(np.array(known))[0], landscape.goal.floors).max(axis=1)
    meeting = [fair, *(point for point, most in zip(known, missed, strict=True) if most <= 1e-12)]
    firsts = ends_from(fair)
    is_loud = budget != 0 and _is_loud(landscape)
    if budget != 0:
        simplest = landscape.within_limits(np.array(known[::-1][:2]))
        starts = [end.answer for end in landscape.climbed(simplest)]
        if is_loud:
            scattered = landscape.climbed(landscape.scattered(landscape.meter.rng, 2 * _MOST_BATCH))
            starts += _distinct(landscape, scattered, _POLISHED)
        for start in starts:
            if budget is None and not is_loud and len(firsts) > 1 and have_agreed(firsts):
                break
            if budget is not None or landscape.meter.work <= _WORK:
                firsts += ends_from(start)
    work_left = _WORK - landscape.meter.work
    if budget != 0 and len(fair) <= _FEW_USERS:
        firsts += _favouring_each(landscape, fair)
    is_settled = len(firsts) > 1 and have_agreed(firsts) and not is_loud
    effort = Effort(landscape.meter.work + work_left, 0 if is_settled else _FLOORED_PATIENCE)
    firsts += map(landscape.end_at, meeting)
    best = search(firsts, restart, landscape.meter, effort, budget)[0].answer
    return [*meeting, best, *landscape.polished(best, fair, _PRECISE)]


def _favouring_each(landscape: Landscape, fair: Floats) -> Iterator[End[Floats]]:
    """Give the spare power to each user in turn, since the other starts seldom differ in that."""
    last_work = landscape.meter.work + 2 * _WORK
    for user in np.argsort(-landscape.snrs_alone()):
        if landscape.meter.work > last_work:
            return
        if (start := landscape.favouring(user, fair, _ROUGH)) is not None:
            yield from map(landscape.end_at, [start, *landscape.polished(start, fair, _ROUGH)])


def _distinct(landscape: Landscape, ends: list[End[Floats]], count: int) -> Iterator[Floats]:
    """Yield the best few points whose SINRs differ, and so are on the way to different optima."""
    seen: list[Floats] = []
    for end in sorted(ends, key=lambda end: -end.score)[: _LOOKED_AT * count]:
        rates = np.log1p(landscape.evaluate(end.answer[None])[0][0])
        if all(np.abs(rates - other).max() > 0.3 for other in seen):
            seen.append(rates)
            yield end.answer
            if len(seen) == count:
                return
