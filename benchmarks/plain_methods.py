"""What a student would write in an afternoon, for an objective that is maximised.

There are three methods: annealing, SciPy from a dozen starts, and max-min on ever fewer users. They
share no code with the search.
"""

import contextlib
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import cfbench
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import value_of

_MOVES_PER_USER = 2500
_STARTS = 12
_FREE = {"max_load": None, "max_awake": None, "power_rule": None, "ap_sleep": False}


class Answer(NamedTuple):
    clusters: Any  # (AP, user)
    powers: Any  # (user,), or (AP, user) on the downlink; they may be over the limits
    pilots: Any


class Scorer:
    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.is_uplink = problem.link == "uplink"
        self._model = lru_cache(64)(self._with_pilots)

    def _with_pilots(self, pilots: tuple[int, ...] | None) -> Any:
        if pilots is None:
            return self.problem
        return self.problem.replace(choose_pilots=False, pilots=np.array(pilots))

    def powers_of(self, answer: Answer) -> Any:
        """Return the powers within the limits, or those of `equal-share`."""
        problem = self.problem
        if self.is_uplink:
            return np.minimum(answer.powers, problem.pmax_mw) * answer.clusters.any(axis=0)
        powers = answer.clusters * (1.0 if problem.power_rule else answer.powers)
        loads = powers.sum(axis=1) / problem.ap_pmax_mw
        return powers / np.maximum(loads, 1e-300 if problem.power_rule else 1)[:, None]

    def __call__(self, answer: Answer) -> tuple[float, float, Any]:
        """Return the value, the constraints' total excess, and the SINRs."""
        problem = self.problem
        model = self._model(None if answer.pilots is None else tuple(answer.pilots))
        powers = self.powers_of(answer)
        sinr = model.user_sinr(*((powers, answer.clusters) if self.is_uplink else (powers,)))
        outcome = Outcome.of(model, sinr, powers, answer.clusters)
        excess = sum(np.maximum(f(problem, outcome), 0).sum() for f in problem.constraints)
        return value_of(problem, sinr, powers, answer.clusters), excess, sinr

    def keeps_limits(self, clusters: Any) -> bool:
        problem = self.problem
        loads = clusters.sum(axis=1)
        is_over = problem.max_load is not None and (loads > problem.max_load).any()
        must_serve_all = problem.objective == "max-min" or problem.power_rule
        is_served = clusters.any(axis=0).all() if must_serve_all else clusters.any()
        return is_served and not is_over and (loads > 0).sum() <= (problem.max_awake or problem.aps)


def _moved(scorer: Scorer, now: Answer, rng: np.random.Generator) -> Answer:
    problem = scorer.problem
    clusters, powers, pilots = (None if each is None else each.copy() for each in now)
    assert clusters is not None
    assert powers is not None
    user = rng.integers(problem.users)
    ap = rng.choice(np.flatnonzero(problem.candidates[:, user]))
    turn = rng.random() * (0.5 if problem.power_rule else 1)
    if turn < 0.1 and pilots is not None:
        pilots[user] = rng.integers(problem.pilot_length)
    elif turn < 0.2:
        clusters[ap, user] ^= True
    elif turn < 0.3:  # the user takes the place of another
        clusters[ap, rng.choice(np.flatnonzero(clusters[ap])) if clusters[ap].any() else user] = (
            False
        )
        clusters[ap, user] = True
    elif turn < 0.4 and clusters[:, user].any():
        clusters[rng.choice(np.flatnonzero(clusters[:, user])), user] = False
        clusters[ap, user] = True
    elif turn < 0.47:  # another AP hands its users over
        other = rng.choice(np.flatnonzero(clusters.any(axis=1)))
        clusters[ap] |= clusters[other] & problem.candidates[ap]
        clusters[other] = False
    elif turn < 0.5:
        clusters[:, user] = False
    else:
        place = (..., user) if scorer.is_uplink or turn < 0.75 else (ap, user)
        powers[place] = np.clip(
            powers[place] * math.exp(rng.normal(0, 10 ** rng.uniform(-1.3, 0.3))), 1e-6, 200
        )
    return Answer(clusters, powers, pilots)


def annealed(scorer: Scorer, start: Answer, rng: np.random.Generator) -> Answer:
    """Cool by a factor of 300. A minimum is smoothed, ever less, and constraints are penalties."""
    problem = scorer.problem
    moves = _MOVES_PER_USER * problem.users
    now = best = start
    outcome = scorer(start)
    unit = max(abs(outcome[0]), 1) / problem.users
    record = -np.inf

    def score(value: float, excess: float, sinr: Any, done: float) -> float:
        if problem.objective != "max-min":
            return float(value / unit - 2 * excess)
        order = 8 * 16**done
        return float(
            problem.users * (np.log(value) - np.log(((value / sinr) ** order).sum()) / order)
        )

    for done in np.linspace(0, 1, moves):
        moved = _moved(scorer, now, rng)
        if not scorer.keeps_limits(moved.clusters):
            continue
        tried = scorer(moved)
        if score(*tried, done) >= score(*outcome, done) - 0.3 * 300**-done * rng.exponential():
            now = moved
            outcome = tried
            if outcome[1] == 0 and outcome[0] > record:
                best = now
                record = outcome[0]
    return best


def by_scipy(scorer: Scorer, start: Answer, rng: np.random.Generator) -> Iterator[Answer]:
    """Keep the links, and climb the users' levels in dB from random ones, by differences."""
    from scipy.optimize import minimize

    def at(levels: Any) -> Answer:
        return start._replace(powers=start.powers * 10 ** (levels / 10))

    def loss(levels: Any) -> float:
        value, excess, _ = scorer(at(levels))
        return 10 * excess - value

    for levels in rng.uniform(-20, 0, (_STARTS, scorer.problem.users)):
        bounds = [(-80, 10)] * len(levels)
        yield at(minimize(loss, levels, bounds=bounds, options={"maxfun": 600}).x)


def with_fewer_users(scorer: Scorer) -> Iterator[Answer]:
    """Solve max-min, all but silence the user who needs the most power, and repeat."""
    problem = scorer.problem
    weights = np.ones(problem.users)
    plain = problem.replace(objective="max-min", constraints=None, choose_pilots=False, **_FREE)
    for _ in range(problem.users - 1):
        fair = cfbench.solve(plain.replace(weights=weights))
        yield Answer(
            fair.clusters, fair.powers_mw, problem.pilots if problem.choose_pilots else None
        )
        weights[np.atleast_2d(fair.powers_mw).sum(axis=0).argmax()] = 1e-6


def best_plain_value(problem: Any) -> float:
    """Return the best certified value of any of the methods, or 0."""
    rng = np.random.default_rng(0)
    scorer = Scorer(problem)
    has_limits = problem.max_load is not None or problem.max_awake
    clusters = cfbench.solve(problem, "random-links").clusters if has_limits else problem.candidates
    powers = np.full(problem.users if scorer.is_uplink else clusters.shape, 20.0)
    start = Answer(clusters, powers, problem.pilots if problem.choose_pilots else None)
    best = annealed(scorer, start, rng)
    answers = [best, *with_fewer_users(scorer)]
    answers += () if problem.power_rule else by_scipy(scorer, best, rng)
    given = [
        {"clusters": a.clusters, "powers_mw": scorer.powers_of(a), "pilots": a.pilots}
        for a in answers
    ]
    if not callable(problem.objective):  # the best powers for the annealer's links
        given.append({"clusters": best.clusters, "pilots": best.pilots})
    values = [0.0]
    for arrays in given:
        with contextlib.suppress(ValueError):  # it breaks a limit or a constraint
            known: Any = {name: array for name, array in arrays.items() if array is not None}
            values.append(cfbench.certify(problem, known).achieved)
    return max(values)
