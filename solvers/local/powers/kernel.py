"""A step up the downlink's utility for many points, one AP at a time.

With each −log I_n replaced by its tangent, what is left of Σ α_n log SINR_n is concave. Over one
AP's links, it is Σ 2α log(rest + a x) − curvature x² − 2 slope x, whose maximum has a closed form.
"""

import numpy as np

from cfbench.core.arrays import Floats, Ints
from cfbench.kernels.simd import summing_kernel
from cfbench.problems.forms.downlink import LinkForm

from .ascent import FAINT


@summing_kernel
def receive(links: LinkForm, points: Floats) -> tuple[Floats, Floats, Floats]:
    """Return for each point the users' own amplitudes, those of the leaks, and the interference."""
    count, users, ranks = points.shape
    own = np.zeros((count, users))
    leaked = np.zeros((count, users, links.interfered_users.shape[1]))
    interference = np.ones((count, users))
    for b in range(count):
        loads = np.zeros(len(links.noncoherent))
        for n in range(users):
            for m in range(ranks):
                own[b, n] += links.signal[n, m] * points[b, n, m]
                loads[links.lines[n, m]] += points[b, n, m] ** 2
            for j in range(leaked.shape[2]):
                for m in range(ranks):
                    leaked[b, n, j] += links.coherent_gains[n, j, m] * points[b, n, m]
                interference[b, links.interfered_users[n, j]] += leaked[b, n, j] ** 2
        for line in range(len(loads)):
            for n in range(users):
                interference[b, n] += loads[line] * links.noncoherent[line, n]
    return own, leaked, interference


@summing_kernel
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
    curvature = np.empty(len(users))
    slope = np.empty(len(users))
    best = np.empty(len(users))
    on_lines = np.empty(len(links.noncoherent))
    for b in range(len(points)):
        x = points[b]
        for line in range(len(on_lines)):
            on_lines[line] = prices[b] + 1e-150
            for n in range(len(x)):
                on_lines[line] += links.noncoherent[line, n] * costs[b, n]
        for r in range(len(limits)):
            for k in range(starts[r], starts[r + 1]):
                n = users[k]
                m = ranks[k]
                squares = crossed = 0.0
                for j in range(leaked.shape[2]):
                    cost = links.coherent_gains[n, j, m] * costs[b, links.interfered_users[n, j]]
                    squares += cost * links.coherent_gains[n, j, m]
                    crossed += cost * leaked[b, n, j]
                curvature[k] = squares + on_lines[links.lines[n, m]]
                slope[k] = crossed - squares * x[n, m]
            price = load = 0.0
            for _ in range(30):  # Newton's method for the price of the AP's limit
                load = rate = 0.0
                for k in range(starts[r], starts[r + 1]):
                    n = users[k]
                    a = links.signal[n, ranks[k]]
                    rest = max(own[b, n] / a - x[n, ranks[k]], 0.0)
                    square = curvature[k] + price
                    root = np.sqrt((square * rest - slope[k]) ** 2 + 4 * square * alpha[b, n])
                    middle = square * rest + slope[k]
                    if middle > 0:  # the root of a quadratic, without cancellation
                        best[k] = 2 * (alpha[b, n] - slope[k] * rest) / (middle + root)
                    else:
                        best[k] = (root - middle) / (2 * square)
                    best[k] = max(best[k], FAINT)
                    load += best[k] ** 2
                    rate += best[k] ** 2 / (square + alpha[b, n] / (rest + best[k]) ** 2)
                if load <= limits[r] * (1 + 1e-4):
                    break
                price += load / rate * (load / limits[r] - 1) / 2
            scale = min(1.0, np.sqrt(limits[r] / (load + 1e-300)))
            for k in range(starts[r], starts[r + 1]):
                n = users[k]
                m = ranks[k]
                change = best[k] * scale - x[n, m]
                x[n, m] = best[k] * scale
                own[b, n] += links.signal[n, m] * change
                for j in range(leaked.shape[2]):
                    leaked[b, n, j] += links.coherent_gains[n, j, m] * change
    return points
