"""Problems that are not timed, on which a solver imports and compiles what it needs."""

from typing import Any

import numpy as np

from ...core.terms import MANY_USERS, MAX_LISTED, Factored
from ...models.network import Network, changed
from ...problems.catalogue import AnyProblem
from ...problems.downlink.problem import uplink_of
from ...problems.uplink.problem import Problem, uplink_form
from ...problems.uplink.structured import structure_of
from ...problems.variant import variant_of
from ...studies.instances import Instance, build

_SETTINGS = ("combining", "link", "objective", "precoding")
_LOWER_DB = 0.58


def miniature(instance: Instance) -> AnyProblem:
    """A tiny problem that runs the same code."""
    form = uplink_form(uplink_of(instance.problem))
    if structure_of(form) and isinstance(instance.problem, Problem) and form.users < MANY_USERS:
        return with_lower_limits(instance)
    aps = MAX_LISTED + 1 if form.aps.shape[1] > MAX_LISTED else min(2, form.aps.shape[1])
    users = MANY_USERS if form.users >= MANY_USERS and hasattr(instance.problem, "scheme") else 3
    fields = {name: getattr(instance.network, name) for name in _SETTINGS}
    fields["max_cluster"] = None if form.cap is None else 1
    if "max_load" in variant_of(instance.problem).traits:
        aps, fields["max_load"] = max(aps, 3), -(-users // 3)
    if instance.network.shares is not None:
        coefficients = np.ones(3), np.full((3, 3), 0.1), np.ones(3)
        return build(
            Network(coefficients=coefficients, shares=np.ones((2, 3)), **fields), None
        ).problem
    h: Any = np.random.default_rng(0).standard_normal((aps, 2, 2 * users)).view(np.complex128)
    if isinstance(form.model, Factored):
        fields |= {"model": "statistical", "gains": np.abs(h[:, 0]), "pilot_length": 2}
    return build(Network(h=h, noise_dbm=20, candidates=aps, **fields), form.scheme).problem


def with_lower_limits(instance: Instance) -> AnyProblem:
    """A problem of the same size, for a solver that compiles for each shape."""
    network, scheme = instance.network, uplink_of(instance.problem).scheme
    lower = {k: np.subtract(getattr(network, k), _LOWER_DB) for k in ("pmax_dbm", "ap_pmax_dbm")}
    return build(changed(network, lower), scheme, not instance.heard.all()).problem
