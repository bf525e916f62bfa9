"""asv: the paper's problem. Every solver, by scheme and size, with its gap."""

from typing import Any

import cfbench

from .workloads import drops, gap, pose, warm_up

EXACT = ["policy-iteration", "fixed-point", "joint-lp", "spectral", "bisection"]
SOLVERS = [*EXACT, "full-power", "fractional", "strongest-ap"]
SCHEMES = ["fixed", "add-ap", "exhaustive"]
SIZES = ["small", "large"]
DROPS = 2

Figures = dict[tuple[str, str, str], tuple[int, float]]


class _Grid:
    params = (SOLVERS, SCHEMES, SIZES)
    param_names = ("solver", "scheme", "network")
    version = "1"


class _Solving(_Grid):
    def setup(self, solver: str, scheme: str, network: str) -> None:
        if _is_beyond(solver, scheme, network):
            raise NotImplementedError  # asv's word for "skip"
        self.problems = [pose(each, scheme=scheme) for each in drops(network, DROPS)]
        warm_up(solver)

    def solve(self, solver: str) -> None:
        for problem in self.problems:
            cfbench.solve(problem, solver)


class Speed(_Solving):
    """Solving the drops, without posing them."""

    def time_solve(self, solver: str, *_: str) -> None:
        self.solve(solver)


class Memory(_Solving):
    """On `small`, the peak would only be that of the imports."""

    params = (SOLVERS, ["fixed", "exhaustive"], ["large"])

    def peakmem_solve(self, solver: str, *_: str) -> None:
        self.solve(solver)


class Accuracy(_Grid):
    """The worst of the same drops, so that a fast wrong solver shows."""

    def setup_cache(self) -> Figures:
        figures = {}
        for key in ((s, m, n) for s in SOLVERS for m in SCHEMES for n in SIZES):
            if not _is_beyond(*key):
                problems = [pose(each, scheme=key[1]) for each in drops(key[2], DROPS)]
                solved = [(problem, cfbench.solve(problem, key[0])) for problem in problems]
                figures[key] = max(s.iterations for _, s in solved), max(gap(*p) for p in solved)
        return figures

    def setup(self, figures: Figures, solver: str, scheme: str, network: str) -> None:
        if (solver, scheme, network) not in figures:
            raise NotImplementedError

    def track_iterations(self, figures: Figures, *key: Any) -> int:
        return figures[key][0]

    def track_gap(self, figures: Figures, *key: Any) -> float:
        return figures[key][1]

    track_iterations.unit = "iterations"  # type: ignore[attr-defined]
    track_gap.unit = "relative gap"  # type: ignore[attr-defined]


def _is_beyond(solver: str, scheme: str, network: str) -> bool:
    if solver == "strongest-ap":
        return scheme == "fixed"
    return solver in ("spectral", "bisection") and network == "large" and scheme != "fixed"
