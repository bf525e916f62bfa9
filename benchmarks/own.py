"""The sections of `benchmarks.ratios` on objectives and constraints that are functions."""

from typing import Any

import numpy as np

import cfbench

from .tables import head, row
from .timing import timed

_LINKS: dict[str, dict[str, Any]] = {
    "uplink": {"scheme": "exhaustive"},
    "downlink": {"link": "downlink"},
}


def _efficiency(problem: cfbench.Problem | cfbench.Downlink, answer: Any) -> Any:
    assert problem.power_model
    rate = answer.user_se.sum() / problem.prelog
    return problem.power_model.efficiency(rate, answer.powers_mw.sum())


# Each has the value of the built-in objective, or its negative.
_RESTATED = {
    "max-min": lambda _, answer: answer.user_sinr.min(),
    "product-sinr": lambda _, answer: np.exp(np.log(answer.user_sinr).mean()),
    "proportional-fair": lambda p, answer: np.exp(np.log(answer.user_se / p.prelog).mean()),
    "sum-se": lambda problem, answer: answer.user_se.sum() / problem.prelog,
    "energy-efficiency": _efficiency,
    "least-power": lambda _, answer: -answer.powers_mw.sum(),
}


def restated() -> None:
    """Compare each built-in objective with the same as a user's function, on `textbook`.

    The least power's floors are a function too.
    """
    head("objective", "link", "worst shortfall", "built-in s", "function s")
    for name, function in _RESTATED.items():
        for link, options in _LINKS.items():
            floors: Any = {"min_se": 0.5} if name == "least-power" else {}
            ours = list(
                cfbench.load_problems("textbook", drops=2, objective=name, **options | floors)
            )
            constraints = [lambda _, answer: 0.5 - answer.user_se] * bool(floors)
            own = [
                p.replace(objective=function, min_se=None, constraints=constraints) for p in ours
            ]
            cfbench.solve(ours[0])
            with np.errstate(divide="ignore"):
                (ours_ms, best), (own_ms, found) = (
                    timed(cfbench.solve, ours),
                    timed(cfbench.solve, own),
                )
            ratios = np.array([abs(a.value) / b.value for a, b in zip(found, best, strict=True)])
            shortfall = (ratios - 1 if floors else 1 - ratios).max()
            row(name, link, f"{shortfall:z.2%}", ours_ms.mean() / 1000, own_ms.mean() / 1000)


def roots_less_power(_problem: object, answer: Any) -> Any:
    return np.sqrt(answer.user_se).sum() - 0.01 * answer.powers_mw.sum()


def sum_se(_problem: object, answer: Any) -> Any:
    return answer.user_se.sum()


def user_rates(_problem: object, answer: Any) -> Any:
    return answer.user_se * np.linspace(1, 2, len(answer.user_se))


def served(_problem: object, answer: Any) -> float:
    return float((answer.user_se >= 2.8).sum())


def fronthaul(_problem: object, answer: Any) -> Any:
    return answer.clusters @ answer.user_se - 8


def by_scipy(problem: cfbench.Problem | cfbench.Downlink) -> float:
    """Use all candidates, and SciPy's differences in the square roots of the powers."""
    from types import SimpleNamespace

    from scipy.optimize import minimize

    links = problem.candidates
    is_uplink = problem.link == "uplink"
    objective = problem.objective
    assert callable(objective)

    def answer_at(x: Any) -> Any:
        if isinstance(problem, cfbench.Problem):
            powers = x**2 * problem.pmax_mw
        else:
            powers = np.zeros(links.shape)
            powers[links] = x**2
            powers *= (problem.ap_pmax_mw / np.maximum(powers.sum(axis=1), 1))[:, None]
        sinr = problem.user_sinr(*((powers, links) if is_uplink else (powers,)))
        user_se = problem.prelog * np.log2(1 + sinr)
        return SimpleNamespace(user_se=user_se, powers_mw=powers, clusters=links)

    start = np.full(problem.users if is_uplink else links.sum(), 0.3)
    constraints = [
        {"type": "ineq", "fun": lambda x, f=f: -f(problem, answer_at(x))}
        for f in problem.constraints
    ]
    found = minimize(
        lambda x: -objective(problem, answer_at(x)),
        start,
        method="SLSQP" if constraints else "L-BFGS-B",
        bounds=[(1e-6, 1)] * len(start),
        constraints=constraints,
        options={"maxiter": 300} | ({} if constraints else {"maxfun": 10**5}),
    )
    is_feasible = all(f(problem, answer_at(found.x)).max() <= 1e-4 for f in problem.constraints)
    return float(-found.fun) if is_feasible else -np.inf


def unlike_ours() -> None:
    head("problem", "link", "SciPy's value", "value", "least lead", "SciPy s", "s")
    for name, functions in (
        ("Σ√SE less power", {"objective": roots_less_power}),
        ("sum SE, fronthaul", {"objective": sum_se, "constraints": [fronthaul]}),
    ):
        for link, options in _LINKS.items():
            problems = list(cfbench.load_problems("textbook", drops=2, **options | functions))
            scipy_ms, values = timed(by_scipy, problems)
            ms, found = timed(cfbench.solve, problems)
            own = np.array([each.value for each in found])
            times = scipy_ms.mean() / 1000, ms.mean() / 1000
            row(name, link, np.mean(values), own.mean(), (own - values).min(), *times)
