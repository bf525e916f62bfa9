"""From the keywords that several of `Problem`'s constructors share to its model and its form."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import (
    MAX_WEIGHT,
    Complexes,
    Floats,
    frozen,
    milliwatts_per_user,
    non_negative,
    per_user,
    require,
    whole,
)
from ...core.errors import InputError, Unheard
from ...core.keywords import unknown
from ...core.terms import COMBININGS, SCHEMES
from ...models.covariances import NEARLY_SINGULAR, correlated
from ...models.estimation import Estimation, Training
from ...models.local_mmse import LOCAL_COMBINERS, MAX_REALIZATIONS, local_mmse
from ...models.model import Model
from ...models.ranges import MAX_RATIO
from ...models.statistical import as_covariances, statistical
from ...objectives import OBJECTIVES
from .form import UplinkForm

_SCALARS = (int, float, str, type(None))


class Rules(NamedTuple):
    """What a problem has besides its model."""

    scheme: str
    pmax_dbm: ArrayLike
    weights: ArrayLike | None
    combining: str = "equal"
    max_cluster: int | None = None
    objective: str = "max-min"
    max_load: ArrayLike | None = None

    def checked(self, known: bool = False) -> "Rules":
        """`known` says whether the APs know the channels."""
        if self.scheme not in SCHEMES:
            raise InputError(f"unknown scheme {self.scheme!r}; choose from {', '.join(SCHEMES)}")
        if self.objective not in OBJECTIVES:
            raise unknown("objective", self.objective, OBJECTIVES)
        if self.combining not in COMBININGS:
            raise unknown("combining", self.combining, COMBININGS)
        if self.combining == "mmse" and not known:
            raise InputError(
                "mmse combining needs known channels, and this model has only their statistics; "
                "use lsfd combining, perhaps with the local combiner local-mmse"
            )
        if self.max_cluster is None:
            return self
        return self._replace(max_cluster=whole(self.max_cluster, "the cap max_cluster"))

    def form(self, model: Model) -> tuple[UplinkForm, Floats | None]:
        """The form that solvers work on, and the users' weights that are part of it."""
        terms, weights, cap = model.terms, None, self.max_cluster
        if cap is not None and self.scheme != "exhaustive":
            heard = terms.signal.reshape(*terms.aps.shape, -1)[:, :cap].max(axis=(1, 2))
            if not heard.min() > MAX_RATIO**-1.5:
                raise Unheard(f"none of user {heard.argmin()}'s {cap} strongest APs hears it")
        if self.weights is not None:
            weights = frozen(per_user(self.weights, "weights", len(terms.counts)))
            require(weights > 0, weights, "weights", "a weight must be positive")
            within = (weights >= 1 / MAX_WEIGHT) & (weights <= MAX_WEIGHT)
            require(within, weights, "weights", f"a weight is within a factor {MAX_WEIGHT:g} of 1")
            terms = terms.weighted(weights)
        form = UplinkForm(terms, self.scheme, len(model.gains), self.combining, cap, model.phases)
        return form, weights


class Combiner(NamedTuple):
    """What each AP does with its estimates."""

    local_combiner: str
    realizations: int
    moments_seed: int


def estimated(
    gains: Floats,
    fading: int | Complexes,
    training: Training,
    combiner: Combiner,
    pmax_dbm: ArrayLike,
) -> Model:
    """`fading` is the covariances, or else how many independent antennas an AP has."""
    if combiner.local_combiner not in LOCAL_COMBINERS:
        raise unknown("local combiner", combiner.local_combiner, LOCAL_COMBINERS)
    draws = whole(combiner.realizations, "realizations", least=2)
    if draws > MAX_REALIZATIONS:
        raise InputError(f"{draws:,} realizations are past the limit of {MAX_REALIZATIONS:,}")
    known = Estimation.of(gains, training)
    if combiner.local_combiner == "mr":
        return statistical(known, fading) if isinstance(fading, int) else correlated(known, fading)
    cov = as_covariances(gains, fading) if isinstance(fading, int) else fading
    pmax_mw = milliwatts_per_user(pmax_dbm, "pmax_dbm", gains.shape[1])
    seed = whole(combiner.moments_seed, "moments_seed", least=0)
    try:
        return local_mmse(known, cov, pmax_mw, draws, seed)
    except np.linalg.LinAlgError:
        raise InputError(NEARLY_SINGULAR) from None


def kept(inputs: dict[str, Any]) -> dict[str, Any]:
    """With copies of the arrays, since the caller may reuse them."""
    for name, value in inputs.items():
        if name in ("coefficients", "moments"):
            inputs[name] = tuple(frozen(np.array(each)) for each in value)
        elif not isinstance(value, _SCALARS) and name not in ("h", "covariances"):  # already ours
            inputs[name] = frozen(np.array(value))
    return inputs


def checked_powers(powers_mw: ArrayLike, users: int) -> Floats:
    powers = non_negative(powers_mw, "powers_mw")
    if powers.shape != (users,):
        raise InputError(
            f"powers_mw must hold one power for each of the {users} users, "
            f"but its shape is {powers.shape}"
        )
    return powers
