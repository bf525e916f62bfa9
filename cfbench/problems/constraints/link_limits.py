"""The limits on who serves whom: on each AP's users, on each user's APs, and on the APs awake."""

from typing import Any

import numpy as np

from ...core.arrays import Bools, Ints, counted, frozen, is_whole, named, per_user, require, whole
from ...core.errors import InputError
from ...models.model import ESTIMATES, Model
from ...models.network import Network
from ..declarations.conflicts import Conflict
from ..evaluated import Evaluated
from ..network_problem import NetworkProblem
from .constraint import Constraint


def link_conflicts(trait: str) -> tuple[Conflict, ...]:
    """Return what no choice of links goes with."""
    return (
        Conflict(trait, ("fixed", "add-ap"), "a choice of links needs the exhaustive scheme"),
        Conflict(trait, ("precoding",), "a choice of links needs local precoding"),
    )


def has_capped_menus(network: Network, model: Model) -> bool:
    """Tell whether each user's menu keeps `max_cluster` by itself, which leaves no decision."""
    return network.link == "uplink" and model.structure != ESTIMATES


def _pose_max_load(network: Network, model: Model) -> Ints | None:
    if network.max_load is None:
        return None
    max_load = per_user(network.max_load, "max_load", len(model.gains), "APs")
    shown, least = (max_load, 0) if np.size(max_load) > 1 else (max_load[0, ...], 1)
    require((shown >= least) & is_whole(shown), shown, "max_load", "it is a count of users")
    return frozen(np.minimum(max_load, 2**31).astype(np.int64))


def _count(network: Network, name: str) -> int | None:
    value = getattr(network, name)
    return None if value is None else whole(value, name)


def _pose_max_cluster(network: Network, model: Model) -> int | None:
    if network.max_cluster is None or has_capped_menus(network, model):
        return None
    return _count(network, "max_cluster")


def _pose_min_cluster(network: Network, _model: Model) -> int | None:
    least = _count(network, "min_cluster")
    if least and network.max_cluster is not None and least > network.max_cluster:
        raise InputError(f"min_cluster={least} is more than max_cluster={network.max_cluster}")
    return least


def _refuse_first(is_broken: Bools, message: str, counts: Ints, noun: str, limits: Any) -> None:
    if is_broken.any():
        index = int(is_broken.argmax())
        limit = np.broadcast_to(limits, counts.shape)[index]
        raise InputError(message.format(index, counted(counts[index], noun), limit))


def _check_loads(problem: NetworkProblem, answer: Evaluated) -> None:
    loads = answer.solution.clusters.sum(axis=1)
    message = "AP {} serves {}, which is over its max_load of {}"
    _refuse_first(loads > problem.max_load, message, loads, "user", problem.max_load)


def _check_largest(problem: NetworkProblem, answer: Evaluated) -> None:
    sizes = answer.solution.clusters.sum(axis=0)
    message = "user {} is served by {}, which is over the max_cluster of {}"
    _refuse_first(sizes > problem.max_cluster, message, sizes, "AP", problem.max_cluster)


def _check_smallest(problem: NetworkProblem, answer: Evaluated) -> None:
    sizes = answer.solution.clusters.sum(axis=0)
    message = "user {} is served by {}, which is under the min_cluster of {}"
    _refuse_first(sizes < problem.min_cluster, message, sizes, "AP", problem.min_cluster)


def _check_awake(problem: NetworkProblem, answer: Evaluated) -> None:
    awake = np.flatnonzero(answer.solution.clusters.any(axis=1))
    assert problem.max_awake
    if len(awake) > problem.max_awake:
        raise InputError(
            f"{len(awake)} APs are awake ({named('AP', awake)}), which is over the max_awake of "
            f"{problem.max_awake}"
        )


MAX_LOAD = Constraint(
    trait="max_load", pose=_pose_max_load, conflicts=link_conflicts("max_load"), check=_check_loads
)
MAX_CLUSTER = Constraint(
    trait="max_cluster",
    pose=_pose_max_cluster,
    conflicts=(
        Conflict("max_cluster", ("fixed", "add-ap"), f"with {ESTIMATES}, use the exhaustive one"),
        *link_conflicts("max_cluster")[1:],
    ),
    check=_check_largest,
)
MIN_CLUSTER = Constraint(
    trait="min_cluster",
    pose=_pose_min_cluster,
    conflicts=link_conflicts("min_cluster"),
    check=_check_smallest,
)
MAX_AWAKE = Constraint(
    trait="max_awake",
    pose=lambda network, _: _count(network, "max_awake"),
    conflicts=link_conflicts("max_awake"),
    check=_check_awake,
)
