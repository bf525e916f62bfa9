"""What each user's SINR is worth to the objective at an answer. It only guides moves."""

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.objectives.objective import Kind
from cfbench.objectives.sum_se import SUM_RATE
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from ...max_min.importance import importance
from ..dual_view import View, view_at
from .trials import Trial

_SHARPNESS = 4  # with which the weakest users stand out, where their powers are fixed


def uplink_view(trial: Trial) -> View:
    posed = trial.posed
    answer = trial.inner
    kind = objective_of(posed).kind
    is_met = trial.meets_floors
    is_least = kind == Kind.LEAST_POWER and is_met
    powers = answer.powers_mw
    u = None if trial.user_sinr is None else _at_fixed_powers(posed, trial.user_sinr, is_met)
    if not isinstance(posed, UserPowerProblem):
        links = link_form(posed)
        x = np.sqrt(links.to_ranks(powers))
        interference = links.interference(x)
        if answer.multipliers:
            q, prices = answer.multipliers
            noise = prices + (1.0 if is_least else 1e-9 * prices.max())
            return View(q, noise, q * interference / (q @ interference or 1.0))
        u = _slopes(posed, links.sinr(x) * posed.weights) if u is None else u
    elif u is None:
        z, sigma = posed.affine(answer.clusters, powers)
        if kind == Kind.LOWEST_SINR or not is_met:
            u = importance(z, sigma, powers, posed.pmax_mw)
        elif is_least:
            rises = np.eye(len(z)) - z * powers / (z @ powers + sigma)[:, None]
            u = np.asarray(np.linalg.solve(rises.T, powers / max(powers.sum(), 1e-300)))
        else:
            u = _slopes(posed, powers / (z @ powers + sigma) * posed.weights)
    return view_at(posed, powers, u)


def _at_fixed_powers(posed: EitherLink, sinr: Floats, is_met: bool) -> Floats:
    if is_met and objective_of(posed).kind != Kind.LOWEST_SINR:
        return _slopes(posed, sinr)
    need = (posed.weights if is_met else floors_of(posed)) / (sinr + 1e-30)
    u = (need / need.max()) ** _SHARPNESS
    return np.asarray(u / u.sum())


def _slopes(posed: EitherLink, sinr: Floats) -> Floats:
    f = objective_of(posed).utility or SUM_RATE
    slopes = posed.weights * f.slope(np.log(sinr + 1e-100))
    return np.asarray(slopes / slopes.sum())
