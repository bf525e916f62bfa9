"""The climb of a design's continuous variables, while its discrete ones stay."""

import contextlib
import warnings
from functools import cache
from itertools import islice

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.core.own import FunctionError
from cfbench.objectives.objective import Kind

from ..climbing import PROBE_WORK, Ascended, Patch, Probe, climb, smooth_ascent
from ..kinks import MOST_UNKNOWNS, Curvature, kinked_ascent
from ..lagrangian import Lagrangian
from ..results import LOWEST
from .landscape import LEAST_SIZE, NO_ANSWER, Landscape, Measured

ROUGH = 1e-4
PRECISE = 1e-7
_FAINT = 1e-4  # of the largest unknown
_RESCALED = 10.0
_ROUNDS = 200
_STEPS = 25  # between two updates of the multipliers
_MEMORY = 30
STIFFNESS = 3.0
_FIRST_STEP = 1.0
_GROWTH = 10.0
_CLOSE = 0.03  # a climb that is within this of the best value goes on anyway
_HOPE = 3.0  # times what the last round has gained: the most that a climb may yet gain
_RESTORING_STEPS = 12
_PROBE = 1e-4  # the step in every unknown that shows how fast a result moves


class Climber:
    """The `samples` show the size of any result that the continuous variables do not move."""

    def __init__(
        self, landscape: Landscape, samples: list[Measured], are_logarithms: bool = False
    ) -> None:
        self.landscape = landscape
        self.meter = landscape.meter
        self.last_merit: Lagrangian | None = None  # with the multipliers of the last climb
        entries = samples[0].entries
        results = np.array([each.results for each in samples])
        # A value that only marks an answer as worthless says nothing of the others' size.
        are_feasible = np.array([[each.is_feasible] for each in samples])
        is_counted = results > LOWEST
        is_counted[:, :entries] &= are_feasible | (results[:, :entries] > NO_ANSWER)
        self._sizes = np.array(
            [_spread(*each) for each in zip(results.T, is_counted.T, strict=True)]
        )
        # The change of the value that counts as 100%. Our own values are logarithms.
        self._has_unit = not are_logarithms and landscape.objective.kind == Kind.OWN
        self.value_unit = float(np.median(self._sizes[:entries])) if self._has_unit else 1.0

    def slopes_at(self, at: Measured) -> Floats:
        """Estimate how much each result moves if every unknown changes by its own size."""
        count = self.landscape.space.unknown_count
        if not count:
            return np.zeros(len(at.results))
        steps = _PROBE * np.random.default_rng(0).standard_normal((4, count))
        steps *= np.abs(at.code.unknowns).clip(LEAST_SIZE, 1)
        return np.asarray(np.abs(self.landscape.changes(at, steps)).mean(axis=0) / _PROBE)

    def merit_at(self, start: Measured, margin: float, stiffness: float = STIFFNESS) -> Lagrangian:
        """Scale the results by their slopes at `start`, so that their units do not matter."""
        entries = start.entries
        slopes = self.slopes_at(start)
        # One that hardly moves now, as a power at its limit does, is scaled by its distance from 0.
        units = np.where(slopes > 0, np.maximum(slopes, 0.1 * np.abs(start.results)), self._sizes)
        # A user's value may end far below that of any random start, as the least power does.
        own_unit = units[start.results[:entries].argmin()] if self._has_unit else np.inf
        units[:entries] = min(self.value_unit, own_unit)
        margins = np.where(slopes[entries:] > 0, margin, 0.0)
        return Lagrangian(entries, 1 / units, self.landscape.problem.users, stiffness, margins)

    def climbed(
        self, start: Measured, work: float, tol: float = ROUGH, to_beat: float = -np.inf
    ) -> Measured:
        """Climb for about that `work`, and return the best answer on the way.

        It gives up once its pace shows that it will not reach the value `to_beat`.
        """
        if not self.landscape.space.unknown_count:
            return start
        last_work = self.meter.work + work
        best = start
        further: Measured | None = start
        while further:
            end, further = self._in_one_scale(self._folded(further), last_work, tol, to_beat)
            best = max(best, end, key=lambda each: each.rank)
        return best

    def _folded(self, at: Measured) -> Measured:
        """Bring a faint power's unknown from near π to near 0, since steps go by its size."""
        code = self.landscape.space.folded(at.code)
        is_same = np.array_equal(code.unknowns, at.code.unknowns)
        return at if is_same else self.landscape.measure(code)

    def _in_one_scale(
        self, start: Measured, last_work: float, tol: float, to_beat: float
    ) -> tuple[Measured, Measured | None]:
        """Return the best answer, and where to go on if a result's scale no longer fits.

        That is so where a constraint allows a power far less than its kind does.
        """
        count = self.landscape.space.unknown_count
        merit = self.last_merit = self.merit_at(start, tol)
        learnt = Curvature(
            min(_FIRST_STEP, float(np.linalg.norm(start.code.unknowns)) or 1.0), _GROWTH
        )
        # Without multipliers, a round only shows the pace, and a short one shows it sooner.
        steps = min(_STEPS, 8 + count // 4 if len(start.results) > 1 else 4 + count // 16)

        step_work = max(self.landscape.gradient_work, self.landscape.measure_work + PROBE_WORK)

        def ascent(patch: Patch[Measured], merit: Lagrangian) -> Ascended[Measured]:
            gradients = (last_work - self.meter.work) // self.landscape.gradient_work + 1
            most = int(min(steps, max(gradients, 1)))
            if count > MOST_UNKNOWNS:
                origin = merit(patch.probe(patch.start).results)
                return smooth_ascent(patch, merit, 4 * most, tol / 100, _MEMORY, origin)
            until = self.meter.work + most * step_work
            return Ascended(kinked_ascent(patch, merit, tol, self.meter, until, learnt, 10))

        best = now = start
        before = -np.inf
        for end in islice(climb(self._patch, ascent, start, merit, tol), _ROUNDS):
            now = end.answer
            best = max(best, now, key=lambda each: each.rank)
            estimate = merit(now.results) / merit.weight / merit.scales[0]
            if estimate + _HOPE * abs(estimate - before) < to_beat - _CLOSE / merit.scales[0]:
                return best, None
            if self.meter.work > last_work:
                break
            if self.landscape.problem.constraints or self._has_unit:
                ratios = self.merit_at(now, tol).scales / merit.scales
                if max([ratios[0], *ratios[now.entries :][merit.multipliers > 0]]) > _RESCALED:
                    return best, now
            before = estimate
        ends = best, self._restored(now, merit), self._without_faint(now)
        return max(ends, key=lambda each: each.rank), None

    def _patch(self, now: Measured) -> Patch[Measured]:
        landscape = self.landscape

        def probe(unknowns: Floats) -> Probe[Measured]:
            self.meter.spend(PROBE_WORK)
            is_start = np.array_equal(unknowns, now.code.unknowns)
            code = now.code._replace(unknowns=unknowns.copy())
            measured = now if is_start else landscape.measure(code)
            gradient = cache(lambda: landscape.gradient(measured))
            return Probe(measured, measured.results, lambda slopes: gradient()(slopes))

        return Patch(now.code.unknowns, -np.inf, np.inf, probe)

    def _without_faint(self, now: Measured) -> Measured:
        """Set to 0 what is nearly so, which no climb reaches. A function may fail there."""
        unknowns = now.code.unknowns
        is_faint = np.abs(unknowns) < _FAINT * np.abs(unknowns).max()
        with contextlib.suppress(FunctionError), warnings.catch_warnings(action="ignore"):
            if is_faint.any():
                return self.landscape.measure(now.code._replace(unknowns=unknowns * ~is_faint))
        return now

    def _restored(self, now: Measured, merit: Lagrangian) -> Measured:
        """Take Newton steps towards the constraints, since a climb nears them from outside."""
        scales = merit.scales[now.entries :]
        for _ in range(_RESTORING_STEPS):
            if now.is_feasible or not (now.excess > 0).any():
                break
            missed = np.maximum(now.excess * scales + merit.margins, 0)
            slopes = np.append(np.zeros(now.entries), missed * scales)
            uphill = np.nan_to_num(self.landscape.gradient(now)(slopes))
            if not 0 < missed @ missed < uphill @ uphill:  # it is too far for Newton's method
                break
            unknowns = now.code.unknowns - uphill * (missed @ missed) / (uphill @ uphill)
            now = self.landscape.measure(now.code._replace(unknowns=unknowns))
        return now


def _spread(samples: Floats, is_counted: Bools) -> float:
    """Return a positive size of the differences between these samples of one result."""
    samples = samples[is_counted]
    if not len(samples):
        return 1.0
    sizes = np.ptp(np.percentile(samples, [25, 75])), np.ptp(samples), abs(samples[0]), 1.0
    return float(next(filter(None, sizes)))
