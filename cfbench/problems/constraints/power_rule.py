"""Rules that fix the powers, so that an answer is only its clusters or pilots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, frozen, numbers
from ...core.errors import InputError, Unsupported
from ...core.keywords import unknown
from ...core.terms import over_aps
from ...models.model import FUNCTIONS, Model
from ...models.network import Network
from ..base import constraint_of
from ..declarations.conflicts import Conflict
from ..evaluated import Evaluated
from ..forms.limits import Limits
from ..network_problem import NetworkProblem
from .constraint import Constraint
from .power_limits import limits_for

RULES = {"uplink": ("full-power", "fractional"), "downlink": ("equal-share", "proportional-share")}
EXPONENT = 0.5  # of the gains, in both fractional rules
_AGREED = 1e-5  # of the highest power, between an answer's powers and the rule's


@dataclass(frozen=True, eq=False)
class GivenPowers:
    """The rule by which an uplink's bare powers get their best clusters."""

    powers_mw: Floats

    def __str__(self) -> str:
        return "given"


def fractional_powers(model: Model, limits: Limits, exponent: float = EXPONENT) -> Floats:
    """Return p_n ∝ (Σ_r β_rn)^−exponent over n's candidates, scaled to the first limit."""
    aps = model.terms.aps
    in_use = np.arange(aps.shape[1]) < model.terms.counts[:, None]
    gain = (model.gains[aps, np.arange(len(aps))[:, None]] * in_use).sum(axis=1)
    if not gain.all():
        raise Unsupported(f"user {gain.argmin()} has no large-scale gain to set its power by")
    return limits.scaled_to_limit((gain / gain.min()) ** -exponent)


def link_claims(model: Model, exponent: float) -> Floats:
    """Return β^exponent as (AP, user), and 0 for a link that is no candidate or has no signal."""
    is_heard = over_aps(model.terms.aps, model.terms.signal > 0, len(model.gains))[:, 0]
    gains = model.gains / (model.gains.max() or 1.0)
    return np.asarray(np.maximum(gains, 1e-100) ** exponent * is_heard)


def shared_by(claims: Floats, limits_mw: Floats) -> Floats:
    """Give out each AP's whole limit in proportion to the `claims` (AP, user)."""
    totals = claims.sum(axis=1)
    return np.asarray(claims * (limits_mw / np.where(totals > 0, totals, np.inf))[:, None])


def powers_by_rule(problem: NetworkProblem, clusters: Bools) -> Floats:
    fixed: Floats = constraint_of(problem, "power_rule")
    return fixed if problem.link == "uplink" else shared_by(fixed * clusters, problem.ap_pmax_mw)


def follows_rule(powers_mw: Any, wanted: Floats) -> bool:
    """Tell whether an answer's powers are the rule's, but for a solver's noise."""
    powers = numbers(powers_mw, "powers_mw")
    return powers.shape == wanted.shape and np.abs(powers - wanted).max() <= _AGREED * wanted.max()


def _pose(network: Network, model: Model) -> Floats | None:
    """Return the users' powers, or on the downlink each link's claim on its AP's power."""
    rule: Any = network.power_rule
    if rule is None:
        return None
    if isinstance(rule, GivenPowers):
        return rule.powers_mw
    every = [*RULES["uplink"], *RULES["downlink"]]
    if not (isinstance(rule, str) and rule in every):
        raise unknown("power_rule", rule, every)
    if rule not in RULES[network.link]:
        raise InputError(
            f"the power_rule {rule} belongs to the other link; on the {network.link}, choose "
            f"{' or '.join(RULES[network.link])}. A downlink's rule is a keyword of downlink()"
        )
    if network.link == "downlink":
        return frozen(link_claims(model, EXPONENT if rule == "proportional-share" else 0.0))
    limits = limits_for(network, model.gains.shape[1])
    if rule == "fractional":
        return frozen(fractional_powers(model, limits))
    return frozen(limits.scaled_to_limit(limits.pmax))


def _check(problem: NetworkProblem, answer: Evaluated) -> None:
    powers = answer.solution.powers_mw
    is_served = answer.solution.clusters.any(axis=0)
    if problem.link == "downlink" and not is_served.all():
        raise InputError(f"user {is_served.argmin()} has no AP, and a power_rule serves every user")
    wanted = powers_by_rule(problem, answer.solution.clusters)
    if not follows_rule(powers, wanted):
        place = np.unravel_index(np.abs(powers - wanted).argmax(), wanted.shape)
        ap = f" from AP {place[0]}" if len(place) > 1 else ""
        raise InputError(
            f"user {place[-1]}'s power{ap} is {powers[place]:.6g} mW, but the power_rule "
            f"{problem.power_rule} sets it to {wanted[place]:.6g} mW; answer with clusters or "
            "pilots alone, by name"
        )


POWER_RULE = Constraint(
    trait="power_rule",
    pose=_pose,
    conflicts=(
        Conflict("power_rule", ("precoding",), "its rules are for local precoding"),
        Conflict("power_rule", FUNCTIONS, "that would leave nothing to choose"),
    ),
    check=_check,
)
