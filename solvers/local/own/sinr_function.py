"""A problem with an SINR function is searched as the simplest design: one power for each user."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from cfbench import Problem, Solution
from cfbench.core.arrays import Bools, Floats
from cfbench.core.errors import InputError
from cfbench.core.own import FunctionError
from cfbench.models.design import Values
from cfbench.models.function import SinrFunction
from cfbench.objectives.objective import Kind
from cfbench.objectives.outcome import Outcome
from cfbench.problems.base import floors_of, objective_of, value_of, variant_of, without_functions
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of
from cfbench.variables import Choice, Power
from cfbench.variables.variable import Variable

from ...max_min.anderson import balanced, lowered
from ...numerics.tangent import newton_least_powers, tangent
from ...progress import best_in_words
from ..designs.formula import Rates
from ..designs.restarts import VariableSearch
from ..designs.space import Space
from ..powers.restarts import best_powers
from ..search import Meter
from .fewer_users import with_fewer_users

_WORK_PER_PAIR = 2e4  # of users, in about microseconds
_MOST_WORK = 3e6
_STEP = 1e-3  # of a limit, in a difference
_QUIETER = (1e-1, 1e-2, 1e-4)  # of the max-min powers, as starts


class OfPowers(Rates):
    """Its variables are the powers, and who `sends` at all."""

    problem: UserPowerProblem
    call_work = 100.0
    measure_work = 150.0

    def powers(self, values: Values) -> Floats:
        powers = values["powers"] * values["sends"]
        return np.asarray(powers / max(1.0, limits_of(self.problem).loads(powers).max()))

    def outcome(self, values: Values) -> tuple[Floats, Outcome]:
        powers = self.powers(values)
        user_sinr = model_of(self.problem).terms.sinr(powers)  # type: ignore[attr-defined]
        return user_sinr, Outcome.of(self.problem, user_sinr, powers, values["sends"][None] > 0)


def searched(problem: UserPowerProblem, budget: int | None, given: Mapping[str, Any]) -> Solution:
    """Return the best answer that is found, or else the nearest to being feasible."""

    def solution() -> Solution:
        assert landscape.best
        _, outcome = landscape.outcome(landscape.best.solution.variables)
        arrays = np.array(outcome.powers_mw), np.array(outcome.clusters)
        is_feasible = landscape.best.is_feasible
        return Solution(
            float((outcome.user_sinr / problem.weights).min()),
            *arrays,
            "feasible" if is_feasible else "limit",
            meter.restarts + 1,
            value=value_of(problem, outcome.user_sinr, *arrays) if is_feasible else math.nan,
        )

    def state_in_words() -> str:
        has_answer = landscape.best and landscape.best.is_feasible
        return best_in_words(problem, solution().value if has_answer else None)

    kinds = {"powers": Power(problem.users, problem.pmax_mw), "sends": Choice(problem.users, 2)}
    variables: dict[str, Variable] = {name: kind.settled() for name, kind in kinds.items()}
    held = {"powers": given["powers_mw"]} if "powers_mw" in given else {}
    if "clusters" in given or not _minds_silence(problem):
        held["sends"] = np.ravel(given.get("clusters", problem.candidates))
    space = Space(variables, held)
    meter = Meter(state_in_words)
    landscape = OfPowers(problem, space, meter)
    starts = _starts(problem, is_quick=budget == 0)
    codes = (space.code({"powers": each, "sends": 1 * (each > 0)}) for each in starts)
    work = min(_MOST_WORK, _WORK_PER_PAIR * max(problem.users, 5) ** 2)
    VariableSearch(landscape, codes, work).run(budget)
    return solution()


def _minds_silence(problem: UserPowerProblem) -> bool:
    """Tell whether the user's functions tell a user who is all but silent from one who is."""
    objective = objective_of(problem)
    functions = [*problem.constraints, *filter(None, [getattr(objective, "function", None)])]

    def results(sends: Bools, rest: float) -> Floats:
        powers = np.where(sends, problem.pmax_mw, rest)
        outcome = Outcome.of(problem, np.ones(problem.users), powers, powers[None] > 0)
        return np.concatenate([(), *(function(problem, outcome).ravel() for function in functions)])

    for sends in (np.arange(problem.users) == 0, np.arange(problem.users) > 0):
        # The answers are made up, so a function that fails on them is not to blame.
        with contextlib.suppress(FunctionError), warnings.catch_warnings(action="ignore"):
            if np.array_equal(results(sends, 0.0), results(sends, 1e-100)):
                continue
        return True
    return False


def _starts(problem: UserPowerProblem, is_quick: bool) -> Iterator[Floats]:
    """Yield the powers of the few answers that take few calls of the function."""
    free = without_functions(problem)
    roughly_balanced: Any = partial(balanced, tol=1e-6, max_iter=60)
    fair = max_min_answer(free, roughly_balanced) or roughly_balanced(free)
    yield fair.powers_mw
    limits = limits_of(problem)
    yield limits.scaled_to_limit(limits.pmax)
    if objective_of(problem).kind in (Kind.SUM_RATE, Kind.EFFICIENCY, Kind.OWN):
        yield _best_sum_on_tangent(problem, fair.powers_mw)
    if "own" in variant_of(problem).traits:
        yield from (factor * fair.powers_mw for factor in _QUIETER)
    if floors_of(problem).any():
        powers, _ = newton_least_powers(free, fair.powers_mw)
        yield lowered(free, powers, 1e-9, 60)[0]
    elif objective_of(problem).kind == Kind.OWN and not is_quick:
        very_roughly: Any = partial(balanced, tol=1e-4, max_iter=30)
        fewer = with_fewer_users(free, fair, np.ones(problem.users, bool), very_roughly)
        yield from (solution.powers_mw for solution in fewer)


def _best_sum_on_tangent(problem: UserPowerProblem, powers: Floats) -> Floats:
    """Return the powers of the best sum SE, if the interference were as linear as at `powers`."""
    model = model_of(problem).terms
    assert isinstance(model, SinrFunction)
    pmax = problem.pmax_mw
    z, sigma = tangent(model, powers, np.where(powers > pmax / 2, -_STEP, _STEP) * pmax)
    settings: Any = {
        "objective": "sum-se",
        "pmax_dbm": 10 * np.log10(pmax),
        "weights": problem.weights,
    }
    with contextlib.suppress(InputError):  # a user who is not heard has no tangent
        linear = Problem.from_coefficients(problem.weights, z.T, sigma, **settings)
        return best_powers(linear, None).powers_mw
    return powers
