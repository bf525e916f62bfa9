"""What the problems of both links have in common: APs, candidates and an SINR model."""

from abc import abstractmethod
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Complexes, Floats, milliwatts
from ..models.covariances import correlated_energies
from ..models.model import WITHOUT_APS, Model
from ..models.network import Network, changed
from ..models.statistical import estimate_energies
from ..objectives.energy_efficiency import PowerModel
from ..objectives.outcome import Outcome
from .base import BaseProblem
from .declarations.variant import LINK_COSTS
from .forms.uplink import UplinkForm
from .power_model import Consumers, Usage, consumers_of


@dataclass(frozen=True, eq=False, repr=False)
class NetworkProblem(BaseProblem):
    """A problem whose answer is powers or precoders, with who serves whom."""

    gains: Floats
    _model: Model
    _form: UplinkForm  # for a downlink, that of the uplink which it was made from

    def _record(self) -> Network:
        if self._model.structure in WITHOUT_APS:
            return self._network
        return changed(self._network, {"gains": self.gains})

    def _context(self, clusters: Bools | None) -> Any:
        if self._variant.traits.isdisjoint(LINK_COSTS):
            return self
        consumers = consumers_in(self)
        assert consumers
        assert clusters is not None
        return SimpleNamespace(power_model=consumers.model(Usage.of(clusters)))

    def _extremes(self, outcome: Outcome) -> list[Outcome]:
        ends = self.candidates, np.zeros_like(self.candidates)
        return [Outcome.of(self, outcome.user_sinr, outcome.powers_mw, each) for each in ends]

    @property
    @abstractmethod
    def candidates(self) -> Bools:
        """The APs that may serve each user, as a boolean (AP, user) array."""

    @property
    @abstractmethod
    def ap_pmax_mw(self) -> Floats:
        """The limits on the APs' powers, or those that an uplink's users share."""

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
    def estimate_variances(self) -> Floats | None:
        """γ: the variance of each MMSE estimate at one antenna, (AP, user), in the unit of `gains`.

        Under correlated fading, it is the mean over the antennas. It is None unless the problem
        estimates the channels itself, from its `pilots`.
        """
        known = self._model.estimation
        if known is None:
            return None
        cov = self._model.covariances
        energies = estimate_energies(known) if cov is None else correlated_energies(known, cov)
        return energies * known.noise_mw

    @property
    def prelog(self) -> float:
        """The fraction of a coherence block that carries data: 1 − pilot_length / coherence."""
        return self._model.prelog(self._network.coherence)

    @property
    def power_model(self) -> PowerModel | None:
        """What the network consumes with all APs awake, and without `link_w`.

        It is None if that takes an unknown number of antennas.
        """
        consumers = consumers_in(self)
        return consumers and consumers.model(Usage(self.aps, 0))


def consumers_in(problem: NetworkProblem) -> Consumers | None:
    return consumers_of(problem._network, problem._model, problem.prelog)


def model_of(problem: NetworkProblem) -> Model:
    """Return the unweighted SINR model, with every candidate."""
    return problem._model


def uplink_form(problem: NetworkProblem) -> UplinkForm:
    """Return the form of an uplink, or of the uplink that a downlink was made from."""
    return problem._form
