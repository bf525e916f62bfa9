"""What the problems of both links have in common."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..core.arrays import Complexes, Floats, Ints, decibels, milliwatts
from ..models.model import COEFFICIENTS, Model
from ..models.network import Network, changed
from ..models.pilots import prelog_of
from ..objectives import OBJECTIVES
from ..objectives.energy_efficiency import PowerModel
from ..objectives.objective import Objective, Utility
from .declarations.variant import Variant
from .posing.power_model import power_model_of

P = TypeVar("P", bound="BaseProblem")


@dataclass(frozen=True, eq=False, repr=False)
class BaseProblem:
    gains: Floats
    weights: Floats
    objective: str
    pilots: Ints | None
    min_sinr: Floats | None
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
        """The noise power at one antenna, or None for given coefficients."""
        if self._model.structure == COEFFICIENTS:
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
        length = self._model.pilot_length
        return 1.0 if length is None else prelog_of(length, self._network.coherence)

    @property
    def min_sinr_db(self) -> Floats | None:
        """Each user's floor in dB, (user,), or None without floors. `min_sinr` has it linear."""
        return None if self.min_sinr is None else decibels(self.min_sinr)

    @property
    def min_se(self) -> Floats | None:
        """Each user's floor in bit/s/Hz after the pre-log factor, (user,), or None."""
        return None if self.min_sinr is None else self.prelog * np.log1p(self.min_sinr) / np.log(2)

    @property
    def power_model(self) -> PowerModel | None:
        """What the network consumes, or None if that takes an unknown number of antennas."""
        return power_model_of(self._network, self._model, self.prelog)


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
    if problem._model.structure == COEFFICIENTS:
        return problem._network
    return changed(problem._network, {"gains": problem.gains})


def objective_of(problem: BaseProblem) -> Objective:
    return OBJECTIVES[problem.objective]


def utility_of(problem: BaseProblem) -> Utility:
    """For a problem whose objective has one."""
    utility = objective_of(problem).utility
    assert utility
    return utility


def value_of(problem: BaseProblem, user_sinr: Floats, powers_mw: Floats) -> float:
    """The objective's value. `user_sinr` is not weighted."""
    return float(objective_of(problem).value(user_sinr, powers_mw.sum(), problem, np))
