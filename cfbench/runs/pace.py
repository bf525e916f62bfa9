"""Say early when one of the solvers that we have chosen will take minutes."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import pyarrow as pa

from ..studies.study import Study
from .sizes import is_quick_in_numpy

_LONG_S = 90.0
_EVIDENCE_S = 2.0

_MOST_ONE_OFFS = 6
log = logging.getLogger("cfbench")


class Pace:
    def __init__(self, rows: int, workers: int) -> None:
        self.rows = rows
        self.workers = workers
        self.done = 0
        self.has_spoken = False
        self.seconds: defaultdict[str, float] = defaultdict(float)

    def add(self, table: pa.Table) -> None:
        if self.has_spoken:
            return
        self.done += len(table)
        for solver, seconds in zip(
            *table.select(["solver", "seconds"]).to_pydict().values(), strict=True
        ):
            self.seconds[solver] += seconds or 0.0
        spent = sum(self.seconds.values())
        expected = spent * self.rows / self.done / self.workers
        if spent > _EVIDENCE_S and expected > _LONG_S and len(self.seconds) > 1:
            slowest = max(self.seconds, key=self.seconds.__getitem__)
            self.has_spoken = True
            others = ",".join(name for name in self.seconds if name != slowest)
            log.warning(
                f"This run will take about {expected / 60:.0f} minutes, and {slowest} takes "
                f"{self.seconds[slowest] / spent:.0%} of that. To leave it out, add "
                f"--solvers {others}"
            )


def is_one_off(studies: Sequence[Study]) -> bool:
    """Whether plain NumPy solves them all sooner than the kernels would compile."""
    if sum(map(len, studies)) > _MOST_ONE_OFFS:
        return False
    for study in studies:
        drop = study.drops[0]
        for setting in study.settings:
            problem = study.instance(
                study.drawn.get(drop) or study.source.network(drop), setting, drop
            ).problem
            if not is_quick_in_numpy(problem):
                return False
    return True
