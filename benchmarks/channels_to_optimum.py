"""The default solver from channels to optimum, its yardstick, and the work around them."""

import numpy as np

import cfbench

from . import baseline
from .workloads import drops, gap, pose, warm_up

# The network, the candidates and the drops.
CASES = {
    "large, 5": ("large", 5, 20),
    "setup-3, 8": ("setup-3", 8, 5),
    "large, 12": ("large", 12, 5),
    "large, 36": ("large", 36, 5),
    "360x580, 5": ("360x580", 5, 1),
    "statistical, 5": ("textbook", 5, 20),
}


class _Cases:
    params: tuple[list[str], ...] = (list(CASES),)
    param_names = ("case",)
    version = "1"

    def setup(self, case: str) -> None:
        network, self.candidates, count = CASES[case]
        self.networks = drops(network, count)
        warm_up(candidates=self.candidates, users=580 if "580" in case else 2)

    def solved(self) -> list[tuple[cfbench.Problem, cfbench.Solution]]:
        problems = (pose(network, self.candidates) for network in self.networks)
        return [(problem, cfbench.solve(problem)) for problem in problems]


class ChannelsToOptimum(_Cases):
    def time_solve(self, _: str) -> None:
        for network in self.networks:
            cfbench.solve(pose(network, self.candidates))

    def peakmem_solve(self, case: str) -> None:
        self.time_solve(case)

    def track_iterations(self, _: str) -> int:
        return max(solution.iterations for _, solution in self.solved())

    def track_gap(self, _: str) -> float:
        return max(gap(*pair) for pair in self.solved())

    track_iterations.unit = "iterations"  # type: ignore[attr-defined]
    track_gap.unit = "relative gap"  # type: ignore[attr-defined]


class ManyDrops:
    """300 drops of `large` in one call."""

    params = ([1, 2],)
    param_names = ("threads",)
    version = "1"

    def setup(self, threads: int) -> None:
        if not hasattr(cfbench.Batch, "from_channels"):
            raise NotImplementedError  # asv skips that commit
        networks = drops("large", 300)
        self.h = np.array([each.h for each in networks])
        self.gains = np.array([each.gains for each in networks])
        self.time_solve(threads)

    def posed(self) -> cfbench.Batch:
        return cfbench.Batch.from_channels(self.h, gains=self.gains)

    def time_solve(self, threads: int) -> None:
        cfbench.solve(self.posed(), threads=threads)

    def track_gap(self, threads: int) -> float:
        batch = self.posed()
        return max(map(gap, batch.problems, cfbench.solve(batch, threads=threads)))

    track_gap.unit = "relative gap"  # type: ignore[attr-defined]


class Baseline(_Cases):
    params = (["large, 5", "setup-3, 8"],)

    def time_algorithm_1(self, _: str) -> None:
        for network in self.networks:
            baseline.algorithm_1(network, self.candidates)

    def track_error(self, _: str) -> float:
        """Return the baseline's worst relative error, against the default solver's SINR."""
        found = (baseline.algorithm_1(network, self.candidates)[0] for network in self.networks)
        return max(abs(a / b.sinr - 1) for a, (_, b) in zip(found, self.solved(), strict=True))

    track_error.unit = "relative error"  # type: ignore[attr-defined]


class Certificate(_Cases):
    def setup(self, case: str) -> None:
        super().setup(case)
        self.answers = self.solved()

    def time_certify(self, _: str) -> None:
        for pair in self.answers:
            gap(*pair)


class Generation:
    params = (["small", "large", "setup-3", "textbook", "three-slope", "hotspots", "stress"],)
    param_names = ("scenario",)
    version = "1"

    def setup(self, scenario: str) -> None:
        drops(scenario, 1)

    def time_100_drops(self, scenario: str) -> None:
        drops(scenario, 100)


class Startup:
    """Each returns code that asv times in a new interpreter."""

    version = "1"

    def timeraw_import(self) -> str:
        return "import cfbench"

    def timeraw_import_command_line(self) -> str:
        return "import cfbench.cli.app"
