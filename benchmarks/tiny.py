"""Tiny problems on which SciPy, or a known optimum, may beat a search: part of `stress`."""

from typing import Any

import numpy as np

import cfbench

from .tables import head, row

_SLSQP_STARTS = 4


def _channels(rng: np.random.Generator, aps: int, antennas: int, users: int) -> Any:
    """Draw channels whose SNRs at 100 mW lie between −5 and 45 dB."""
    gains = 10 ** rng.uniform(-11.9, -6.9, (aps, users))
    return rng.standard_normal((aps, antennas, users, 2)) @ [1, 1j] * np.sqrt(gains / 2)[:, None]


def floored_precoding(seed: int, is_optimal: bool = True) -> Any:
    """Draw a downlink under floors of up to nine tenths of the max-min SINR."""
    rng = np.random.default_rng(seed)
    aps, antennas, users = rng.integers([1, 1, 2], [4, 3, 5]).tolist()
    h = _channels(rng, aps, antennas, users)
    uplink = cfbench.Problem.from_channels(h, candidates=aps)
    problem = uplink.downlink(precoding="optimal") if is_optimal else uplink.downlink()
    floors = cfbench.solve(problem).sinr * rng.choice([0.03, 0.3, 0.9], users)
    floors[1:] *= rng.random(users - 1) < 0.7
    objective = ("sum-se", "sum-se", "energy-efficiency", "proportional-fair")[seed % 4]
    return problem.replace(objective=objective, min_se=np.log2(1 + floors))


def precoders_by_slsqp(problem: Any, rng: np.random.Generator) -> float:
    """Return the best value that SLSQP reaches from a few random precoders, or else 0."""
    from scipy.optimize import minimize

    from cfbench.problems.base import value_of

    roots = np.sqrt(problem.ap_pmax_mw)[:, None, None]
    asks = problem.min_sinr > 0

    def precoders(x: Any) -> Any:
        return x.reshape(*problem.h.shape, 2) @ [1, 1j] * roots

    def loss(x: Any) -> float:
        w = precoders(x)
        return -float(np.log(value_of(problem, problem.user_sinr(w), abs(w) ** 2) + 1e-300))

    def slack(x: Any) -> Any:
        leads = np.log((problem.user_sinr(precoders(x))[asks] + 1e-300) / problem.min_sinr[asks])
        return np.append(leads, 1 - (x.reshape(problem.aps, -1) ** 2).sum(axis=1))

    best = 0.0
    for start in rng.normal(
        0, (4 * problem.h[0].size) ** -0.5, (_SLSQP_STARTS, 2 * problem.h.size)
    ):
        constraints = {"type": "ineq", "fun": slack}
        end = minimize(
            loss, start, method="SLSQP", constraints=constraints, options={"maxiter": 300}
        )
        if slack(end.x).min() > -1e-6:
            best = max(best, np.exp(-end.fun))
    return best


def least_power_pair(seed: int) -> tuple[Any, Any]:
    """Draw the least power for some floors, with a model of ours and with its SINR as a function.

    The floors are up to 40 dB apart and go up to the edge of what can be met. Some are 0. Every
    other function is declared standard.
    """
    rng = np.random.default_rng(seed)
    aps, antennas, users = rng.integers([1, 1, 2], [4, 3, 6]).tolist()
    combining = ("equal", "lsfd", "mmse")[seed % 3]
    h = _channels(rng, aps, antennas, users)
    ours = cfbench.Problem.from_channels(h, candidates=aps, scheme="fixed", combining=combining)
    shape = 10 ** rng.uniform(-2, 2, users)
    floors = cfbench.solve(ours.replace(weights=shape)).sinr * shape
    floors *= rng.choice([1e-4, 0.1, 0.5, 0.9, 0.99])
    floors[1:] *= rng.random(users - 1) < 0.8
    aim: dict[str, Any] = {"objective": "least-power", "min_se": np.log1p(floors) / np.log(2)}
    is_standard = seed % 2 == 0
    function = cfbench.Problem.from_function(
        ours.user_sinr, users=users, standard=is_standard, **aim
    )
    return ours.replace(**aim), function


def tiny(drops: int) -> None:
    head("problem", "rival", "drops", "it wins by over 1%", "its best ratio")
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        problems = map(floored_precoding, range(drops))
        ratios = [precoders_by_slsqp(each, rng) / cfbench.solve(each).value for each in problems]
    _row("precoders under floors", "SLSQP", ratios)
    pairs = map(least_power_pair, range(drops))
    ratios = [cfbench.solve(own).value / cfbench.solve(ours).value for ours, own in pairs]
    _row("least power, by a function", "the optimum", ratios)


def _row(problem: str, rival: str, ratios: list[float]) -> None:
    wins = np.nan_to_num(ratios, nan=np.inf)  # a search without an answer has lost
    row(problem, rival, len(wins), int((wins > 1.01).sum()), f"{wins.max():.4f}")
