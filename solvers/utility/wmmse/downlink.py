"""WMMSE on the downlink's amplitudes, one AP at a time."""

import numpy as np

from cfbench.core.arrays import Floats, Ints
from cfbench.kernels.switch import jit_if_enabled
from cfbench.problems.forms.downlink import LinkForm


@jit_if_enabled
def descend(
    links: LinkForm,
    signal: Floats,
    weights: Floats,
    users: Ints,
    ranks: Ints,
    starts: Ints,
    limits: Floats,
    x: Floats,
    tol: float,
    max_iter: int,
) -> int:
    """Improve `x` (user, rank) in place, and return the steps.

    AP r has the links `users[k]`, `ranks[k]` for k from `starts[r]` up to `starts[r + 1]`.
    """
    count, leak_count = links.interfered_users.shape
    linear = np.empty(len(users))
    square = np.empty(len(users))
    last = -1.0
    for step in range(max_iter):
        own = np.zeros(count)
        leaked = np.zeros((count, leak_count))
        loads = np.zeros(len(links.noncoherent))
        for k in range(len(users)):
            n = users[k]
            m = ranks[k]
            own[n] += signal[n, m] * x[n, m]
            loads[links.lines[n, m]] += x[n, m] ** 2
            for j in range(leak_count):
                leaked[n, j] += links.coherent_gains[n, j, m] * x[n, m]
        interference = np.dot(loads, links.noncoherent)
        costs = np.empty(count)
        total = 0.0
        for n in range(count):
            for j in range(leak_count):
                interference[links.interfered_users[n, j]] += leaked[n, j] ** 2
        for n in range(count):  # the receivers and the weights of the mean squared errors
            interference[n] += 1
            sinr = own[n] ** 2 / interference[n]
            costs[n] = weights[n] * sinr / (1 + sinr) / interference[n]
            total += weights[n] * np.log1p(sinr) / np.log(2.0)
        if not total - last > tol * min(1.0, total):
            return step
        last = total
        on_lines = np.dot(links.noncoherent, costs)
        wanted = weights * own / interference
        for r in range(len(limits)):
            # With the other APs fixed, the error is Σ (square x² − 2 linear x) over its links.
            price = 0.0
            for k in range(starts[r], starts[r + 1]):
                n = users[k]
                m = ranks[k]
                a = signal[n, m]
                slope = 0.0
                curve = costs[n] * a * a
                for j in range(leak_count):
                    c = links.coherent_gains[n, j, m] * costs[links.interfered_users[n, j]]
                    curve = curve + c * links.coherent_gains[n, j, m]
                    slope = slope + c * leaked[n, j]
                linear[k] = max(0.0, a * (wanted[n] - costs[n] * own[n]) - slope + curve * x[n, m])
                square[k] = curve + on_lines[links.lines[n, m]] + 1e-300
                price = max(price, linear[k] / np.sqrt(limits[r]) - square[k])
            for _ in range(50):  # Newton's method for the price of the AP's limit
                load = slope = 0.0
                for k in range(starts[r], starts[r + 1]):
                    power = (linear[k] / (square[k] + price)) ** 2
                    load = load + power
                    slope = slope + power / (square[k] + price)
                if load <= limits[r] * (1 + 1e-12):
                    break
                price += load / slope * (np.sqrt(load / limits[r]) - 1)
            for k in range(starts[r], starts[r + 1]):
                n = users[k]
                m = ranks[k]
                change = max(linear[k] / (square[k] + price), 1e-60) - x[n, m]
                x[n, m] = max(x[n, m] + change, 1e-60)  # far from the slow, subnormal numbers
                own[n] += signal[n, m] * change
                for j in range(leak_count):
                    leaked[n, j] += links.coherent_gains[n, j, m] * change
    return max_iter
