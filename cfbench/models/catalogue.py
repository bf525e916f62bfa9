"""The kinds of data that a problem is made from, and the model that each gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from ..core.arrays import Complexes, Floats, milliwatts_per_user, whole
from ..core.errors import InputError
from ..core.keywords import unknown
from .channels import known_channels
from .coefficients import given_coefficients
from .covariances import NEARLY_SINGULAR, checked_covariances, correlated
from .estimation import Estimation
from .function import SinrFunction, given_function
from .local_mmse import LOCAL_COMBINERS, MAX_REALIZATIONS, local_mmse
from .model import Model
from .moments import given_moments
from .network import Network
from .realisations import drawn_estimates, given_estimates
from .settings import SETTINGS, Part
from .statistical import as_covariances, checked_gains, statistical
from .zero_forcing import zero_forcing

_DATA = ("h", "gains", "coefficients", "shares", "covariances", "moments", "estimates", "antennas")
_DATA += ("function",)  # type: ignore[assignment]
_NOT_OF_A_MODEL = ("ap_positions", "user_positions", "wrap_m", "link", "precoding")


@dataclass(frozen=True, eq=False)
class DataKind:
    constructor: str  # the method of `Problem` that takes it
    # For each of that method's own arguments, the field of `Network`, and any place within it.
    arguments: dict[str, tuple[str, int | None]]
    parts: tuple[Part, ...]
    build: Callable[[Network], Model]
    defaults: dict[str, Any] = field(default_factory=dict)  # where they are not those of `Settings`
    label: Callable[[Any], str] = attrgetter("model")  # of a network, for the rows' column `model`
    # Try a new model's terms at the highest powers, so that a fault shows when it is posed.
    probe: Callable[[Any, Floats], None] | None = None

    @cached_property
    def settings(self) -> tuple[str, ...]:
        return tuple(name for name, each in SETTINGS.items() if each.metadata["part"] in self.parts)

    @cached_property
    def unused(self) -> dict[str, Any]:
        """The fields of a `Network` that mean nothing to it, with their defaults."""
        used = {*self.settings, *(name for name, _ in self.arguments.values())}
        names = {*_DATA, *_NOT_OF_A_MODEL, *SETTINGS, "ap_pmax_dbm"} - used
        model = "statistical" if Part.ESTIMATOR in self.parts else "channels"
        return {name: getattr(Network, name) for name in names} | {"model": model}


def kind_of(network: Network) -> DataKind:
    if network.function is not None:
        return FROM_FUNCTION
    if network.coefficients is not None:
        return FROM_COEFFICIENTS
    if network.moments is not None:
        return FROM_MOMENTS
    if network.estimates is not None:
        return FROM_ESTIMATES
    if network.model != "statistical":
        if network.h is None:
            raise InputError("the network has gains but no channels; use --model statistical")
        return FROM_CHANNELS
    if network.covariances is not None:
        return FROM_COVARIANCES
    if network.gains is None:
        raise InputError("the statistical model needs large-scale gains, and the network has none")
    return FROM_GAINS


def _of_channels(network: Any) -> Model:
    per_antenna = network.combining == "mmse"
    return known_channels(
        network.h, network.gains, network.noise_dbm, network.candidates, per_antenna
    )


def _of_gains(network: Any) -> Model:
    antennas = whole(network.antennas, "antennas")
    return _estimated(checked_gains(network.gains, antennas), antennas, network)


def _of_covariances(network: Any) -> Model:
    cov, gains = checked_covariances(network.covariances)
    return _estimated(gains, cov, network)._replace(covariances=cov)


def _estimated(gains: Floats, fading: int | Complexes, network: Network) -> Model:
    """Build the model of a network whose APs estimate the channels from pilots.

    `fading` is the covariances, or else how many independent antennas an AP has.
    """
    if network.local_combiner not in LOCAL_COMBINERS:
        raise unknown("local combiner", network.local_combiner, LOCAL_COMBINERS)
    draws = whole(
        network.realizations, "realizations", least=1 if network.combining == "mmse" else 2
    )
    if draws > MAX_REALIZATIONS:
        raise InputError(f"{draws:,} realizations are past the limit of {MAX_REALIZATIONS:,}")
    known = Estimation.of(gains, network)
    seed = whole(network.moments_seed, "moments_seed", least=0)
    if network.combining == "mmse":
        _check_centralised(network)
        return drawn_estimates(known, fading, draws, seed)
    if network.local_combiner == "mr":
        return statistical(known, fading) if isinstance(fading, int) else correlated(known, fading)
    if network.local_combiner != "local-mmse":
        is_partial = network.local_combiner == "partial-zf"
        return zero_forcing(known, fading, network.zf_share if is_partial else None)
    cov = as_covariances(gains, fading) if isinstance(fading, int) else fading
    pmax_mw = milliwatts_per_user(network.pmax_dbm, "pmax_dbm", gains.shape[1])
    try:
        return local_mmse(known, cov, pmax_mw, draws, seed)
    except np.linalg.LinAlgError:
        raise InputError(NEARLY_SINGULAR) from None


def _of_moments(network: Any) -> Model:
    if network.combining == "mmse":
        raise InputError(
            "mmse combining needs the channels or their estimates, and moments give neither; use "
            "lsfd combining"
        )
    return given_moments(
        network.moments,
        network.gains,
        network.noise_dbm,
        network.candidates,
        network.pilots,
        network.pilot_length,
    )


def _of_estimates(network: Network) -> Model:
    if network.combining != "mmse":
        raise InputError(f"given estimates take mmse combining only, not {network.combining}")
    _check_centralised(network)
    return given_estimates(network)


def _check_centralised(network: Network) -> None:
    if network.local_combiner != "mr":
        raise InputError(
            f"mmse combining works on every antenna, so it takes no local combiner such as "
            f"{network.local_combiner}; use lsfd combining with that"
        )


def _of_coefficients(network: Any) -> Model:
    return given_coefficients(*network.coefficients)


def _of_function(network: Any) -> Model:
    return given_function(network.function)


def _alone(*names: str) -> dict[str, tuple[str, int | None]]:
    return {name: (name, None) for name in names}


def _together(whole: str, *names: str) -> dict[str, tuple[str, int | None]]:
    return {name: (whole, place) for place, name in enumerate(names)}


FROM_CHANNELS = DataKind(
    "from_channels", _alone("h", "gains"), (Part.USERS, Part.LINKS), _of_channels
)
FROM_GAINS = DataKind("from_gains", _alone("gains", "antennas"), tuple(Part), _of_gains)
FROM_COVARIANCES = DataKind(
    "from_covariances", {"cov": ("covariances", None)}, tuple(Part), _of_covariances
)
FROM_MOMENTS = DataKind(
    "from_moments",
    _together("moments", "mean", "square", "norm") | _alone("gains"),
    (Part.USERS, Part.LINKS, Part.PILOTS),
    _of_moments,
    label=lambda _: "moments",
)
FROM_ESTIMATES = DataKind(
    "from_estimates",
    _together("estimates", "estimates", "errors") | _alone("gains"),
    (Part.USERS, Part.LINKS, Part.PILOTS),
    _of_estimates,
    {"combining": "mmse"},
    label=lambda _: "estimates",
)
FROM_COEFFICIENTS = DataKind(
    "from_coefficients",
    _together("coefficients", "signal", "interference", "noise") | _alone("shares", "ap_pmax_dbm"),
    (Part.USERS,),
    _of_coefficients,
    label=lambda _: "coefficients",
)
FROM_FUNCTION = DataKind(
    "from_function",
    _together("function", "sinr", "users", "standard", "prelog") | _alone("shares", "ap_pmax_dbm"),
    (Part.USERS,),
    _of_function,
    label=lambda network: "standard function" if network.function.standard else "function",
    probe=SinrFunction.probe,
)
