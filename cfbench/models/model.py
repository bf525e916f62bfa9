"""What every model hands to `Problem`."""

from collections.abc import Iterable
from typing import NamedTuple

from ..core.arrays import Bools, Complexes, Floats, Ints
from ..core.terms import Kept, Structure, rows_per_rank
from .estimation import Estimation
from .pilots import prelog_of

# A model's structure. Solvers and bounds name it among the traits that they need.
KNOWN_CHANNELS = "known channels"
INDEPENDENT_MR = "MR on estimates under independent fading"
CORRELATED_MR = "MR on estimates under correlated fading"
ZERO_FORCING = "local zero-forcing"
MMSE_PRECODERS = "MMSE precoding"
ESTIMATES = "MMSE on estimates"
MOMENTS = "moments"
COEFFICIENTS = "given coefficients"
FUNCTION = "an SINR function"
STANDARD_FUNCTION = "a standard SINR function"
FUNCTIONS = (FUNCTION, STANDARD_FUNCTION)
WITHOUT_APS = (COEFFICIENTS, *FUNCTIONS)
# Those that have the paper's T(p) in closed form. A declaration must name any other that it takes.
MODELS = (KNOWN_CHANNELS, INDEPENDENT_MR, CORRELATED_MR, ESTIMATES, MOMENTS, COEFFICIENTS)
MODELS += (ZERO_FORCING, MMSE_PRECODERS)  # type: ignore[assignment]
# Those whose interference is no affine function of the powers, even with the clusters fixed.
NONLINEAR = (ESTIMATES, *FUNCTIONS)
STATED = "The proof rests on the statement standard=True, which was probed but not proven."
_PREMISES = {STANDARD_FUNCTION: STATED}


def premise_of(traits: Iterable[str]) -> str:
    """Say what the bounds take on trust for the model among these traits, if anything."""
    return next((_PREMISES[trait] for trait in traits if trait in _PREMISES), "")


class Model(NamedTuple):
    terms: Structure
    structure: str
    gains: Floats  # (AP, user): what has ranked the candidates
    antennas: int | None = None
    pilots: Ints | None = None
    pilot_length: int | None = None
    phases: Complexes | None = None  # (user, row): what was taken off each row to make a real
    h: Complexes | None = None  # (AP, antenna, user): a copy of known channels
    estimation: Estimation | None = None  # where it works out the estimates itself
    covariances: Complexes | None = None  # (AP, user, antenna, antenna), under correlated fading
    stated_prelog: float | None = None  # where it does not follow from the pilots

    def prelog(self, coherence: int) -> float:
        """Return the fraction of a coherence block of that many samples that carries data."""
        if self.stated_prelog is not None:
            return self.stated_prelog
        return 1.0 if self.pilot_length is None else prelog_of(self.pilot_length, coherence)

    def within(self, ranks: Bools) -> "Model":
        """Return the model with only the candidates `ranks` (user, rank)."""
        phases = self.phases
        if phases is not None:
            phases = Kept(ranks, rows_per_rank(self.terms)).rows(phases)
        return self._replace(terms=self.terms.within(ranks), phases=phases)

    def among(self, senders: Bools) -> "Model":
        """Return the model of only the users `senders` (user,).

        It no longer knows how their channels were estimated.
        """
        user_axes = {"gains": 1, "pilots": 0, "phases": 0, "h": 2, "covariances": 1}
        arrays = {
            name: array.compress(senders, axis)
            for name, axis in user_axes.items()
            if (array := getattr(self, name)) is not None
        }
        return self._replace(terms=self.terms.among(senders), estimation=None, **arrays)


def estimated_model(terms: Structure, structure: str, known: Estimation, antennas: int) -> Model:
    return Model(
        terms, structure, known.gains, antennas, known.pilots, known.length, estimation=known
    )
