"""Cool a walk in stages, between which the multipliers of its `Lagrangian` move."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.kernels.modes import Mode, using
from cfbench.problems.base import floors_of
from cfbench.problems.posing.downlink import EitherLink

from ..dual_view import View
from ..lagrangian import Lagrangian
from ..search import Meter
from ..spots import Spot
from .arrays import MAX_MIN, SUM_RATE, Record, Rules, State
from .bookkeeping import WORK
from .coupling import coupling_of
from .schedules import Schedule
from .setting_up import aim_of, copied, walk_from
from .steps import MARGIN, anneal

_RATE = 0.2  # the fraction of their full step that the multipliers take in a stage
_STAGE_WORK = 700  # about microseconds
_STAGE_MOVES = 100  # where a function scores them
_MOVE_WORK = 15  # of calling the kernel and the merit, for each such move
_FEWEST_STAGES = 20
_SERVED = 1e-3  # of the highest SINR


class Annealing:
    """One annealing from a `start`, of which `view` is the view. `posed` has its pilots.

    Its loop is always compiled, since Python would take some hundred times as long.
    """

    def __init__(
        self,
        posed: EitherLink,
        rules: Rules,
        start: Spot,
        view: View,
        meter: Meter,
        rng: np.random.Generator,
    ) -> None:
        self.posed = posed
        self.meter = meter
        self.rng = rng
        self.walk = walk_from(coupling_of(posed, start.links, view), rules, start)
        self.kept = copied(self.walk.now)
        now = copied(self.walk.now)
        self.record = Record(np.full(1, np.inf), now.links, now.weights, now.powers)
        self.aim = aim_of(posed, is_scored_outside=True)
        self._work_out_first_sinrs()

    def for_objective(self, schedule: Schedule) -> list[Spot]:
        """Anneal for a built-in objective, and return the best spot on the way and the last."""
        users = self.posed.users
        self.aim = aim = aim_of(self.posed, is_scored_outside=False)
        self.record.value[0] = -np.inf
        asks = floors_of(self.posed) > 0
        is_max_min = aim.kind == MAX_MIN
        count = users if is_max_min else 1  # of the objective's entries; max-min has no floors
        merit = Lagrangian(count, np.ones(count + asks.sum()), users, schedule.stiffness[0])
        aim.log_targets[asks] = np.log(floors_of(self.posed)[asks]) + MARGIN
        if aim.kind == SUM_RATE:  # where few users make up the sum, each is a larger step of it
            served = np.count_nonzero(self.kept.sinr > _SERVED * self.kept.sinr.max())
            if 0 < 2 * served < users:
                schedule = schedule._replace(heat=schedule.heat * users / int(served))
        stages = max(int(schedule.work / _STAGE_WORK), _FEWEST_STAGES)
        for progress, temperature in self._stages(schedule, stages, merit):
            logs = np.log(self.kept.sinr + 1e-30)
            if is_max_min:
                entries = logs - np.log(aim.weights)
                merit.update(entries, _RATE)
                aim.log_targets[:] = merit.level(entries) + np.log(aim.weights)
                aim.multipliers[:] = merit.shares
            elif asks.any():
                merit.update(np.append(0.0, (aim.log_targets - logs)[asks]), _RATE)
                aim.multipliers[asks] = merit.multipliers
            self._anneal_until(schedule.work * progress, temperature, merit.stiffness)
            self.meter.spend(schedule.work / stages)
        best = [self._spot_of(self.record)] if self.record.value[0] > -np.inf else []
        return [*best, self._spot_of(self.kept)]

    def for_function(
        self, schedule: Schedule, results_of: Callable[[Spot, Floats], Floats], merit: Lagrangian
    ) -> list[Spot]:
        """Anneal as `for_objective` does, for the `merit` of `results_of` a spot and its SINRs.

        That function has to count its own work.
        """
        meter = self.meter
        now = self.walk.now
        counters = self.walk.scratch.counters
        best: list[Spot] = []
        record = -math.inf
        first_work = meter.work
        results = results_of(self._spot_of(self.kept), self.kept.sinr.copy())
        moves = schedule.work / (meter.work - first_work + _MOVE_WORK)
        stages = max(int(moves / _STAGE_MOVES), _FEWEST_STAGES)
        for progress, temperature in self._stages(schedule, stages, merit):
            merit.update(results, _RATE)
            score = merit(results)
            is_accepted = False
            while meter.work < first_work + schedule.work * progress:
                counters[WORK] = 0
                has_move = self._settle_and_propose(is_accepted)
                meter.spend(_MOVE_WORK + counters[WORK] / 1000)
                is_accepted = False
                if not has_move:
                    continue
                spot = self._spot_of(now)
                tried = results_of(spot, now.sinr.copy())
                tried_score = merit(tried)
                is_accepted = tried_score >= score - temperature * self.rng.exponential()
                if is_accepted:
                    results = tried
                    score = tried_score
                    if (value := merit.value_if_kept(tried)) > record:
                        best = [spot]
                        record = value
            self._settle_and_propose(is_accepted)
        return [*best, self._spot_of(self.kept)]

    def _work_out_first_sinrs(self) -> None:
        """Take the kernel's first step, which scores the state as it is, and no further one."""
        self._run(True, 1, 1.0, 1.0)

    def _anneal_until(self, work: float, temperature: float, stiffness: float) -> None:
        self._run(False, int(1000 * work), temperature, stiffness)

    def _settle_and_propose(self, is_accepted: bool) -> bool:
        """Keep or undo the last move, and tell whether `walk.now` holds another."""
        return self._run(is_accepted, 0, 1.0, 1.0)

    def _run(self, is_accepted: bool, last_work: int, temperature: float, stiffness: float) -> bool:
        arrays = self.walk, self.kept, self.aim, self.record
        with using(Mode.COMPILED):
            return anneal(*arrays, is_accepted, last_work, temperature, stiffness)

    def _stages(
        self, schedule: Schedule, stages: int, merit: Lagrangian
    ) -> Iterator[tuple[float, float]]:
        """Prepare each stage, and yield the fraction that is done after it, and its temperature."""
        kept = self.kept
        first, last = schedule.stiffness
        for stage in range(stages):
            self.rng.random(out=self.walk.scratch.draws)
            merit.stiffness = first * (last / first) ** (stage / stages)
            # Sums that are only ever updated lose digits.
            noise = 1.0 if self.walk.coupling.is_downlink else (kept.weights**2).sum(axis=1)
            kept.interference[:] = kept.powers @ kept.heard + noise
            if self.walk.coupling.is_downlink:
                aps = self.walk.rules.aps.ravel()
                kept.ap_powers[:] = np.bincount(aps, kept.sent.ravel(), len(kept.ap_powers))
            yield (stage + 1) / stages, schedule.heat / schedule.cooling ** (stage / stages)

    def _spot_of(self, state: State | Record) -> Spot:
        if self.walk.coupling.is_downlink:
            return Spot(state.links.copy(), state.weights * np.sqrt(state.powers)[:, None])
        return Spot(state.links.copy(), state.powers.copy())
