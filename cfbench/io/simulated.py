"""Read the SINRs or SEs that a file of answers holds from its author's simulator."""

import logging
from collections.abc import Collection, Mapping

from ..core.arrays import AnyArray, nearly_real, numbers
from ..core.errors import InputError
from ..problems.simulated import SIMULATED, Quantity
from .data_file import DataFile
from .ordering import Order
from .units import says_decibels
from .vocabulary import quantity_headed

log = logging.getLogger("cfbench")


def simulated_names(
    file: DataFile, sinr_var: str | None, se_var: str | None, taken: Collection[str]
) -> dict[str, Quantity]:
    """Find the variables that hold the simulator's numbers. Those that are `taken` do not."""
    named = {name: quantity_headed(name) for name in file.numeric() if name not in taken}
    found = {name: quantity for name, quantity in named.items() if quantity}
    for given, quantity in ((sinr_var, Quantity.SINR), (se_var, Quantity.SE)):
        if not given:
            continue
        # It takes the place of any that go by their names.
        is_se = quantity == Quantity.SE
        replaced = {name for name, each in found.items() if (each == Quantity.SE) == is_se}
        found = {name: each for name, each in found.items() if name not in replaced}
        if given == "none":
            file.used |= replaced
        else:
            found[file.resolve(given)] = quantity
    in_db = (name for name in found if says_decibels(f"{name} {file.variables[name].caption}"))
    return found | {name: Quantity.SINR_DB for name in in_db if found[name] == Quantity.SINR}


def read_simulated(
    file: DataFile,
    names: Mapping[str, Quantity],
    order: Order,
    users: int,
    required: Collection[str],
    declared: Collection[str] = (),
) -> dict[str, AnyArray]:
    """Read those variables, each as (drop, user), or as (drop, 1) for the worst user.

    They get the names that a solver would give them, but none that is `declared` for an answer's
    own array. One that does not fit stays unused, unless the user has `required` it.
    """
    arrays: dict[str, AnyArray] = {}
    for name, quantity in names.items():
        free = (k for k, q in SIMULATED.items() if q == quantity and k not in (*arrays, *declared))
        if not (key := next(free, None)):
            continue
        try:
            arrays[key] = _by_drop(file, name, order, users)
        except InputError:
            file.used.discard(name)
            if name in (file.resolve(each) for each in required if each != "none"):
                raise
            continue
        who = "each user's" if arrays[key].shape[1] == users else "the worst user's"
        log.info(f"Read {name!r} as {who} {quantity.value} in your simulator.")
    return arrays


def _by_drop(file: DataFile, name: str, order: Order, users: int) -> AnyArray:
    where = f"{name!r} in {file.path}"
    values = numbers(nearly_real(file.read(name)), where)
    if values.size == order.drops and file.rank(name) < 2:
        return values.reshape(-1, 1)
    array, _ = order.read(file, name, {"user": users}, what=where)
    if len(array) != order.drops:
        raise InputError(f"{where} is for one drop, but the answers are for {order.drops}")
    return array.real
