"""One drop of a network, before a scheme and candidates make a problem of it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import (
    AnyArray,
    Complexes,
    Floats,
    counted,
    milliwatts,
    numbers,
    require,
    whole,
)
from ..core.errors import InputError
from ..core.keywords import unknown
from ..core.own import OwnFunction, refuse_matlab
from ..core.terms import COMBININGS
from ..objectives import OBJECTIVES
from .candidates import check_rule
from .design import GivenDesign
from .local_mmse import LOCAL_COMBINERS
from .settings import Settings


class GivenFunction(NamedTuple):
    """The arguments of `Problem.from_function`."""

    sinr: OwnFunction
    users: int
    standard: bool
    prelog: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Network(Settings):
    """What a scenario generates, or a data file holds, for one drop.

    It needs `h`, `gains`, `covariances`, `moments`, `estimates` or `coefficients`. Its other fields
    are its own defaults: `model`, `link`, `ap_pmax_dbm`, `precoding`, and the settings that a
    `Problem`'s constructor takes. Each is the option of the same name, and a run's options override
    it.

    Attributes:
        h: The channels, (AP, antenna, user).
        gains: The large-scale gains, (AP, user), linear.
        coefficients: The signal, interference and noise of `Problem.from_coefficients`. A noise
            of None is `noise_dbm`.
        shares: With coefficients, the users' shares of the limits `ap_pmax_dbm`, (limit, user).
        function: The sinr, users, standard and prelog of `Problem.from_function`.
        covariances: (AP, user, antenna, antenna), for the statistical model.
        moments: The mean, square and norm of `Problem.from_moments`.
        estimates: The estimates and errors of `Problem.from_estimates`.
        antennas: The number at each AP; needed only without `h`.
        ap_positions: (AP, 2), in metres.
        user_positions: (user, 2), in metres.
        wrap_m: The area's sides, if its opposite edges meet.

    Examples:
        >>> cfbench.Network(gains=[[1e-9, 1e-10]], antennas=4, model="statistical")
        <Network: 1 AP × 4 antennas, 2 users, statistical model, with gains>
    """

    h: Complexes | None = None  # (AP, antenna, user)
    gains: Floats | None = None  # (AP, user), linear
    coefficients: tuple[Floats, Floats, Floats | None] | None = None  # signal, interference, noise
    function: GivenFunction | None = None  # a plain tuple is turned into one
    design: GivenDesign | None = None  # a `Design` sets it
    shares: Floats | None = None  # (limit, user)
    covariances: AnyArray | None = None  # (AP, user, antenna, antenna), for the statistical model
    moments: tuple[AnyArray, Floats, Floats] | None = None  # as `Problem.from_moments` takes them
    estimates: tuple[Complexes, AnyArray] | None = None  # as `Problem.from_estimates` takes them
    antennas: int | None = None  # per AP; needed only without `h`
    ap_positions: Floats | None = None  # (AP, 2), in metres
    user_positions: Floats | None = None  # (user, 2), in metres
    wrap_m: tuple[float, float] | None = None  # the area's sides, if opposite edges meet

    model: str = "channels"  # or "statistical"
    link: str = "uplink"
    ap_pmax_dbm: ArrayLike = 23.0  # one value or (AP,)
    precoding: str = "local"

    def __post_init__(self) -> None:
        own = vars(self)
        own |= named_functions(own)
        for name, choices in CHOICES.items():
            is_known = isinstance(own[name], str) and own[name] in choices
            if not (is_known or (name == "objective" and callable(own[name]))):
                if name == "objective":
                    refuse_matlab(own[name], name)
                raise unknown(name.replace("_", " "), own[name], choices)
        for name, least in _COUNTS.items():
            if own[name] is not None or getattr(Network, name) is not None:
                whole(own[name], name, least)
        milliwatts(self.noise_dbm, "noise_dbm")
        for name in _NUMBERS:
            if own[name] is not None and not isinstance(own[name], int):
                array = numbers(own[name], name)
                require(np.isfinite(array), array, name, "it must be finite")
        if isinstance(self.candidates, str):
            check_rule(self.candidates)
        for name in ("ap_positions", "user_positions", "wrap_m"):
            if own[name] is not None and np.shape(own[name])[-1:] != (2,):
                raise InputError(f"{name} must hold pairs of x and y, in metres")
        if self.shares is not None and has_aps(self):
            raise InputError("shares go with given coefficients or an SINR function only")
        for name in ("coefficients", "moments"):
            if own[name] is not None and len(own[name]) != 3:
                raise InputError(f"{name} must be three arrays, not {len(own[name])}")

    def __repr__(self) -> str:
        names = (
            "h",
            "gains",
            "covariances",
            "moments",
            "estimates",
            "coefficients",
            "function",
            "design",
            "ap_positions",
        )
        held = [name for name in names if getattr(self, name) is not None]
        if held in ([], ["ap_positions"]):
            return "<Network: empty>"
        aps, users = shape_of(self)
        model = f"{self.model} model"
        size = f"{counted(aps, 'AP')} × {counted(antennas_of(self), 'antenna')}"
        return f"<Network: {size}, {counted(users, 'user')}, {model}, with {', '.join(held)}>"


CHOICES: dict[str, Collection[str]] = {
    "model": ("channels", "statistical"),
    "combining": COMBININGS,
    "local_combiner": LOCAL_COMBINERS,
    "link": ["uplink", "downlink"],
    "objective": OBJECTIVES.keys(),
    "precoding": ("local", "mmse", "optimal"),
}
# All the settings of a design whose function gives the rates.
FORMULA_SETTINGS = ("objective", "constraints", "weights", "min_se", "min_sinr_db")
_COUNTS = dict.fromkeys(("antennas", "pilot_length", "coherence", "max_cluster"), 1)
_COUNTS |= {"realizations": 1, "moments_seed": 0, "min_cluster": 1, "max_awake": 1}
_NUMBERS = "pmax_dbm", "ap_pmax_dbm", "pilot_dbm", "weights", "pilots", "wrap_m", "max_load"


def named_functions(fields: dict[str, Any]) -> dict[str, Any]:
    """Return those of these fields that hold a user's functions, with each as an `OwnFunction`."""
    named: dict[str, Any] = {}
    if callable(objective := fields.get("objective")):
        named["objective"] = OwnFunction.of(objective, "objective")
    if (given := fields.get("constraints")) is not None:
        listed = given if isinstance(given, list | tuple) else [given]
        named["constraints"] = tuple(OwnFunction.of(each, "constraint") for each in listed) or None
    if function := fields.get("function"):
        if not isinstance(function, list | tuple) or len(function) != len(GivenFunction._fields):
            raise InputError(f"function must be a tuple of {', '.join(GivenFunction._fields)}")
        sinr, *settings = function
        named["function"] = GivenFunction(OwnFunction.of(sinr, "SINR function"), *settings)
    return named


def functions_in(network: Network) -> list[OwnFunction]:
    """List the user's functions. Those of a design's inner problem are behind its own."""
    objective = None if network.design and network.design.has_inner else network.objective
    held = objective, *(network.constraints or ()), model_function(network)
    return [each for each in held if isinstance(each, OwnFunction)]


def model_function(network: Network) -> OwnFunction | None:
    """Return the user's function that the SINRs come from, if any."""
    if network.design:
        return network.design.function
    return network.function.sinr if network.function else None


def is_formula(network: Network) -> bool:
    """Tell whether a network holds nothing but a design whose function gives the rates."""
    return network.design is not None and not network.design.has_inner


def has_aps(network: Network) -> bool:
    """Tell whether a network has APs, and is not just a receiver's coefficients or function."""
    return network.coefficients is None and network.function is None and not is_formula(network)


def shape_of(network: Network) -> tuple[int, int]:
    """Return a network's numbers of APs and of users."""
    if network.design and not network.design.has_inner:
        return 1, len(network.design.first)
    if network.function is not None:
        return 1, network.function.users
    if network.coefficients is not None:
        return 1, np.size(network.coefficients[0])
    if network.estimates is not None:
        return np.shape(network.estimates[0])[1], np.shape(network.estimates[0])[3]
    if network.h is not None:
        return len(network.h), np.shape(network.h)[-1]
    given = network.covariances if network.moments is None else network.moments[0]
    lengths = np.shape(network.gains if given is None else given)  # type: ignore[arg-type]
    return lengths[0], lengths[1]


def ap_limits_of(network: Network) -> int:
    """Return how many values `ap_pmax_dbm` may have for this network."""
    return shape_of(network)[0] if network.shares is None else len(np.atleast_2d(network.shares))


def antennas_of(network: Network) -> int:
    if network.estimates is not None:
        return int(np.shape(network.estimates[0])[2])
    if network.h is not None:
        return np.shape(network.h)[1] if np.ndim(network.h) == 3 else 1
    if network.covariances is not None:
        return int(np.shape(network.covariances)[-1])
    return network.antennas or 1


def changed(network: Network, fields: dict[str, Any]) -> Network:
    """Copy a network with other values for some `fields`.

    `dataclasses.replace` would take as long as solving a small problem.
    """
    other = object.__new__(type(network))
    vars(other).update(vars(network), **fields)
    return other


def overridden(network: Network, settings: dict[str, Any]) -> Network:
    """Copy a network with a run's settings. A design notes them, for its inner problems."""
    if not (network.design and network.design.has_inner):
        return changed(network, settings)
    inner = {name: value for name, value in settings.items() if name != "constraints"}
    design = replace(network.design, overrides=network.design.overrides | inner)
    own = {name: value for name, value in settings.items() if name != "scheme"}
    return changed(network, own | {"design": design})


def with_noise(network: Network) -> Network:
    """Fill in the noise from `noise_dbm`, if the network's coefficients leave it open."""
    if network.coefficients is None or network.coefficients[2] is not None:
        return network
    signal, interference, _ = network.coefficients
    noise = np.full(np.size(signal), milliwatts(network.noise_dbm, "noise_dbm"))
    return changed(network, {"coefficients": (signal, interference, noise)})


def has_pilots(network: Network) -> bool:
    """Tell whether a network's model spends samples on pilots.

    Given moments and estimates do so only if the network has pilots or a pilot length.
    """
    if network.moments is not None or network.estimates is not None:
        return network.pilots is not None or network.pilot_length is not None
    return network.model == "statistical"
