"""What an export holds of one drop."""

import math
import pickle
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..models.network import Network, antennas_of, ap_limits_of, shape_of
from ..options.table import OPTIONS
from ..problems.base import variant_of
from ..problems.declarations.variant import problem_in_words
from ..problems.solution import holding
from ..problems.types.catalogue import every_array, type_of
from ..problems.types.problem_type import TERM_NAMES
from ..studies.instances import Instance
from .rows import Row
from .stored_arrays import ARRAYS, Arrays

_NUMBERS = ("sinr", "value", "gap", "drop")  # of each drop


def exported_names(network: Network) -> tuple[str, ...]:
    """Name the options that an export stores, of those that have an effect on this network."""
    return tuple(
        name for name, each in OPTIONS.items() if each.exported and not each.why_idle(network)
    )


def inputs_of(
    instance: Instance, names: tuple[str, ...], terms: bool
) -> tuple[Arrays, dict[str, Any]]:
    """Return one drop's arrays, and the options that make the same problem of them again."""
    network = instance.network
    users = len(instance.heard)
    arrays, options = _data(network, users)
    for name in names:
        value = options[name] = instance.in_effect(name)
        if isinstance(value, np.ndarray | list | tuple) and np.ndim(value):
            count = users if OPTIONS[name].per == "user" else ap_limits_of(network)
            arrays[name] = value if name == "candidates" else np.full(count, np.ravel(value), float)
            options[name] = name
    for name in ("ap_positions", "user_positions"):
        if getattr(network, name) is not None:
            arrays[name] = getattr(network, name)
    arrays |= _terms(instance) if terms else {}
    return {name: np.asarray(array) for name, array in arrays.items()}, options


def answer_sizes(instance: Instance) -> list[int]:
    """List the bytes of each array that one drop's answer adds."""
    problem = instance.problem
    arrays = every_array(problem)
    sizes = [math.prod(instance.axes_of(a).values()) * np.dtype(a.dtype).itemsize for a in arrays]
    if type_of(problem).has_link_powers:  # the multipliers
        sizes += [8 * length for length in shape_of(instance.network)]
    return sizes + [8] * len(_NUMBERS)


def packed(names: tuple[str, ...], terms: bool, instance: Instance, row: Row) -> bytes:
    """Pack a drop's arrays and options for a worker to send. `row` is the default solver's."""
    arrays, options = inputs_of(instance, names, terms)
    arrays |= _answers(instance, row)
    arrays |= {name: np.asarray(row[name]) for name in _NUMBERS}
    return pickle.dumps((arrays, options), pickle.HIGHEST_PROTOCOL)


def _answers(instance: Instance, row: Row) -> Arrays:
    """Return a row's arrays under their names in an export, with those that follow from them."""
    problem = instance.problem
    held: Arrays = row[ARRAYS]
    exported = {}
    for array in every_array(problem):
        if array.best and array.name not in held:
            solution = holding(instance.narrowed(held))
            best = array.best(type_of(problem).posed_by(problem, solution), solution)
            held = held | instance.widened({array.name: np.asarray(best)})
        exported[array.export_name] = held[array.name]
    if "multipliers" in row:
        parts = np.split(row["multipliers"], [len(instance.heard)])
        exported |= dict(zip(("user_multipliers", "ap_multipliers"), parts, strict=True))
    return exported


def _terms(instance: Instance) -> Arrays:
    terms_of = type_of(instance.problem).terms
    if terms_of is None or not instance.heard.all():
        problem = problem_in_words(variant_of(instance.problem).problem)
        cause = "users who are left out" if terms_of else f"{problem}, whose SINR has no such terms"
        raise InputError(f"--terms cannot be combined with {cause}")
    return dict(zip(TERM_NAMES, terms_of(instance.problem), strict=False))


def _data(network: Network, users: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the arrays that the model is made from, and the options that read them."""
    gains = {} if network.gains is None else {"gains": network.gains}
    if network.coefficients is not None:
        arrays = dict(zip(("signal", "interference", "noise"), network.coefficients, strict=True))
        return arrays | (
            {} if network.shares is None else {"shares": np.atleast_2d(network.shares)}
        ), {}
    if network.moments is not None:
        moments = dict(zip(("mean", "square", "norm"), network.moments, strict=True))
        return moments | gains, {
            "moments_var": "mean,square,norm",
            "axes": "drop,ap,user,interferer",
        }
    if network.estimates is not None:
        estimates = dict(zip(("estimates", "errors"), network.estimates, strict=True))
        axes = "drop,realisation,ap,antenna,user"
        return estimates | gains, {"estimates_var": "estimates,errors", "axes": axes}
    if network.model != "statistical":
        h = np.asarray(network.h, dtype=np.complex128)
        options = {"antennas": antennas_of(network), "axes": "drop,ap,antenna,user", "var": "h"}
        return gains | {"h": h.reshape(len(h), -1, users)}, options
    if network.covariances is not None:
        options = {"covariances_var": "covariances", "axes": "drop,ap,user,antenna,antenna"}
        return {"covariances": network.covariances}, options
    return gains, {"antennas": antennas_of(network), "axes": "drop,ap,user"}
