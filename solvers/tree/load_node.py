"""Policy iteration on listed menus, less the clusters that a node rules out.

`load_kernel.py` takes the same steps, compiled.
"""

import numpy as np

from cfbench.core.arrays import AnyArray, Bools, Floats, Ints
from cfbench.problems.decisions.links import BARRED, KEPT
from cfbench.problems.forms.limits import Limits

from ..numerics.noda import START_STEPS, damped, noda_step

MOST_ROUNDS = 40
GAP = 1e-8
SHARE = 0.02  # of the way down to the ceiling, to which a bound above it is found
SOLVES = 4


def relax(
    rows: Floats,
    noise: Floats,
    bits: Ints,
    typical: Floats,
    typical_powers: Floats,
    pmax: Floats,
    node: AnyArray,
    powers: Floats,
    ceiling: float,
) -> tuple[float, Floats, Bools, Floats]:
    """Bound a node, and return the bound, its powers, the links in use and each link's cost.

    `rows` is (user, cluster, padded interferer), and `bits` has each cluster's ranks. `node` marks
    the links. A bound under `ceiling` is good enough, and comes without links or costs. Only the
    kernel uses `typical` and `typical_powers`, to pass over clusters that cannot be the best.
    """
    users = np.arange(len(pmax))
    limits = Limits(pmax)
    rank_bits = 1 << np.arange(node.shape[1])
    barred = (node == BARRED) @ rank_bits[:, None]
    kept = (node == KEPT) @ rank_bits[:, None]
    allowed_noise = np.where((bits & barred == 0) & (bits & kept == kept), noise, np.inf)
    no_links = np.zeros(node.shape, bool), np.zeros(node.shape)
    if np.isinf(allowed_noise).all(axis=1).any():
        return 0.0, powers, *no_links
    rows = rows[..., : len(pmax)]
    p = limits.scaled_to_limit(powers)
    for done in range(MOST_ROUNDS):
        values = rows @ p + allowed_noise
        policy = values.argmin(axis=1)
        z = rows[users, policy]
        sigma = noise[users, policy]
        interference = values[users, policy]
        lowest = float((p / interference).min())
        highest = float((p / interference).max())
        if highest <= ceiling:
            return highest, p, *no_links
        is_close = highest - lowest <= max(GAP * highest, SHARE * (lowest - ceiling))
        if is_close or done == MOST_ROUNDS - 1:
            break
        if done == 0:  # the users who have lost a link must first find their level
            p = damped(z, sigma, p, limits, START_STEPS)
        p = noda_step(z, sigma, p, limits, SOLVES)
    # The left Perron vector says what each user's interference costs the SINR.
    shifted = (1 + 1e-9) / lowest * np.eye(len(p)) - z * p / p[:, None]
    u = np.abs(np.linalg.solve(shifted.T, users == (p / pmax).argmax())) / p
    links = bits[users, policy, None] & rank_bits > 0
    without = np.where(bits[..., None] & rank_bits, np.inf, values[..., None]).min(axis=1)
    costs = (u / (u @ interference) + 1e-300)[:, None] * (without - interference[:, None])
    return highest, p, links, np.where(links & (node != KEPT), costs, 0.0)
