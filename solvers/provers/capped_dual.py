"""The powers and the prices of a downlink's dual uplink, under a cap on each user's APs.

For fixed prices, the dual uplink is solved by policy iteration: each user takes its best cluster
and combiner, and then the powers follow. The same combiners serve as the downlink's precoders, and
an AP's price rises with the power that it would send.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator

import numpy as np

from cfbench import Downlink, Solution
from cfbench.certificates.tight.capped_dual import cluster_size
from cfbench.core.arrays import Floats
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.posing.downlink import link_form
from cfbench.problems.proofs import DualUplink

from ..numerics.noda import equalised

_STEPS = 150
_LARGEST_STEP = 5.0  # the factor by which a price may change
_LEAST_PRICE = 1e-9  # of the highest, under max-min


def capped_dual(problem: Downlink, answer: Solution) -> DualUplink | None:
    is_minimised = objective_of(problem).is_minimised
    steps = _least_power_steps(problem, answer) if is_minimised else _max_min_steps(problem)
    best = None
    record = -math.inf
    # At an extreme SNR a step may fail, and the best one before it stands.
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        for merit, proof in itertools.islice(steps, _STEPS):
            if merit > record:
                record = merit
                best = proof
    return best


def _max_min_steps(problem: Downlink) -> Iterator[tuple[float, DualUplink]]:
    """Yield ever other multipliers, each with its bound negated."""
    links = link_form(problem)
    limits = problem.ap_pmax_mw
    total = np.ones((1, problem.users))
    q = total[0] / problem.users
    prices = 1 / limits / problem.aps
    combiners, _ = _best_combiners(problem, q, prices)
    for step in itertools.count():
        z, sigma, own = _rows(links, combiners, prices)
        q = equalised(z, sigma, q, total)
        sinr = float((q / (z @ q + sigma)).min())
        loads = _loads(problem, combiners, z, own, sinr * total[0])
        combiners, strengths = _best_combiners(problem, q, prices)
        yield -float((q * strengths).max()), DualUplink(q, prices)
        spent = prices * _price_factor(loads, step) * limits
        spent = np.maximum(spent, _LEAST_PRICE * spent.max())
        prices = spent / spent.sum() / limits


def _least_power_steps(problem: Downlink, answer: Solution) -> Iterator[tuple[float, DualUplink]]:
    """Yield ever other multipliers, each with about its bound."""
    links = link_form(problem)
    targets = floors_of(problem) / problem.weights
    asks = targets > 0
    noise = np.ones(problem.aps)  # 1 + the prices
    # The answer's amplitudes can meet the floors, and so can all the better combiners after them.
    combiners = np.where(asks[:, None], np.sqrt(links.to_ranks(answer.powers_mw)), links.signal)
    for step in itertools.count():
        for _ in range(2):  # only the powers for the best combiners give a bound
            z, sigma, own = _rows(links, combiners, noise)
            q = np.linalg.solve(np.eye(len(z)) - targets[:, None] * z, targets * sigma).clip(0)
            loads = _loads(problem, combiners, z, own, targets)
            combiners, strengths = _best_combiners(problem, q, noise)
        excess = float((q * strengths / targets)[asks].max())
        prices = noise - 1
        yield q.sum() / excess - prices @ problem.ap_pmax_mw, DualUplink(q, prices)
        noise = np.maximum(noise * _price_factor(loads, step), 1)


def _price_factor(loads: Floats, step: int) -> Floats:
    """Return the factor on each AP's price, which comes nearer to 1 with every step."""
    return np.asarray(loads.clip(1 / _LARGEST_STEP, _LARGEST_STEP) ** (1 + step / 5) ** -0.5)


def _rows(links: LinkForm, combiners: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the dual uplink's Z and σ for these combiners (user, rank), and their signals."""
    own = (links.signal * combiners).sum(axis=1) ** 2
    sigma = (noise[links.aps] * combiners**2).sum(axis=1) / own
    return links.coupling(combiners).T / own[:, None], sigma, own


def _loads(problem: Downlink, precoders: Floats, z: Floats, own: Floats, sinr: Floats) -> Floats:
    """Return the fraction of its limit that each AP sends if the downlink is to reach `sinr`."""
    received = np.linalg.solve(np.eye(len(z)) - sinr[:, None] * z.T, sinr)
    powers = (received / own)[:, None] * precoders**2
    return np.asarray(link_form(problem).loads(powers, problem.aps) / problem.ap_pmax_mw)


def _best_combiners(problem: Downlink, q: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Return each user's best combiner (user, rank) within the cap, and its 1 / T."""
    links = link_form(problem)
    users, ranks = links.aps.shape
    everyone = np.arange(users)
    g = links.coherent_gains * np.sqrt(q)[links.interfered_users][..., None]
    diagonal = noise[links.aps] + (links.noncoherent @ q)[links.lines]
    covariance = g.swapaxes(1, 2) @ g + diagonal[..., None] * np.eye(ranks)

    combiners = np.zeros((users, ranks))
    strengths = np.zeros(users)
    # An amplitude cannot be negative, so the best cluster may be smaller than the cap.
    for size in range(1, cluster_size(problem) + 1):
        menu = np.array(list(itertools.combinations(range(ranks), size)))
        signal = links.signal[:, menu]
        blocks = covariance[:, menu[:, :, None], menu[:, None]]
        u = np.linalg.solve(blocks, signal[..., None])[..., 0]
        values = np.where((u >= 0).all(axis=2), (u * signal).sum(axis=2), 0)
        best = values.argmax(axis=1)
        found = np.zeros((users, ranks))
        found[everyone[:, None], menu[best]] = u[everyone, best]
        is_better = values[everyone, best] > strengths
        combiners[is_better] = found[is_better]
        strengths[is_better] = values[everyone, best][is_better]
    return combiners, strengths
