"""Policy iteration for many users, where factoring Z in every round would take most of the time."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from cfbench.core.arrays import Bools, Complexes, Floats
from cfbench.problems.forms.limits import Limits
from cfbench.problems.forms.uplink import UplinkForm

from ...numerics.noda import damped
from .loops import sweeper
from .method import Reached, iterate

_DAMPED_STEPS = 7  # together they cost a third of a sweep
_FAR = 0.01  # the gap above which Newton's step overshoots for some users, and is damped
_ROUGH = 0.1  # the relative residual that is enough far from the optimum
_MOST_PRODUCTS = 100
_REACH = 1.5  # of a step, in the logarithm of a power


def newton_loop(
    form: UplinkForm,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    weights: Complexes | None,
    cold: bool,
    tol: float,
    rounds: int,
) -> Reached:
    """Improve the powers in place by Newton's steps, which have no proof, for at most `rounds`."""
    terms = form.terms
    limits = Limits(pmax)
    sweep = sweeper(form, chosen, weights)
    last: tuple[Floats, tuple[Floats, Floats]] | None = None

    def improve(p: Floats) -> tuple[Floats, Floats]:
        nonlocal last
        if last is None or not np.array_equal(p, last[0]):
            last = p.copy(), sweep(p)
        return last[1]

    def step(rows: Floats, sigma: Floats, p: Floats, limits: Limits) -> Floats:
        interference = rows @ p + sigma
        gap = 1 - (p / interference).min() / (p / interference).max()
        accuracy = max(min(_ROUGH, gap / 10), tol / gap / 30)
        change = newton_step(rows, sigma, p, interference, int((p / pmax).argmax()), accuracy)
        p = limits.scaled_to_limit(p * np.exp(np.nan_to_num(change).clip(-_REACH, _REACH)))
        return damped(rows, sigma, p, limits, _DAMPED_STEPS if gap > _FAR else 0)

    start = powers.copy()
    if cold:
        chosen[:] = form.largest()
        start = limits.scaled_to_limit(terms.noise.sum(axis=1) / terms.signal.sum(axis=1) ** 2)
        start = damped(*improve(start), start, limits, _DAMPED_STEPS)
    powers[:], taken, converged = iterate(improve, step, limits, start, tol, rounds)
    z, sigma = improve(powers)
    sinr = powers / (z @ powers + sigma)
    return float(sinr.min()), float(sinr.max()), taken, converged


def newton_step(
    z: Floats, noise: Floats, p: Floats, interference: Floats, limited: int, accuracy: float
) -> Floats:
    """Return the change of log p that solves log(Zp + σ) − log p = log λ to first order.

    GMRES needs only products with Z. The `limited` user keeps its power, so its unknown stands for
    log λ.
    """

    def times(x: Floats) -> Floats:
        return np.asarray(x + x[limited] - (z @ (p * x) + x[limited] * noise) / interference)

    logs = np.log(interference / p)
    jacobian = LinearOperator(z.shape, times, dtype=float)
    x, _ = gmres(jacobian, logs - logs[limited], rtol=accuracy, restart=_MOST_PRODUCTS, maxiter=1)
    return np.asarray(x - x[limited])
