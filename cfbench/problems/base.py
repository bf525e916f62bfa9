"""What every type of problem has: users, settings, an objective and constraints."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from ..core.arrays import Bools, Floats, Ints, decibels
from ..core.errors import InputError, Overloaded
from ..models.network import Network
from ..objectives import objective_for
from ..objectives.objective import Kind, Objective, Utility
from ..objectives.outcome import Outcome, uneven
from .declarations.variant import Variant
from .solution import Solution

P = TypeVar("P", bound="BaseProblem")
Nudge = Callable[[float], Outcome]  # it changes one of an answer's arrays by up to that fraction

FLOOR_ROUNDING = 1e-13  # an SINR this fraction under its floor meets it


@dataclass(frozen=True, eq=False, repr=False)
class BaseProblem(ABC):
    """One drop's problem, of any type. Its `ProblemType` declares the rest."""

    link: ClassVar[str]
    _type: ClassVar[str]  # the name of its `ProblemType`

    weights: Floats
    objective: str
    pilots: Ints | None
    _constraints: dict[str, Any]  # by trait, the checked value of each that is set
    _obstacle: str  # why it has no answer at all, if so
    _network: Network  # its data and its settings
    _variant: Variant

    @abstractmethod
    def replace(self, **options: Any) -> Self:
        """Return the same drop under other options."""

    def _record(self) -> Network:
        """Return a network that the problem can be built from again."""
        return self._network

    def _context(self, clusters: Bools | None) -> Any:
        """Return what the objective reads its weights and its power model from."""
        return self

    def _outcome(self, user_sinr: Floats, solution: Solution) -> Outcome:
        """Return what a user's functions are called with."""
        return Outcome.of(self, user_sinr, solution.powers_mw, solution.clusters)

    def _value(self, user_sinr: Floats, solution: Solution) -> float:
        return value_of(self, user_sinr, solution.powers_mw, solution.clusters)

    def _nudges(self, outcome: Outcome) -> list[Nudge]:
        """List the ways in which a numerical solver's noise may have moved an answer."""

        def nudged(name: str, step: float) -> Outcome:
            arrays = {"user_sinr": outcome.user_sinr, "powers_mw": outcome.powers_mw}
            arrays[name] = arrays[name] * (1 + step * uneven(arrays[name].shape))
            return Outcome.of(self, clusters=outcome.clusters, **arrays)

        names = (name for name in ("user_sinr", "powers_mw") if getattr(outcome, name) is not None)
        return [partial(nudged, name) for name in names]

    def _extremes(self, outcome: Outcome) -> list[Outcome]:
        """Return the answer with its discrete arrays at either end, such as all links or none."""
        return []

    @property
    def _floor_rounding(self) -> float:
        return FLOOR_ROUNDING

    @property
    def prelog(self) -> float:
        """The factor on each user's log₂(1 + SINR)."""
        return 1.0

    @property
    def users(self) -> int:
        """The number of users."""
        return len(self.weights)

    @property
    def choose_pilots(self) -> bool:
        """Whether an answer may hold pilots of its own, in the place of `pilots`."""
        return bool(self._network.choose_pilots)

    @property
    def min_sinr(self) -> Floats | None:
        """Each user's floor, (user,), linear, or None without floors."""
        return self._constraints.get("floors")

    @property
    def min_sinr_db(self) -> Floats | None:
        """Each user's floor in dB, (user,), or None without floors. `min_sinr` has it linear."""
        return None if self.min_sinr is None else decibels(self.min_sinr)

    @property
    def min_se(self) -> Floats | None:
        """Each user's floor in bit/s/Hz after the pre-log factor, (user,), or None."""
        return None if self.min_sinr is None else self.prelog * np.log1p(self.min_sinr) / np.log(2)

    @property
    def constraints(self) -> tuple[Any, ...]:
        """The user's own constraints, which are functions of the problem and an answer."""
        return self._constraints.get("constraints", ())  # type: ignore[no-any-return]

    @property
    def max_load(self) -> Ints | None:
        """The most users that each AP serves, (AP,), or None."""
        return self._constraints.get("max_load")

    @property
    def max_cluster(self) -> int | None:
        """The most APs that serve one user, or None."""
        return None if self._network.max_cluster is None else int(self._network.max_cluster)

    @property
    def min_cluster(self) -> int | None:
        """The fewest APs that serve one user, or None."""
        return self._constraints.get("min_cluster")

    @property
    def max_awake(self) -> int | None:
        """The most APs that serve anyone, or None."""
        return self._constraints.get("max_awake")

    @property
    def power_rule(self) -> str | None:
        """The name of the rule that fixes the powers, or None."""
        return None if self._network.power_rule is None else str(self._network.power_rule)

    @property
    def ap_sleep(self) -> bool:
        """Whether an AP that is in no cluster consumes only `sleep_w`."""
        return bool(self._network.ap_sleep)

    @property
    def sleep_w(self) -> float:
        """What an AP consumes while it sleeps."""
        return float(self._network.sleep_w)

    @property
    def link_w(self) -> float:
        """What each link in use consumes."""
        return float(self._network.link_w)


def constraint_of(problem: BaseProblem, trait: str) -> Any:
    """Return the checked value of that constraint, or None if the problem has none."""
    return problem._constraints.get(trait)


def floors_of(problem: BaseProblem) -> Floats:
    """Return each user's floor, (user,), linear, and 0 for none."""
    return np.zeros(problem.users) if problem.min_sinr is None else problem.min_sinr


def made(cls: type[P], fields: dict[str, Any]) -> P:
    """Make `cls(**fields)`, a few microseconds sooner than a frozen dataclass's constructor."""
    problem = object.__new__(cls)
    vars(problem).update(fields)
    return problem


def objective_of(problem: BaseProblem) -> Objective:
    return objective_for(problem._network.objective)


def utility_of(problem: BaseProblem) -> Utility:
    """Return the utility of an objective that is known to have one."""
    utility = objective_of(problem).utility
    assert utility
    return utility


def without_functions(problem: P) -> P:
    """Drop a user's constraints, and put the plainest built-in objective in the place of theirs."""
    objective = problem.objective
    if problem._variant.kind == Kind.OWN:
        objective = "max-min" if problem.min_sinr is None else "least-power"
    return problem.replace(objective=objective, constraints=None)


def network_of(problem: BaseProblem) -> Network:
    """Return a network that the problem can be built from again."""
    return problem._record()


def value_of(
    problem: BaseProblem, user_sinr: Floats, powers_mw: Floats, clusters: Bools | None = None
) -> float:
    """Return the objective's value. `user_sinr` is not weighted.

    The `clusters` may be left out unless APs sleep, links consume, or the objective is a user's.
    """
    return objective_of(problem).evaluate(
        problem._context(clusters), user_sinr, powers_mw, clusters
    )


def variant_of(problem: object) -> Variant:
    """Return a problem's variant, and refuse anything that is no problem."""
    variant = getattr(problem, "_variant", None)
    if not isinstance(variant, Variant):
        raise InputError(f"this takes a Problem, not {type(problem).__name__}")
    return variant


def refuse_unanswerable(problem: BaseProblem) -> None:
    """Raise Overloaded if no choice of links keeps the limits. A run holds on to such a drop."""
    if obstacle := problem._obstacle:
        raise Overloaded(obstacle)


def has_user_powers(problem: BaseProblem) -> bool:
    """Tell whether an answer has one power for each user, as on the uplink."""
    return problem._variant.problem == "uplink"
