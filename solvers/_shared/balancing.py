"""Equal SINRs for fixed directions."""

import contextlib

import numpy as np

from cfbench.core.arrays import Floats


def balanced(z: Floats, noise: Floats, x: Floats, limits: Floats, rounds: int = 12) -> Floats:
    """x with Z x + noise = τ x and max(limits @ x) = 1, by Noda's inverse iteration from `x`."""
    x = x / (limits @ x).max()
    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(divide="ignore"):  # an idle AP
        for _ in range(rounds):
            ratios = (z @ x + noise) / x
            if not ratios.min() < ratios.max() * (1 - 1e-11):
                break
            shifted = np.diag(np.full(len(x), ratios.max() * (1 + 1e-12))) - z * x / x[:, None]
            sides = np.column_stack([noise / x, np.ones(len(x))])
            base, direction = np.linalg.solve(shifted, sides).T * x
            if not (base.min() > 0 and direction.min() > 0):
                break
            x = base + max(0, ((1 - limits @ base) / (limits @ direction)).min()) * direction
    return np.asarray(x)
