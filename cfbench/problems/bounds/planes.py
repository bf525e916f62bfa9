"""Bounds on Σ w_n f(log SINR_n) for SINR = p / (Z p + σ), in plain NumPy.

With y = log p, each s_n = log SINR_n is concave in y, and each limit's log load is convex. So for
any α ≥ 0 and μ ≥ 0, the function α·s − μ·log loads lies under its tangent at any p. If its gradient
r is 0 there, every achievable s' has

    α·s' ≤ α·s − μ·log loads.

Where r_n > 0, the limit y'_n ≤ log pmax_n pays for it. Where r_n < 0, s'_n ≤ y'_n − log σ_n does.
So every p, α and μ give a valid plane, and nothing has to be solved exactly.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...objectives.objective import Kind, Utility
from ..base import utility_of
from ..declaration import Evaluated
from ..uplink.affine import Affine
from ..uplink.problem import Problem, affine_of
from .bound import Bound

_ROUNDING = 1e-12  # of a term α log(·), as a share of α
_RANGE = 1e60  # a power further than this factor from its limit is not computed with


class Plane(NamedTuple):
    """normal · s ≤ offset for every achievable s."""

    normal: Floats  # (..., user)
    offset: Floats  # (...)


def plane_at(model: Affine, powers: Floats, alpha: Floats, mu: Floats) -> Plane:
    """A user without power is left out, since it could only disturb the others."""
    sends = (powers > model.pmax / _RANGE) & (powers < model.pmax * _RANGE)
    p, alpha, mu = np.where(sends, powers, 0), np.where(sends, alpha.clip(0), 0), mu.clip(0)
    interference, loads = p @ model.z.T + model.sigma, p @ model.shares.T
    mu, loads = np.where(loads > 0, mu, 0), np.where(loads > 0, loads, 1)
    r = alpha - p * ((alpha / interference) @ model.z + (mu / loads) @ model.shares)
    over, under, p = r.clip(0), (-r).clip(0), np.where(sends, p, 1)
    own = alpha * np.log(p / interference)
    own += over * np.log(model.pmax / p) + under * np.log(p / model.sigma)
    shared = mu * (_ROUNDING - np.log(loads))
    normal = alpha + under
    return Plane(normal, (own + _ROUNDING * normal).sum(axis=-1) + shared.sum(axis=-1))


def concave_bound(model: Affine, f: Utility, powers: Floats) -> float:
    """A bound on the objective's value, which is tight if `powers` are optimal.

    A concave f lies under its tangent. At the optimum, the tangents' slopes are a plane's normal.
    """
    p = np.maximum(powers, 1e-30 * np.minimum(model.sigma, model.pmax))
    s, highest = np.log(model.sinr(p)), np.log(model.alone())
    slopes = model.weights * f.slope(s)
    normal, offset = plane_at(model, p, slopes, prices_of(model, p, slopes))
    with np.errstate(all="ignore"):
        scale = min(1.0, (slopes / normal).min())  # so that what is left grows with every s_n
        rest = (slopes - scale * normal) @ (highest - s)
        total = model.weights @ f.of(s) + scale * (offset - normal @ s) + rest
    return f.value(float(np.fmin(total, model.weights @ f.of(highest))), model.weights.sum())


def prices_of(model: Affine, p: Floats, alpha: Floats) -> Floats:
    """The μ that brings r closest to 0, on the limits that bind."""
    if not len(model.shares):
        return np.zeros(0)
    from scipy.optimize import nnls

    loads = model.shares @ p
    r = alpha - p * ((alpha / (model.z @ p + model.sigma)) @ model.z)
    matrix = np.vstack([(model.shares * p / alpha).T / loads, np.log(loads) / alpha.sum()])
    units = np.linalg.norm(matrix, axis=0)
    try:
        return np.asarray(nnls(matrix / units, np.append(r / alpha, 0))[0] / units)
    except (RuntimeError, ValueError):  # any μ is valid
        return np.zeros(len(loads))


def _tangent_bound(problem: Problem, answer: Evaluated) -> float:
    return concave_bound(affine_of(problem), utility_of(problem), answer.solution.powers_mw)


TANGENT_PLANE = Bound(
    "the bound of the tangent plane", _tangent_bound, ("uplink",), (Kind.CONCAVE,), ("affine",)
)
