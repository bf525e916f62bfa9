"""The loop for many users, where factoring Z in every round would take most of the time."""

import numpy as np

from cfbench.basics.arrays import Bools, Floats
from cfbench.forms.kernels.simd import aligned, zeros
from cfbench.forms.slots import SlotForm
from cfbench.forms.terms import LANES, SCHEMES

from .._shared.menus import at_limit
from .krylov import multiply, newton_step
from .sweeps import sweep_clusters, sweep_weights

_DAMPED_STEPS = 7  # together they cost a third of a sweep
_FAR = 0.01  # the gap above which Newton's step overshoots for some users, and is damped
_ROUGH = 0.1  # the relative residual that is enough far from the optimum
_REACH = 1.5  # of a step, in the logarithm of a power
_ROUNDING_GAP = 1e-10


def iterate(
    form: SlotForm,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    weights: Floats | None,
    cold: bool,
    tol: float,
    rounds: int,
) -> tuple[float, float, int, bool]:
    """As `equal.iterate` and `free.iterate`. It has no proof, so the caller limits the `rounds`."""
    terms, users, width = form.terms, form.users, form.terms.coherent.shape[3]
    z = aligned(np.empty(users * width + LANES)).reshape(users, width)
    noise, padded, lead, swept = np.empty(users), zeros(width), np.zeros(users), np.zeros(users)
    policy, p = form.largest() if cold else chosen.copy(), padded[:users]
    tried, interference = None if weights is None else weights.copy(), np.empty(users)

    def sweep(is_first: bool) -> None:
        if tried is None:
            scheme = SCHEMES.index(form.scheme)
            sweep_clusters(terms, scheme, padded, policy, lead, swept, is_first, z, noise)
        else:
            sweep_weights(terms, padded, policy, tried, z, noise)

    def damp() -> None:
        for _ in range(_DAMPED_STEPS):
            multiply(z, padded, interference)
            p[:] = at_limit(np.sqrt(p * (interference + noise)), pmax)

    p[:] = at_limit(
        terms.noise.sum(axis=1) / terms.signal.sum(axis=1) ** 2 if cold else powers, pmax
    )
    sweep(True)
    if cold:
        damp()
    achieved, upper, last_gap = 0.0, np.inf, np.inf
    for done in range(1, rounds + 1):
        if cold or done > 1:
            sweep(False)
        multiply(z, padded, interference)
        interference += noise
        lowest, highest = float((p / interference).min()), float((p / interference).max())
        upper, gap = min(upper, highest), 1 - lowest / highest
        converged = gap <= tol or last_gap / 2 <= gap <= _ROUNDING_GAP
        if lowest > achieved or converged:
            achieved, powers[:], chosen[:] = lowest, p, policy
            if weights is not None:
                weights[:] = tried
        if converged or done == rounds or not gap < 1:
            break
        last_gap, accuracy = gap, max(min(_ROUGH, gap / 10), tol / gap / 30)
        step = newton_step(z, noise, p, interference, int((p / pmax).argmax()), accuracy)
        p[:] = at_limit(p * np.exp(np.nan_to_num(step).clip(-_REACH, _REACH)), pmax)
        if gap > _FAR:
            damp()
    return achieved, upper, done, converged
