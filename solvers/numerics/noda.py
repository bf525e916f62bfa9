"""Noda's inverse iteration on λ p = Z p + σ, in plain NumPy. `noda_kernel.py` is compiled."""

import contextlib

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.problems.forms.limits import Limits

START_STEPS = 8  # damped ones, from a first guess at the powers
SHIFT_MARGIN = 1 + 1e-12  # keeps λI − Z an M-matrix despite rounding
_RESCUE_STEPS = 12


def inverse_step(
    z: Floats, sigma: Floats, p: Floats, limits: Limits, shift: float | None = None
) -> Floats | None:
    """Solve (λI − Z) p' = σ + δp, for the largest δ that keeps p' within the limits.

    λ is the `shift`. By default it is 1 / the lowest SINR, which then cannot fall. Returns None if
    rounding has left λ too low for positive powers.
    """
    if shift is None:
        shift = float(((z @ p + sigma) / p).max()) * SHIFT_MARGIN
    # In units of p, every power is found to the same relative precision.
    shifted = np.diag(np.full(len(p), shift)) - z * p / p[:, None]
    with contextlib.suppress(np.linalg.LinAlgError):
        sides = np.column_stack([sigma / p, np.ones(len(p))])
        base, direction = np.linalg.solve(shifted, sides).T * p
        if base.min() > 0 and direction.min() > 0:
            return np.asarray(base + max(0.0, limits.max_step(base, direction)) * direction)
    return None


def damped(z: Floats, sigma: Floats, p: Floats, limits: Limits, steps: int) -> Floats:
    """Take steps p ← √(p · I(p)), which soon find each power's magnitude.

    They never lower the lowest SINR.
    """
    for _ in range(steps):
        p = limits.scaled_to_limit(np.sqrt(p * (z @ p + sigma)))
    return p


def noda_step(z: Floats, sigma: Floats, p: Floats, limits: Limits, solves: int) -> Floats:
    """Repeat `inverse_step` so many times with its first shift, so that one inverse serves all."""
    shift = float(((z @ p + sigma) / p).max()) * SHIFT_MARGIN
    with contextlib.suppress(np.linalg.LinAlgError):
        inverse = p[:, None] * np.linalg.inv(shift * np.eye(len(p)) - z * p / p[:, None]) / p
        base = inverse @ sigma
        stepped = p
        for _ in range(solves):
            direction = inverse @ stepped
            stepped = base + max(0.0, limits.max_step(base, direction)) * direction
        if base.min() > 0 and direction.min() > 0:
            return limits.scaled_to_limit(stepped)
    return damped(z, sigma, p, limits, _RESCUE_STEPS)  # rounding, at an extreme SNR


def equalised(z: Floats, sigma: Floats, p: Floats, shares: Floats, rounds: int = 12) -> Floats:
    """Return the powers with equal SINRs and max(shares @ p) = 1, starting from `p`."""
    limits = Limits(np.full(len(p), np.inf), shares)
    p = limits.scaled_to_limit(p)
    for _ in range(rounds):
        ratios = (z @ p + sigma) / p
        if not ratios.min() < ratios.max() * (1 - 1e-11):
            break
        stepped = inverse_step(z, sigma, p, limits)
        if stepped is None:
            break
        p = stepped
    return p
