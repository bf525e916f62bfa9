"""What the problems of both links have in common."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from ..core.arrays import Bools, Complexes, Floats, Ints, decibels, milliwatts
from ..models.model import WITHOUT_APS, Model
from ..models.network import Network, changed
from ..models.pilots import prelog_of
from ..objectives import OBJECTIVES
from ..objectives.energy_efficiency import PowerModel
from ..objectives.objective import Objective, Utility
from .declarations.variant import LINK_COSTS, Variant
from .outcome import Outcome, own_value
from .power_model import Consumers, Usage, consumers_of

P = TypeVar("P", bound="BaseProblem")


@dataclass(frozen=True, eq=False, repr=False)
class BaseProblem:
    gains: Floats
    weights: Floats
    objective: str
    pilots: Ints | None
    _constraints: dict[str, Any]  # by trait, the checked value of each that is set
    _obstacle: str  # why it has no answer at all, if so
    _network: Network  # its data and its settings
    _model: Model
    _variant: Variant

    @property
    def users(self) -> int:
        """The number of users."""
        return len(self.weights)

    @property
    def aps(self) -> int:
        """The number of APs."""
        return len(self.gains)

    @property
    def antennas(self) -> int | None:
        """The number at each AP, or None if the model does not know it."""
        return self._model.antennas

    @property
    def h(self) -> Complexes | None:
        """The channels, (AP, antenna, user), or None if the APs do not know them."""
        return self._model.h

    @property
    def noise_mw(self) -> float | None:
        """The noise power at one antenna, or None for given coefficients or a function."""
        if self._model.structure in WITHOUT_APS:
            return None
        return milliwatts(self._network.noise_dbm, "noise_dbm")

    @property
    def pilot_length(self) -> int | None:
        """The number of orthogonal pilots, or None without pilots."""
        return self._model.pilot_length

    @property
    def pilot_dbm(self) -> Any:
        """The pilots' power as it was given: one value, or (user,). None if the model has none."""
        return None if self._model.estimation is None else self._network.pilot_dbm

    @property
    def choose_pilots(self) -> bool:
        """Whether an answer may hold pilots of its own, in the place of `pilots`."""
        return bool(self._network.choose_pilots)

    @property
    def prelog(self) -> float:
        """The fraction of a coherence block that carries data: 1 − pilot_length / coherence."""
        if self._network.function is not None:
            return float(self._network.function[3])
        length = self._model.pilot_length
        return 1.0 if length is None else prelog_of(length, self._network.coherence)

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
    def power_model(self) -> PowerModel | None:
        """What the network consumes with all APs awake, and without `link_w`.

        It is None if that takes an unknown number of antennas.
        """
        consumers = consumers_in(self)
        return consumers and consumers.model(Usage(self.aps, 0))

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


def has_user_powers(problem: BaseProblem) -> bool:
    """Whether an answer has one power for each user: on the uplink, and with MMSE precoding."""
    return problem._variant.problem == "uplink"


def consumers_in(problem: BaseProblem) -> Consumers | None:
    return consumers_of(problem._network, problem._model, problem.prelog)


def floors_of(problem: BaseProblem) -> Floats:
    """(user,), linear, and 0 for none."""
    return np.zeros(problem.users) if problem.min_sinr is None else problem.min_sinr


def made(cls: type[P], fields: dict[str, Any]) -> P:
    """As `cls(**fields)`, which for a frozen dataclass costs a few microseconds more."""
    problem = object.__new__(cls)
    vars(problem).update(fields)
    return problem


def model_of(problem: BaseProblem) -> Model:
    """It has every candidate, and not the users' weights."""
    return problem._model


def network_of(problem: BaseProblem) -> Network:
    """A network that the problem can be built from again."""
    if problem._model.structure in WITHOUT_APS:
        return problem._network
    return changed(problem._network, {"gains": problem.gains})


def objective_of(problem: BaseProblem) -> Objective:
    return OBJECTIVES[problem.objective]


def utility_of(problem: BaseProblem) -> Utility:
    """Return the utility of an objective that is known to have one."""
    utility = objective_of(problem).utility
    assert utility
    return utility


def without_functions(problem: P) -> P:
    """Drop a user's constraints, and put the plainest built-in objective in the place of theirs."""
    objective = problem.objective
    if callable(objective):
        objective = "max-min" if problem.min_sinr is None else "least-power"
    return problem.replace(objective=objective, constraints=None)  # type: ignore[attr-defined,no-any-return]


def value_of(
    problem: BaseProblem, user_sinr: Floats, powers_mw: Floats, clusters: Bools | None = None
) -> float:
    """Return the objective's value. `user_sinr` is not weighted.

    The `clusters` may be left out unless APs sleep, links consume, or the objective is a user's.
    """
    if callable(problem.objective):
        assert clusters is not None
        return own_value(problem, Outcome.of(problem, user_sinr, powers_mw, clusters))
    context: Any = problem
    if not problem._variant.traits.isdisjoint(LINK_COSTS):
        consumers = consumers_in(problem)
        assert consumers
        assert clusters is not None
        context = SimpleNamespace(power_model=consumers.model(Usage.of(clusters)))
    return float(objective_of(problem).value(user_sinr, powers_mw.sum(), context, np))
