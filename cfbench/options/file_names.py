"""How an option declares the names under which data files hold it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import AnyArray
from ..models.network import Network
from ..objectives import objective_for
from ..objectives.objective import CONSUMING, FLOORED, Kind


def is_number(array: AnyArray) -> bool:
    return array.size == 1 and array.dtype.kind != "c"


def is_list(array: AnyArray) -> bool:
    return array.squeeze().ndim == 1 and array.dtype.kind != "c"


def is_array(array: AnyArray) -> bool:
    return array.size > 1


def is_mask(array: AnyArray) -> bool:
    return array.squeeze().ndim > 1 and bool(np.isin(array, (0, 1)).all())


def takes_floors(network: Network) -> bool:
    has_floors = network.min_se is not None or network.min_sinr_db is not None
    return objective_for(network.objective).kind in (*FLOORED, Kind.OWN) and not has_floors


def counts_energy(network: Network) -> bool:
    return objective_for(network.objective).kind in CONSUMING


class FileNames(NamedTuple):
    """Two patterns for a variable's name, in lower case and without underscores.

    A variable with an `exact` name, or with the option's own, is used. For a power, such a name is
    followed by its unit: dBm, mW or W. A variable with a `likely` name is only named in a warning.
    """

    exact: str = ""
    likely: str = ""
    fits: Callable[[AnyArray], bool] = is_number  # what a likely variable must hold
    matters: Callable[[Network], bool] = lambda _: True  # where it is worth that warning
