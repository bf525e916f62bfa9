"""The problem among some of its users, while the others are silent, and its answer for them all.

The silent users still send their pilots, and the combiners and precoders that were set at full
power stay as they are. So every SINR is the one that the whole problem gives.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.arrays import AnyArray, Bools
from ...models.catalogue import kind_of
from ...models.mmse_precoders import Precoders
from ...models.network import changed
from ...objectives.objective import Kind
from ..base import has_user_powers, made, objective_of
from ..network_problem import uplink_form
from ..posing.assembly import assembled
from ..posing.centralised import Centralised, centralised_of
from ..posing.downlink import Downlink, EitherLink
from ..posing.uplink import Problem
from ..posing.user_powers import UserPowerProblem
from ..solution import Solution, amended

_OF_EACH_USER = ("pmax_dbm", "weights", "min_se", "min_sinr_db")
_ARRAYS = ("powers_mw", "clusters", "combining_weights", "precoders")


def solved_among(problem: EitherLink, senders: Bools, solve: Callable[[Any], Solution]) -> Solution:
    """Solve a problem without decisions for the `senders` (user,), and give the others no power.

    Under max-min, and where the floors are missed, the answer's `sinr` is the senders' lowest.
    """
    if senders.all() or not senders.any():
        return solve(problem)
    solution = solve(_among(problem, senders))
    arrays = {name: _widened(getattr(solution, name), senders) for name in _ARRAYS}
    solution = amended(solution, proof=None, **arrays)
    if has_user_powers(problem):  # as from any solver, a silent user too has a cluster of its menu
        form = uplink_form(problem)
        clusters = np.where(senders, solution.clusters, form.to_clusters(form.largest()))
        solution = amended(solution, clusters=clusters)
    if multipliers := solution.multipliers:
        users = _widened(multipliers.users, senders)
        solution = amended(solution, multipliers=multipliers._replace(users=users))
    if objective_of(problem).kind == Kind.LOWEST_SINR or math.isnan(solution.value or 0.0):
        return solution
    return amended(solution, sinr=0.0)


def _among(problem: EitherLink, senders: Bools) -> EitherLink:
    """Return the smaller problem. Its `replace` takes only settings that leave the model alone."""
    network = problem._network
    if isinstance(problem, Centralised):
        model, shares = problem._precoders
        precoders = Precoders(model.among(senders), shares[:, senders])
        limits = {"ap_pmax_dbm": network.ap_pmax_dbm}
        return centralised_of(_uplink_among(problem._uplink, senders), limits, precoders)
    if isinstance(problem, Downlink):
        uplink = _uplink_among(problem._uplink, senders)
        return uplink.downlink(network.ap_pmax_dbm, problem.precoding)
    return _uplink_among(problem, senders)


def _uplink_among(problem: UserPowerProblem, senders: Bools) -> Problem:
    network = problem._network
    settings = {
        name: np.ravel(value)[senders]
        for name in _OF_EACH_USER
        if np.size(value := getattr(network, name)) > 1
    }
    if network.shares is not None:
        settings["shares"] = network.shares[:, senders]
    network = changed(network, settings)
    model = problem._model.among(senders)
    return made(Problem, assembled(kind_of(network), network, problem.scheme, model))


def _widened(array: AnyArray | None, senders: Bools) -> Any:
    if array is None:
        return None
    wide = np.zeros((*array.shape[:-1], len(senders)), array.dtype)
    wide[..., senders] = array
    return wide
