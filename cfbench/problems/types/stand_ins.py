"""Problems to warm a solver up on, which stand in for those that are timed."""

from typing import Any

import numpy as np

from ...core.terms import MANY_USERS, MAX_LISTED, Factored
from ...models.estimates import Estimates
from ...models.network import Network
from ..base import network_of, variant_of
from ..forms.structured import structure_of
from ..network_problem import uplink_form
from ..posing.downlink import EitherLink
from ..posing.uplink import Problem, network_problem
from ..posing.user_powers import UserPowerProblem

_LOWER_DB = 0.58
_KEPT_SETTINGS = ("combining", "link", "objective", "precoding", "choose_pilots")
_KEPT_SETTINGS += ("power_rule", "ap_sleep", "link_w")  # type: ignore[assignment]


def miniature(problem: EitherLink) -> EitherLink:
    """Build a tiny problem that runs the same code, and never calls a user's function."""
    if variant_of(problem).has_functions:
        return Problem.from_coefficients(np.ones(2), np.eye(2), 1.0)
    form = uplink_form(problem)
    is_uplink = isinstance(problem, UserPowerProblem)
    if getattr(problem, "precoding", "") == "mmse":  # its precoders are dear, and its form is not
        return with_lower_limits(problem)
    if isinstance(form.model, Estimates):
        return _with_few_realisations(problem)
    if structure_of(form) and is_uplink and form.users < MANY_USERS:
        return with_lower_limits(problem)
    aps = MAX_LISTED + 1 if form.aps.shape[1] > MAX_LISTED else min(2, form.aps.shape[1])
    users = MANY_USERS if form.users >= MANY_USERS and is_uplink else 3
    original = network_of(problem)
    fields = {name: getattr(original, name) for name in _KEPT_SETTINGS}
    fields["max_cluster"] = None if problem.max_cluster is None else 1
    if problem.min_sinr is not None:
        fields["min_sinr_db"] = -40.0
    fields["antenna_w"] = 0.0
    if original.max_load is not None:
        aps = max(aps, 3)
        fields["max_load"] = -(-users // 3)
    if original.min_cluster is not None or original.max_awake is not None:
        fields["max_awake"] = 1 if original.max_load is None else aps
    if original.shares is not None:
        fields["coefficients"] = np.ones(3), np.full((3, 3), 0.1), np.ones(3)
        fields["shares"] = np.ones((2, 3))
    else:
        h: Any = np.random.default_rng(0).standard_normal((aps, 2, 2 * users)).view(np.complex128)
        fields |= {"h": h, "noise_dbm": 20, "candidates": aps}
        if isinstance(form.model, Factored):
            fields |= {"model": "statistical", "gains": np.abs(h[:, 0]), "pilot_length": 2}
    return network_problem(Network(antennas=2, **fields), form.scheme)


def _with_few_realisations(problem: EitherLink) -> EitherLink:
    given = network_of(problem).estimates
    fewer = {"realizations": 2} if given is None else {"estimates": given[0][:2]}
    return with_lower_limits(problem.replace(**fewer))


def with_lower_limits(problem: EitherLink) -> EitherLink:
    """Return another problem of the same size, for a solver that compiles for each shape."""
    network = network_of(problem)
    name = "pmax_dbm" if network.link == "uplink" and network.shares is None else "ap_pmax_dbm"
    return problem.replace(**{name: np.subtract(getattr(network, name), _LOWER_DB)})
