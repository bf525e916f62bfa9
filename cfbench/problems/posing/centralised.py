"""One drop's downlink with centralised MMSE precoding. It has the form of an uplink."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np

from ...core.arrays import Floats, frozen
from ...core.errors import InputError, OtherLink
from ...models.mmse_precoders import Precoders, mmse_precoders
from ...models.model import KNOWN_CHANNELS, MMSE_PRECODERS, MOMENTS, WITHOUT_APS, ZERO_FORCING
from ...models.network import changed
from ..base import made
from ..constraints.catalogue import pose_constraints
from ..constraints.power_limits import shared_limits
from ..declarations.conflicts import Conflict, first_conflict
from ..declarations.variant import LINK_COSTS, LINK_LIMITS
from ..forms.uplink import UplinkForm
from .downlink import Downlink
from .keywords import own_record
from .user_powers import UserPowerProblem


@dataclass(frozen=True, eq=False, repr=False)
class Centralised(UserPowerProblem, Downlink):
    """A downlink whose answer is one mean power for each user, (user,).

    `shares` (AP, user) is the fraction of each user's power that an AP sends, and `ap_pmax_mw`
    limits an AP's mean power. Build one with `Problem.downlink(precoding="mmse")`.
    """

    link: ClassVar[str] = "downlink"
    precoding: ClassVar[str] = "mmse"
    _type: ClassVar[str] = "centralised"

    _precoders: Precoders

    def __repr__(self) -> str:
        return f"<Downlink: {self.aps} APs, {self.users} users, {self.objective}, MMSE precoding>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise OtherLink.unless_unknown(self, name, Downlink, "local precoding")

        @property
        def coefficients(self) -> NoReturn:
            raise AttributeError  # `__getattr__` says why

    @property
    def shares(self) -> Floats:
        return self._precoders.shares

    def replace(self, **options: Any) -> Any:
        """Return the same drop under other options, as `Downlink.replace` does."""
        limits = options.pop("ap_pmax_dbm", self._network.ap_pmax_dbm)
        precoding = options.pop("precoding", self.precoding)
        rule = options.pop("power_rule", None)
        options.pop("scheme", None)
        if np.array_equal(options.get("candidates"), self.candidates):  # type: ignore[arg-type]
            del options["candidates"]
        base = self._uplink.replace(**options)
        if precoding != self.precoding or rule or base._model is not self._uplink._model:
            return base.downlink(limits, precoding, rule)
        return centralised_of(base, {"ap_pmax_dbm": limits}, self._precoders)

    def downlink(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError("it is a downlink already; replace takes another precoding")


CONFLICTS = (
    Conflict(
        MMSE_PRECODERS,
        (MOMENTS, ZERO_FORCING, *WITHOUT_APS),
        "it needs the channels or their estimates, without a local combiner",
    ),
    Conflict(
        MMSE_PRECODERS,
        (*LINK_LIMITS, *LINK_COSTS, "power_rule"),
        "every candidate serves its user, so choose links or a rule with local precoding",
    ),
)


def centralised_of(
    uplink: UserPowerProblem, settings: dict[str, Any], precoders: Precoders | None = None
) -> Centralised:
    """Build an uplink's downlink with MMSE precoding. `precoders` are given if they are at hand."""
    network = changed(uplink._network, settings | {"link": "downlink", "precoding": "mmse"})
    limited = (name for name in (*LINK_LIMITS, "power_rule") if getattr(network, name) is not None)
    features = MMSE_PRECODERS, uplink._model.structure, *uplink._constraints, *limited
    if message := first_conflict(CONFLICTS, features):
        raise InputError(message)
    if precoders is None:
        is_known = uplink._model.structure == KNOWN_CHANNELS
        source = uplink if is_known else uplink.replace(combining="mmse", choose_pilots=False)
        assert uplink.noise_mw
        precoders = mmse_precoders(source._model, uplink.noise_mw, uplink.pmax_mw)
        frozen(precoders.shares)
    model = precoders.model
    limits = shared_limits(precoders.shares, network.ap_pmax_dbm, uplink.users)
    shared = changed(network, {"shares": precoders.shares})
    constraints, variant = pose_constraints(shared, model, "uplink", "affine")
    own = {
        "scheme": "fixed",
        "pmax_mw": limits.pmax,
        "_constraints": constraints,
        "_network": own_record(network, model),
        "_model": model,
        "_variant": variant,
        "_form": UplinkForm(model.terms.weighted(uplink.weights), "fixed", uplink.aps),
        "_limits": limits,
        "_uplink": uplink,
        "_precoders": precoders,
    }
    return made(Centralised, vars(uplink) | own)
