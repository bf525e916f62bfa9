"""asv: the problems beyond the paper's, from channels or gains to the answer."""

from typing import Any

import cfbench

from .workloads import drops, gap, pose

# The network, its candidates, the scheme, and further keywords.
CASES: dict[str, tuple[str, int, str, dict[str, Any]]] = {
    "product-sinr": ("textbook", 5, "fixed", {"objective": "product-sinr"}),
    "proportional-fair": ("textbook", 5, "fixed", {"objective": "proportional-fair"}),
    "sum-se": ("textbook", 5, "fixed", {"objective": "sum-se"}),
    "sum-se, proven": ("small", 3, "fixed", {"objective": "sum-se"}),
    "least-power": ("textbook", 5, "exhaustive", {"objective": "least-power", "min_sinr_db": -3}),
    "least-power, downlink": (
        "textbook",
        5,
        "fixed",
        {"objective": "least-power", "min_sinr_db": 0},
    ),
    "energy-efficiency, downlink": ("textbook", 5, "fixed", {"objective": "energy-efficiency"}),
    "sum-se, floors": ("textbook", 5, "fixed", {"objective": "sum-se", "min_sinr_db": -6}),
    "pilots": ("textbook", 5, "fixed", {"combining": "lsfd", "choose_pilots": True}),
    "mmse on estimates": ("textbook", 5, "fixed", {"combining": "mmse", "realizations": 100}),
    "precoding": ("24x9", 24, "fixed", {}),
    "max-load": ("small", 3, "exhaustive", {"max_load": 1}),
    "mmse, all APs": ("large", 36, "fixed", {"combining": "mmse"}),
    "lsfd, all APs": ("textbook", 100, "fixed", {"combining": "lsfd"}),
    "fixed, all APs": ("large", 36, "fixed", {}),
    "fixed, all APs, statistical": ("textbook", 100, "fixed", {}),
}


class Problems:
    params = (list(CASES),)
    param_names = ("case",)
    timeout = 300

    def setup(self, case: str) -> None:
        self.networks = drops(CASES[case][0], 3)
        self.time_solve(case)

    def problems(self, case: str) -> list[Any]:
        _, candidates, scheme, more = CASES[case]
        built = [pose(network, candidates, scheme, **more) for network in self.networks]
        if case == "precoding":
            return [each.downlink(precoding="optimal") for each in built]
        return [each.downlink() for each in built] if case.endswith("downlink") else built

    def time_solve(self, case: str) -> None:
        for problem in self.problems(case):
            cfbench.solve(problem)

    def track_gap(self, case: str) -> float:
        return max(gap(problem, cfbench.solve(problem)) for problem in self.problems(case))
