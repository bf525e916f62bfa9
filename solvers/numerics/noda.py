"""Noda's inverse iteration on λ p = Z p + σ, in plain NumPy. `noda_kernel.py` is compiled."""

import contextlib

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.problems.forms.limits import Limits

_SHIFT_MARGIN = 1 + 1e-12  # keeps λI − Z an M-matrix despite rounding


def inverse_step(
    z: Floats, sigma: Floats, p: Floats, limits: Limits, shift: float | None = None
) -> Floats | None:
    """Solve (λI − Z) p' = σ + δp, for the largest δ that keeps p' within the limits.

    λ is the `shift`. By default it is 1 / the lowest SINR, which then cannot fall. Returns None if
    rounding has left λ too low for positive powers.
    """
    if shift is None:
        shift = float(((z @ p + sigma) / p).max()) * _SHIFT_MARGIN
    # In units of p, every power is found to the same relative precision.
    shifted = np.diag(np.full(len(p), shift)) - z * p / p[:, None]
    with contextlib.suppress(np.linalg.LinAlgError):
        sides = np.column_stack([sigma / p, np.ones(len(p))])
        base, direction = np.linalg.solve(shifted, sides).T * p
        if base.min() > 0 and direction.min() > 0:
            return np.asarray(base + max(0.0, limits.max_step(base, direction)) * direction)
    return None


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
