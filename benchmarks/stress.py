"""Count wrong and unfinished answers on the `stress` networks.

    python -m benchmarks.stress [DROPS [CASE... | least-power | floors | high-snr | tiny]]

The default solvers get that many drops of each case, and the other exact ones a sample.
"""

import sys
import warnings
from collections import Counter
from typing import Any

import numpy as np

import cfbench
from cfbench.objectives import OBJECTIVES
from cfbench.objectives.objective import WEIGHTED
from cfbench.problems.base import variant_of
from cfbench.problems.default_solvers import default_solver

from .tables import head, row
from .tiny import tiny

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
_UNEVEN_FACTORS = (1e-3, 0.1, 0.5, 0.9, 1 - 1e-3, 1 - 1e-5)
_SEARCH_POINTS = 200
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
    """Count the statuses of the least power on stress drops.

    The floors run from far below the max-min SINR to just over it, and some are 0.
    """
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


def uneven_floors(objective: str, link: str, scheme: str, drops: int) -> None:
    """Count the statuses under floors that are 20 dB apart, and weights 30 dB apart.

    Some floors are 0, and they go up to the edge of what can be met.
    """
    rng = np.random.default_rng(0)
    outcomes = Counter[str]()
    worst = 0.0
    options: dict[str, Any] = {"link": link} if link == "downlink" else {"scheme": scheme}
    for problem in cfbench.load_problems("stress", drops=drops, **options):
        shape = 10 ** rng.uniform(-1, 1, problem.users)
        asks = (rng.random(problem.users) < 0.6) | (np.arange(problem.users) == 0)
        edge = cfbench.solve(problem.replace(weights=np.where(asks, 1, 1e-9) * shape)).sinr
        floors = edge * rng.choice(_UNEVEN_FACTORS) * shape * asks
        posed = problem.replace(objective=objective, min_se=np.log1p(floors) / np.log(2))
        if OBJECTIVES[objective].kind in WEIGHTED:
            posed = posed.replace(weights=10 ** rng.uniform(-1.5, 1.5, problem.users))
        (found,) = cfbench.compare(posed, default_solver(variant_of(posed))).itertuples()
        is_wrong = found.disagrees or np.isnan(found.value)
        outcomes["wrong" if is_wrong else found.status] += 1
        worst = max(worst, found.gap if found.status == "limit" else 0.0)
    counts = (outcomes[name] for name in ("optimal", "feasible", "limit", "wrong"))
    row(objective, scheme if link == "uplink" else link, drops, *counts, f"{worst:.0e}")


def loud_problem(seed: int, objective: str) -> Any:
    """Draw a problem of a few APs and users, with SNRs of 80 to 110 dB."""
    rng = np.random.default_rng(seed)
    aps, antennas, users = rng.integers([2, 1, 2], [6, 3, 6]).tolist()
    gains = 10 ** rng.uniform(-3.4, -0.4, (aps, users))
    h = rng.standard_normal((aps, antennas, users, 2)) @ [1, 1j] * np.sqrt(gains / 2)[:, None]
    receiver = ("equal", "lsfd", "mmse", "downlink", "downlink")[seed % 5]
    problem = cfbench.Problem.from_channels(h, objective=objective, candidates=aps)
    return problem.downlink() if receiver == "downlink" else problem.replace(combining=receiver)


def random_search(problem: cfbench.Problem | cfbench.Downlink, rng: np.random.Generator) -> float:
    """Return the best value of random powers over 130 dB, and of ever smaller changes to them."""
    is_uplink = problem.link == "uplink"
    shape = (problem.users,) if is_uplink else problem.gains.shape
    batch = cfbench.Batch([problem])[np.zeros(_SEARCH_POINTS, int)]
    logs = -30 * rng.random((_SEARCH_POINTS, *shape))
    for spread in np.geomspace(10, 0.05, 12):
        parts = np.exp(logs.clip(-60, 0))
        if isinstance(problem, cfbench.Problem):
            values = batch.value(parts * problem.pmax_mw)
        else:
            parts /= np.maximum(parts.sum(axis=2, keepdims=True), 1)
            values = batch.value(parts * problem.ap_pmax_mw[:, None])
        best = logs[values.argmax()].clip(-60, 0)
        logs = best + spread * rng.standard_normal(logs.shape) * (rng.random(logs.shape) < 0.4)
        logs[0] = best
    return float(values.max())


def high_snr(objective: str, drops: int) -> None:
    problems = (loud_problem(seed, objective) for seed in range(drops))
    rng = np.random.default_rng(0)
    ratios = np.array([random_search(each, rng) / cfbench.solve(each).value for each in problems])
    row(objective, drops, int((ratios > 1.001).sum()), f"{ratios.max():.4f}")


def main(drops: int, words: list[str]) -> None:
    warnings.filterwarnings("ignore", ".*all are charged as on")
    if words == ["floors"]:
        head("objective", "case", "drops", "optimal", "best found", "limit", "wrong", "worst limit")
        for name in (name for name in OBJECTIVES if name != "max-min"):
            for how in (("uplink", "fixed"), ("uplink", "exhaustive"), ("downlink", "")):
                uneven_floors(name, *how, drops)
    elif words == ["high-snr"]:
        head("objective", "drops", "beaten by a random search", "its best ratio")
        for name in ("sum-se", "product-sinr", "proportional-fair", "energy-efficiency"):
            high_snr(name, drops)
    elif words == ["tiny"]:
        tiny(drops)
    elif words == ["least-power"]:
        head("link", "drops", "optimal", "infeasible", "limit", "wrong")
        for link in ("uplink", "downlink"):
            least_power(link, drops)
    else:
        counts = "optimal", "limit", "wrong or failed"
        head("case", "solver", "drops", *counts, "worst gap if optimal")
        for case in words or CASES:
            shares = _SHARES.get(case, _SHARES[CASES[case].get("link", "uplink")])
            for solver, every in shares.items():
                count(case, solver, drops // every)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5000, sys.argv[2:])
