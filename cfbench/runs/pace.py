"""Say early when one of the solvers that we have chosen will take minutes."""

import logging
from collections import defaultdict

import pyarrow as pa

_LONG_S = 90.0
_EVIDENCE_S = 2.0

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
