"""What every model hands to `Problem`."""

from typing import NamedTuple

from ..basics.arrays import Complexes, Floats, Ints
from ..forms.terms import Factored, Terms


class Model(NamedTuple):
    terms: Terms | Factored
    gains: Floats  # (AP, user): what has ranked the candidates
    pilots: Ints | None = None
    phases: Complexes | None = None  # (user, row): what was taken off each row to make a real
