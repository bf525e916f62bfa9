"""Count wrong and unfinished answers on the `stress` networks.

    python -m benchmarks.stress [DROPS [CASE... | least-power]]

The default solvers get that many drops of each case, and the other exact ones a sample.
"""

import sys
from collections import Counter
from typing import Any

import numpy as np

import cfbench

from .tables import head, row

_SHAPES: tuple[dict[str, Any], ...] = (
    {},
    {"candidates": 9},
    {"candidates": 1},
    {"set": {"users": 1}},
    {"candidates": 14, "set": {"aps": 16, "users": 3}},
)
CASES: dict[str, dict[str, Any]] = {
    "equal, cap 2": {"max_cluster": 2},
    "lsfd": {"combining": "lsfd"},
    "lsfd, cap 2": {"combining": "lsfd", "max_cluster": 2},
    "lsfd, statistical": {"combining": "lsfd", "pilot_length": 3},
    "mmse": {"combining": "mmse"},
    "mmse, cap 2": {"combining": "mmse", "max_cluster": 2},
    "downlink": {"link": "downlink"},
    "downlink, statistical": {"link": "downlink", "pilot_length": 3},
    "precoding": {"link": "downlink", "precoding": "optimal"},
    "product-sinr": {"objective": "product-sinr", "scheme": "fixed"},
    "proportional-fair": {"objective": "proportional-fair", "scheme": "fixed"},
    "sum-se": {"objective": "sum-se", "scheme": "fixed"},
}
_FLOOR_FACTORS = (1e-4, 0.1, 0.9, 1 - 1e-3, 1 - 1e-5, 1 + 1e-5, 1 + 1e-3, 2.0)
_SHARES = {
    "uplink": {"policy-iteration": 1, "fixed-point:damping=0.5:max_iter=2000": 50, "joint-lp": 200},
    "downlink": {"dual-newton": 1, "cone-bisection": 50},
    "product-sinr": {"log-barrier": 1, "geometric-program": 100},
    "proportional-fair": {"log-barrier": 1, "geometric-program": 100},
    "sum-se": {"branch-and-bound": 1},
}


def count(case: str, solver: str, drops: int) -> None:
    options = CASES[case]
    statuses = []
    worst = 0.0
    if "link" not in options:
        options = {"scheme": "exhaustive"} | options
    for seed, shape in enumerate(_SHAPES):
        share = max(1, drops // len(_SHAPES))
        rows = cfbench.compare("stress", solver, drops=share, seed=seed, **options, **shape)
        statuses += rows.status.mask(rows.disagrees, "wrong").tolist()
        worst = max(worst, rows.gap[rows.status == "optimal"].max())
    counts = [statuses.count(status) for status in ("optimal", "limit")]
    row(
        case,
        solver.partition(":")[0],
        len(statuses),
        *counts,
        len(statuses) - sum(counts),
        f"{worst:.0e}",
    )


def least_power(link: str, drops: int) -> None:
    """The floors run from far below the max-min SINR to just over it, and some are 0."""
    rng = np.random.default_rng(0)
    outcomes = Counter[str]()
    for seed, shape in enumerate(_SHAPES):
        problems: Any = cfbench.load_problems(
            "stress", drops=max(1, drops // len(_SHAPES)), seed=seed, link=link, **shape
        )
        for problem in problems:
            fair = cfbench.solve(problem)
            factor = rng.choice(_FLOOR_FACTORS)
            floors = np.full(problem.users, fair.sinr * factor)
            if factor < 1 and rng.random() < 0.3:
                floors[1:] *= rng.random(problem.users - 1) < 0.5
            posed = problem.replace(objective="least-power", min_se=np.log1p(floors) / np.log(2))
            answer = cfbench.solve(posed)
            is_wrong = answer.status == "infeasible" and factor < 1
            if answer.status == "optimal":
                certificate = cfbench.certify(posed, answer)
                is_wrong = certificate.gap > 1e-6 or floors.min() > (fair.upper or np.inf) * (
                    1 + 1e-6
                )
            outcomes["wrong" if is_wrong else answer.status] += 1
    counts = (outcomes[name] for name in ("optimal", "infeasible", "limit", "wrong"))
    row(link, outcomes.total(), *counts)


if __name__ == "__main__" and sys.argv[2:] == ["least-power"]:
    head("link", "drops", "optimal", "infeasible", "limit", "wrong")
    for each in ("uplink", "downlink"):
        least_power(each, int(sys.argv[1]))
elif __name__ == "__main__":
    head("case", "solver", "drops", "optimal", "limit", "wrong or failed", "worst gap if optimal")
    for case in sys.argv[2:] or CASES:
        for solver, every in _SHARES.get(case, _SHARES[CASES[case].get("link", "uplink")]).items():
            count(case, solver, int(sys.argv[1] if sys.argv[1:] else 5000) // every)
