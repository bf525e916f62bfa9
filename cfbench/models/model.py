"""What every model hands to `Problem`."""

from typing import NamedTuple

from ..core.arrays import Complexes, Floats, Ints
from ..core.terms import Structure


class Model(NamedTuple):
    terms: Structure
    gains: Floats  # (AP, user): what has ranked the candidates
    pilots: Ints | None = None
    phases: Complexes | None = None  # (user, row): what was taken off each row to make a real
    h: Complexes | None = None  # (AP, antenna, user): a copy of known channels
