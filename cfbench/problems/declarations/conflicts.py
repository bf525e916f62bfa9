"""Combinations that are not built, and are refused by name.

A *feature* is a problem's type, its objective's kind, a trait, a scheme or a way of combining.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from ...objectives import OBJECTIVES
from ...objectives.objective import Kind

Feature = str | Kind
_WORDS = {
    "floors": "the floors min_se or min_sinr_db",
    "constraints": "constraints that are functions",
    "downlink": "the downlink",
    "precoding": "optimal precoding",
    "fixed": "the fixed scheme",
    "add-ap": "the add-ap scheme",
    "lsfd": "lsfd combining",
    "mmse": "mmse combining",
    "moments": "moments or local MMSE",
}


class Conflict(NamedTuple):
    feature: Feature
    others: tuple[Feature, ...]  # none of these goes with it
    advice: str


def in_words(feature: Feature) -> str:
    if feature == Kind.OWN:
        return "an objective that is a function"
    if isinstance(feature, Kind):
        return " or ".join(name for name, each in OBJECTIVES.items() if each.kind == feature)
    return _WORDS.get(feature, feature)


def first_conflict(conflicts: Iterable[Conflict], features: Collection[Feature]) -> str:
    """Return the message for the first conflict among these features, or else an empty text."""
    for feature, others, advice in conflicts:
        if feature in features and (met := [other for other in others if other in features]):
            return f"{in_words(feature)} cannot be combined with {in_words(met[0])}; {advice}"
    return ""
