"""What an export holds of one drop."""

import math
import pickle
from typing import Any

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError
from ..models.network import Network, antennas_of, ap_limits_of
from ..options.table import OPTIONS
from ..problems.base import has_user_powers
from ..problems.decisions.pilots import with_pilots
from ..problems.network_problem import uplink_form
from ..problems.posing.user_powers import UserPowerProblem
from ..problems.types.catalogue import type_of
from ..problems.types.problem_type import TERM_NAMES
from ..studies.instances import Instance
from .rows import Row

Arrays = dict[str, AnyArray]
_NUMBERS = ("sinr", "value", "gap", "drop")  # of each drop


def exported_names(network: Network) -> tuple[str, ...]:
    """The options that have an effect on it."""
    return tuple(
        name for name, each in OPTIONS.items() if each.exported and not each.why_idle(network)
    )


def inputs_of(
    instance: Instance, names: tuple[str, ...], terms: bool
) -> tuple[Arrays, dict[str, Any]]:
    """One drop's arrays, and the options that make the same problem of them again."""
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
    """The bytes of each array that one drop's answer adds."""
    problem = instance.problem
    lengths = {"ap": problem.aps, "antenna": problem.antennas or 1, "user": len(instance.heard)}
    declared = type_of(problem)
    shapes = [(axes, dtype) for _, axes, dtype in declared.arrays(problem)]
    shapes += [(declared.power_axes, float)] * (declared.name == "precoding")
    shapes += [(("user",), float), (("ap",), float)] * (not has_user_powers(problem))  # multipliers
    if uplink_form(problem).combining == "equal":  # its weights are not written
        shapes = [each for each in shapes if each != (("ap", "user"), complex)]
    sizes = [
        math.prod(map(lengths.__getitem__, axes)) * np.dtype(kind).itemsize for axes, kind in shapes
    ]
    return sizes + [8] * len(_NUMBERS)


def packed(names: tuple[str, ...], terms: bool, instance: Instance, row: Row) -> bytes:
    """A drop's arrays and options, as a worker sends them. `row` is the default solver's."""
    arrays, options = inputs_of(instance, names, terms)
    arrays |= _answers(instance, row)
    arrays |= {name: np.asarray(row[name]) for name in _NUMBERS}
    return pickle.dumps((arrays, options), pickle.HIGHEST_PROTOCOL)


def _answers(instance: Instance, row: Row) -> Arrays:
    problem = instance.problem
    found = {"powers_mw": row["powers_mw"], "clusters": row["clusters"]}
    names = [array.name for array in type_of(problem).arrays(problem)]
    if "precoders" in names:
        found["precoders"] = row["precoders"].view(np.complex128)
    if "pilots" in names:  # apart from those that were given
        found["chosen_pilots"] = row.get("pilots", instance.in_effect("pilots"))
        problem = with_pilots(problem, instance.narrow(found["chosen_pilots"]))
    # Rows do not hold the weights, since they follow from the rest.
    if "combining_weights" in names and uplink_form(problem).has_free_weights:
        assert isinstance(problem, UserPowerProblem)
        chosen = map(instance.narrow, (row["clusters"], row["powers_mw"]))
        weights = problem.best_weights(*chosen)
        found["combining_weights"] = instance.widen(np.asarray(weights))
    if "multipliers" in row:
        parts = np.split(row["multipliers"], [-problem.aps])
        found |= dict(zip(("user_multipliers", "ap_multipliers"), parts, strict=True))
    return found


def _terms(instance: Instance) -> Arrays:
    terms_of = type_of(instance.problem).terms
    if terms_of is None or not instance.heard.all():
        cause = (
            "users who are left out" if terms_of else "optimal precoding, whose SINR needs only h"
        )
        raise InputError(f"--terms cannot be combined with {cause}")
    return dict(zip(TERM_NAMES, terms_of(instance.problem), strict=False))


def _data(network: Network, users: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arrays that the model is made from, and the options that read them."""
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
