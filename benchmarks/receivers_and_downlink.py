"""The other receivers, the other models and the downlink. Each time has its gap beside it."""

from typing import Any

import cfbench

from .workloads import drops, gap, pose

# The network, its parameters, and the keywords of its problem.
UPLINKS: dict[str, tuple[str, dict[str, int], dict[str, Any]]] = {
    "lsfd": ("large", {}, {"combining": "lsfd"}),
    "mmse": ("large", {}, {"combining": "mmse"}),
    "equal, 3 of 36": ("large", {}, {"candidates": 36, "max_cluster": 3}),
    "lsfd, 3 of 10": ("large", {}, {"combining": "lsfd", "candidates": 10, "max_cluster": 3}),
    "covariances": ("textbook", {"scattering_deg": 15}, {"combining": "lsfd", "candidates": "dcc"}),
    "local-mmse": ("textbook", {}, {"local_combiner": "local-mmse", "realizations": 50}),
}
DOWNLINKS = {"small": ("small", 3), "textbook": ("textbook", 5), "all APs": ("1 antenna", 100)}


class Receivers:
    """From the network to the optimum."""

    params = (["policy-iteration", "fixed-point", "joint-lp"], list(UPLINKS))
    param_names = ("solver", "case")
    version = "1"

    def setup(self, solver: str, case: str) -> None:
        if solver != "policy-iteration" and case not in ("lsfd", "mmse"):
            raise NotImplementedError  # asv's word for "skip"
        name, parameters, self.keywords = UPLINKS[case]
        (self.network,) = drops(name, 1, **parameters)
        cfbench.solve(pose(drops(name, 1, users=2)[0], **self.keywords), solver)

    def time_solve(self, solver: str, _: str) -> None:
        cfbench.solve(pose(self.network, **self.keywords), solver)

    def track_gap(self, solver: str, _: str) -> float:
        problem = pose(self.network, **self.keywords)
        return gap(problem, cfbench.solve(problem, solver))

    track_gap.unit = "relative gap"  # type: ignore[attr-defined]


class DownlinkSpeed:
    params = (
        ["dual-newton", "cone-bisection", "apg", "equal-share", "proportional-share"],
        list(DOWNLINKS),
    )
    param_names = ("solver", "case")
    version = "1"

    def setup(self, solver: str, case: str) -> None:
        if solver != "dual-newton" and case != (
            "small" if solver == "cone-bisection" else "textbook"
        ):
            raise NotImplementedError
        name, candidates = DOWNLINKS[case]
        self.problem = pose(drops(name, 1)[0], candidates).downlink()
        cfbench.solve(pose(drops("small", 1, users=2)[0]).downlink(), solver)

    def time_solve(self, solver: str, _: str) -> None:
        cfbench.solve(self.problem, solver)

    def track_gap(self, solver: str, _: str) -> float:
        """Return a solver's gap, against the default solver's bound."""
        powers = cfbench.solve(self.problem, solver).powers_mw
        proof = cfbench.solve(self.problem)
        return cfbench.certify(self.problem, powers, multipliers=proof.multipliers).gap

    track_gap.unit = "relative gap"  # type: ignore[attr-defined]
