"""The one record of a problem's settings.

A field here is a keyword of `Problem`'s constructors and of `replace`, and a field of `Network`.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from numpy.typing import ArrayLike

from .candidates import Candidates


class Part(Enum):
    """What a model must have for a setting to mean anything."""

    USERS = auto()
    LINKS = auto()
    PILOTS = auto()
    ESTIMATOR = auto()  # it works the estimates out from the pilots


def _setting(default: Any, part: Part, about: str, changes_model: bool = False) -> Any:
    return field(
        default=default, metadata={"part": part, "about": about, "changes_model": changes_model}
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Settings:
    objective: Any = _setting(
        "max-min",
        Part.USERS,
        '"max-min", "product-sinr", "proportional-fair", "sum-se", "least-power", '
        '"energy-efficiency", "least-consumption", or a function(problem, answer) to maximise.',
    )
    constraints: Any = _setting(
        None,
        Part.USERS,
        "Functions(problem, answer), each of which holds where all its entries are at most 0.",
    )
    pmax_dbm: ArrayLike = _setting(
        20.0, Part.USERS, "The users' power limit: one value, or (user,).", changes_model=True
    )
    weights: ArrayLike | None = _setting(
        None,
        Part.USERS,
        "The users' weights in the objective: one value, or (user,). Those of power and "
        "of energy have none.",
    )
    min_se: ArrayLike | None = _setting(
        None,
        Part.USERS,
        "A floor on the spectral efficiency, in bit/s/Hz after the pre-log factor: one value, or "
        "(user,).",
    )
    min_sinr_db: ArrayLike | None = _setting(
        None, Part.USERS, "A floor on the SINR instead: one value, or (user,). -inf is none."
    )
    noise_dbm: float = _setting(-94.0, Part.LINKS, "The noise at one antenna.", changes_model=True)
    candidates: Candidates = _setting(
        None,
        Part.LINKS,
        "The APs that may serve a user: a count of its strongest, one count for each user, a "
        'boolean (AP, user) mask, "all", "within:DB", "share:FRACTION", or with pilots "dcc" for '
        "the textbook's clusters. By default 5.",
        changes_model=True,
    )
    combining: str = _setting(
        "equal",
        Part.LINKS,
        'The central unit adds the outputs of the APs with "equal" weights or with the best ones '
        '("lsfd"), or it weighs every antenna ("mmse").',
        changes_model=True,
    )
    max_cluster: int | None = _setting(None, Part.LINKS, "The most APs that serve one user.")
    max_load: ArrayLike | None = _setting(
        None,
        Part.LINKS,
        "The most users that an AP serves: one number, or (AP,).",
    )
    min_cluster: int | None = _setting(None, Part.LINKS, "The fewest APs that serve one user.")
    max_awake: int | None = _setting(None, Part.LINKS, "The most APs that serve anyone.")
    power_rule: str | None = _setting(
        None,
        Part.USERS,
        'A rule that fixes the powers, "full-power" or "fractional". An answer is then only its '
        "clusters or pilots.",
    )
    pilots: ArrayLike | None = _setting(
        None,
        Part.PILOTS,
        "Each user's pilot, (user,), from 0. By default they are assigned greedily.",
        changes_model=True,
    )
    pilot_length: int | None = _setting(
        None, Part.PILOTS, "The number of orthogonal pilots.", changes_model=True
    )
    coherence: int = _setting(
        200, Part.PILOTS, "The samples in a coherence block, for the pre-log factor."
    )
    pilot_dbm: ArrayLike = _setting(
        20.0, Part.ESTIMATOR, "The pilots' power: one value, or (user,).", changes_model=True
    )
    choose_pilots: bool = _setting(
        False,
        Part.USERS,
        "Make the pilots part of the answer. It needs the statistical model with MR.",
    )
    local_combiner: str = _setting(
        "mr",
        Part.ESTIMATOR,
        '"mr", "zf", "partial-zf" or "local-mmse". The last is set at full power, and the optimum '
        "is exact for its simulated moments.",
        changes_model=True,
    )
    zf_share: float = _setting(
        0.95,
        Part.ESTIMATOR,
        "With partial-zf, an AP nulls its strongest users, who hold this fraction of its gain.",
        changes_model=True,
    )
    realizations: int = _setting(
        500,
        Part.ESTIMATOR,
        "The number of channel realisations that MMSE combining averages over.",
        changes_model=True,
    )
    moments_seed: int = _setting(
        0, Part.ESTIMATOR, "The seed of those realisations.", changes_model=True
    )
    bandwidth_mhz: float = _setting(20.0, Part.USERS, "The bandwidth, for the energy efficiency.")
    ap_w: float = _setting(0.825, Part.USERS, "What an AP consumes, without its antennas.")
    antenna_w: float = _setting(0.2, Part.USERS, "What each antenna's circuits consume.")
    user_w: float = _setting(0.0, Part.USERS, "What each user's circuits consume.")
    amplifier_efficiency: float = _setting(
        0.4, Part.USERS, "The fraction of an amplifier's power that is radiated."
    )
    traffic_w: float = _setting(0.25, Part.USERS, "What an AP's fronthaul consumes per Gbit/s.")
    ap_sleep: bool = _setting(False, Part.LINKS, "Let an AP that serves nobody sleep.")
    sleep_w: float = _setting(0.0, Part.LINKS, "What an AP consumes while it sleeps.")
    link_w: float = _setting(0.0, Part.LINKS, "What each link in use consumes.")


SETTINGS = Settings.__dataclass_fields__
