"""Bounds on Σ w_n f(log SINR_n) for SINR = p / (Z p + σ), in plain NumPy.

With y = log p, each s_n = log SINR_n is concave in y, and each limit's log load is convex. So for
any α ≥ 0 and μ ≥ 0, the function α·s − μ·log loads lies under its tangent at any p. If its gradient
r is 0 there, every achievable s' has

    α·s' ≤ α·s − μ·log loads.

Where r_n > 0, the limit y'_n ≤ log pmax_n pays for it. Where r_n < 0, s'_n ≤ y'_n − log σ_n does.
So every p, α and μ give a valid plane, and nothing has to be solved exactly.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, non_negative
from ...objectives.objective import Kind, Utility
from ...problems.base import utility_of
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.forms.affine import Affine
from ...problems.posing.user_powers import UserPowerProblem, affine_of
from ...problems.proofs import Tangent
from .bound import ORDINARY, Bound

_ROUNDING = 1e-12  # of a term α log(·), as a share of α
_NEAR = 1.01  # a constraint that is further than this factor from binding gets no multiplier
_RANGE = 1e60  # a power further than this factor from its limit is not computed with


class Plane(NamedTuple):
    """normal · s ≤ offset for every achievable s."""

    normal: Floats  # (..., user)
    offset: Floats  # (...)


def plane_at(model: Affine, powers: Floats, alpha: Floats, mu: Floats) -> Plane:
    """Return the plane that these powers and multipliers give, above all achievable log SINRs.

    A user without power is left out, since it could only disturb the others.
    """
    sends = (powers > model.pmax / _RANGE) & (powers < model.pmax * _RANGE)
    p = np.where(sends, powers, 0)
    alpha = np.where(sends, alpha.clip(0), 0)
    mu = mu.clip(0)
    interference = p @ model.z.T + model.sigma
    loads = p @ model.shares.T
    mu = np.where(loads > 0, mu, 0)
    loads = np.where(loads > 0, loads, 1)
    r = alpha - p * ((alpha / interference) @ model.z + (mu / loads) @ model.shares)
    over = r.clip(0)
    under = (-r).clip(0)
    p = np.where(sends, p, 1)
    own = alpha * np.log(p / interference)
    own += over * np.log(model.pmax / p) + under * np.log(p / model.sigma)
    shared = mu * (_ROUNDING - np.log(loads))
    normal = alpha + under
    return Plane(normal, (own + _ROUNDING * normal).sum(axis=-1) + shared.sum(axis=-1))


def concave_bound(
    model: Affine, f: Utility, powers: Floats, multipliers: tuple[Floats, Floats] | None = None
) -> float:
    """Bound the objective's value. The bound is tight if `powers` are optimal.

    A concave f lies under its tangent. At the optimum, the tangents' slopes are a plane's normal.
    A floor's multiplier ν adds ν (s − log floor), which no answer makes negative. Without the
    `multipliers` μ and ν, it fits them to the powers, which may leave a gap of about 10⁻⁶.
    """
    p = np.maximum(powers, 1e-30 * np.minimum(model.sigma, model.pmax))
    s = np.log(model.sinr(p))
    highest = np.log(model.alone())
    slopes = model.weights * f.slope(s)
    mu, nu = multipliers or multipliers_at(model, p, slopes)
    normal, offset = plane_at(model, p, slopes + nu, mu)
    has_floor = model.floors > 0
    leads = s - np.log(np.where(has_floor, model.floors, 1))
    with np.errstate(all="ignore"):
        # What the plane leaves of each slope must not be negative. A floor makes up for it, and
        # for the other users the plane is scaled down.
        scale = (slopes / normal)[~has_floor].min(initial=1.0)
        left = slopes - scale * normal
        nu = np.where(has_floor, (-left).clip(0), 0)
        rest = (left + nu) @ (highest - s)
        total = model.weights @ f.of(s) + nu @ leads + scale * (offset - normal @ s) + rest
    return f.value(float(np.fmin(total, model.weights @ f.of(highest))), model.weights.sum())


def multipliers_at(model: Affine, p: Floats, alpha: Floats) -> tuple[Floats, Floats]:
    """Fit the μ of the shared limits and the ν of the floors that bring r closest to 0."""
    mu = np.zeros(len(model.shares))
    nu = np.zeros(len(p))
    interference = model.z @ p + model.sigma
    binding = np.flatnonzero(p / interference < model.floors * _NEAR)
    if not (len(mu) or len(binding)):
        return mu, nu
    from scipy.optimize import nnls

    # A column is what its multiplier takes from r. The last row is its constraint's slack.
    rises = np.eye(len(p)) - model.z * p / interference[:, None]
    loads = model.shares @ p
    full = np.flatnonzero((p * _NEAR > model.pmax) & (not len(mu)))
    columns = np.hstack([(model.shares * p).T / loads, -rises[binding].T, np.eye(len(p))[:, full]])
    leads = p[binding] / interference[binding] / model.floors[binding]
    slacks = np.log(np.concatenate([loads, leads, p[full] / model.pmax[full]]))
    matrix = np.vstack([columns / alpha[:, None], np.abs(slacks) / alpha.sum()])
    units = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    with contextlib.suppress(RuntimeError, ValueError):  # any multipliers are valid
        found = nnls(matrix / units, np.append(alpha @ rises / alpha, 0))[0] / units
        mu, nu[binding], _ = np.split(found, [len(mu), len(mu) + len(binding)])
    return mu, nu


def _tangent_bound(problem: UserPowerProblem, answer: Evaluated) -> float:
    model = affine_of(problem)
    f = utility_of(problem)
    if isinstance(proof := answer.solution.proof, Tangent):
        with contextlib.suppress(TypeError, ValueError):
            powers, mu, nu = (non_negative(each, "proof") for each in proof)
            shapes = powers.shape, mu.shape, nu.shape
            if shapes == (model.pmax.shape, model.shares.shape[:1], model.pmax.shape):
                return concave_bound(model, f, powers, (mu, nu))
    return concave_bound(model, f, answer.solution.powers_mw)


TANGENT_PLANE = Bound(
    "the bound of the tangent plane",
    _tangent_bound,
    Cases(("uplink",), (Kind.CONCAVE,), ORDINARY, ("affine",)),
)
