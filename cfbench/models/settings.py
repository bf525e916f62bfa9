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
    objective: str = _setting(
        "max-min", Part.USERS, '"max-min", "product-sinr", "proportional-fair" or "sum-se".'
    )
    pmax_dbm: ArrayLike = _setting(
        20.0, Part.USERS, "The users' power limit: one value, or (user,).", changes_model=True
    )
    weights: ArrayLike | None = _setting(
        None, Part.USERS, "The users' weights in the objective: one value, or (user,)."
    )
    noise_dbm: float = _setting(-94.0, Part.LINKS, "The noise at one antenna.", changes_model=True)
    candidates: Candidates = _setting(
        None,
        Part.LINKS,
        "The APs that may serve a user: a count of its strongest, one count for each user, a "
        'boolean (AP, user) mask, "within:DB", "share:FRACTION", or with pilots "dcc" for the '
        "textbook's clusters. By default 5.",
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
        "The most users that an AP serves: one number, or (AP,). It needs max-min and the "
        "exhaustive scheme.",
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
    local_combiner: str = _setting(
        "mr",
        Part.ESTIMATOR,
        '"mr" or "local-mmse". The latter is set at full power, and the optimum is exact for its '
        "simulated moments.",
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


SETTINGS = Settings.__dataclass_fields__
