"""The move that needs no slope: a walk by Metropolis's rule, ever cooler."""

import math
from typing import Any

import numpy as np

from ..lagrangian import Lagrangian
from .landscape import Landscape, Measured
from .moves import with_other_level, with_shifted_unknowns
from .space import Code

_CALIBRATING_STEPS = 12
_COOLING = 5.0
_HOTTEST = 0.25  # of a small change of the merit by one step
_SWEEPS = 30  # how often a walk may try each change of one entry
_STEP_WORK = 30.0


class Walker:
    """It changes the levels, and if it `moves_unknowns` also those."""

    def __init__(self, landscape: Landscape, moves_unknowns: bool) -> None:
        self.landscape = landscape
        self.space = space = landscape.space
        self.moves_unknowns = moves_unknowns
        self._level_changes = int(np.minimum(space.level_counts - 1, 8).sum())
        self._changes = self._level_changes + 4 * space.unknown_count * moves_unknowns
        self._merits: dict[bytes, float] = {}  # of the levels that were tried

    @property
    def whole_work(self) -> float:
        """The most that a walk takes if nothing cuts it short."""
        return _SWEEPS * self._changes * self.landscape.measure_work

    def walked(
        self, start: Measured, merit: Lagrangian, work: float, rng: np.random.Generator
    ) -> Measured:
        """Walk for at most that `work`, and return the best other answer on the way."""
        meter = self.landscape.meter
        first_work = meter.work
        best = start
        record: Any = (False, -math.inf)
        is_climbed = bool(self.space.unknown_count)
        if is_climbed:  # a climb has changed what the levels are worth
            self._merits = {start.code.levels.tobytes(): merit(start.results)}
        else:
            record = start.rank

        def merit_of(code: Code) -> float:
            nonlocal best, record
            meter.spend(_STEP_WORK)
            key = code.levels.tobytes()
            if self.moves_unknowns or key not in self._merits:
                measured = self.landscape.measure(code)
                self._merits[key] = merit(measured.results)
                # Where a climb follows, the merit says what that may reach.
                promise = (False, self._merits[key]) if is_climbed else measured.rank
                if promise > record:
                    best = measured
                    record = promise
            return self._merits[key]

        code = start.code
        now = merit(start.results)
        tried = np.array([merit_of(self._neighbour(code, rng)) for _ in range(_CALIBRATING_STEPS)])
        changes = np.abs(tried - now)[tried != now]
        small = min(np.quantile(changes, 0.3), merit.weight) if len(changes) else 0.1 * merit.weight
        hottest = _HOTTEST * small * 10 ** rng.uniform(-0.3, 0.3)
        steps = _SWEEPS * self._changes
        for step in range(steps):
            progress = max(step / steps, (meter.work - first_work) / work)
            if progress >= 1:
                break
            other = self._neighbour(code, rng)
            least = now + hottest * _COOLING**-progress * math.log(1 - rng.random())
            if (found := merit_of(other)) > least:
                code = other
                now = found
        return best

    def _neighbour(self, code: Code, rng: np.random.Generator) -> Code:
        if rng.random() * self._changes < self._level_changes:
            return code._replace(levels=with_other_level(self.landscape, code.levels, rng))
        return code._replace(unknowns=with_shifted_unknowns(code.unknowns, rng))
