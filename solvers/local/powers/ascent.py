"""The step of `kernel.py` in plain NumPy, which takes all the points at once."""

import numpy as np

from cfbench.core.arrays import Floats, Ints
from cfbench.problems.forms.downlink import LinkForm

FAINT = 1e-40  # far from the slow, subnormal numbers


def receive(links: LinkForm, points: Floats) -> tuple[Floats, Floats, Floats]:
    """Return for each point the users' own amplitudes, those of the leaks, and the interference."""
    leaked = np.einsum("njm,bnm->bnj", links.coherent_gains, points)
    interference = 1 + np.einsum("bnm,nmi->bi", points**2, links.noncoherent[links.lines])
    np.add.at(
        interference, (np.arange(len(points))[:, None, None], links.interfered_users), leaked**2
    )
    return (points * links.signal).sum(axis=2), leaked, interference


def ascend(
    links: LinkForm,
    users: Ints,
    ranks: Ints,
    starts: Ints,
    limits: Floats,
    alpha: Floats,
    prices: Floats,
    points: Floats,
    own: Floats,
    leaked: Floats,
    costs: Floats,
) -> Floats:
    """Move `points`, `own` and `leaked` in place. `costs` are α over the interference."""
    on_lines = prices[:, None] + 1e-150 + costs @ links.noncoherent.T
    for ap in np.flatnonzero(np.diff(starts)):
        n = users[starts[ap] : starts[ap + 1]]
        m = ranks[starts[ap] : starts[ap + 1]]
        gains = links.coherent_gains[n, :, m]
        weighted = gains * costs[:, links.interfered_users[n]]
        squares = (weighted * gains).sum(axis=2)
        x = points[:, n, m]
        slope = (weighted * leaked[:, n]).sum(axis=2) - squares * x
        rest = np.maximum(own[:, n] / links.signal[n, m] - x, 0)
        curvature = squares + on_lines[:, links.lines[n, m]]
        change = _best_amplitudes(curvature, slope, rest, alpha[:, n], limits[ap]) - x
        points[:, n, m] = np.maximum(x + change, FAINT)
        own[:, n] += links.signal[n, m] * change
        leaked[:, n] += gains * change[..., None]
    return points


def _best_amplitudes(
    curvature: Floats, slope: Floats, rest: Floats, alpha: Floats, limit: float
) -> Floats:
    """Find the price of one AP's limit by Newton's method."""
    price = np.zeros((len(alpha), 1))
    for _ in range(30):
        square = curvature + price
        root = np.sqrt((square * rest - slope) ** 2 + 4 * square * alpha)
        middle = square * rest + slope
        stable = 2 * (alpha - slope * rest) / (middle + root)
        best = np.maximum(np.where(middle > 0, stable, (root - middle) / (2 * square)), FAINT)
        load = (best**2).sum(axis=1, keepdims=True)
        is_over = load > limit * (1 + 1e-4)
        if not is_over.any():
            break
        rate = (best**2 / (square + alpha / (rest + best) ** 2)).sum(axis=1, keepdims=True)
        price += np.where(is_over, load / rate * (load / limit - 1) / 2, 0)
    return np.asarray(best * np.minimum(1, np.sqrt(limit / (load + 1e-300))))
