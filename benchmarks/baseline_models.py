"""What a careful user would write in NumPy for the models of docs/your-paper.md.

Each takes a drop of `textbook`, and serves a user by its `candidates` strongest APs.
"""

import numpy as np

import cfbench
from cfbench.core.arrays import AnyArray, Floats

from .baseline import estimates, fixed_point, statistical_rows, strongest


def _ranked(network: cfbench.Network, candidates: int) -> AnyArray:
    assert network.gains is not None
    return np.argsort(-network.gains, axis=0)[:candidates].T  # (user, rank)


def _lsfd(network: cfbench.Network, a: AnyArray, c: AnyArray, d: Floats, v: Floats) -> float:
    """Return LSFD's optimal SINR, for a and v (user, rank) and c and d (user, rank, interferer)."""
    adjoint = c.conj().swapaxes(1, 2).copy()
    identity = np.eye(a.shape[1])

    def least_at(powers: Floats) -> Floats:
        q = (c * powers) @ adjoint + (d @ powers + v)[..., None] * identity
        return np.asarray(1 / np.vecdot(a, np.linalg.solve(q, a[..., None])[..., 0]).real)

    return fixed_point(least_at, network)


def mr(network: cfbench.Network, candidates: int) -> float:
    z, sigma = statistical_rows(network, strongest(network, candidates))
    return fixed_point(lambda powers: z @ powers + sigma, network)


def mr_with_lsfd(network: cfbench.Network, candidates: int) -> float:
    beta, gamma, shares = estimates(network)
    aps = _ranked(network, candidates)
    users = np.arange(len(aps))[:, None]
    a = gamma[aps, users]
    heard = beta[aps]
    c = (a / beta[aps, users])[..., None] * heard * shares[:, None]
    return _lsfd(network, a, c, a[..., None] * heard, a)


def correlated_with_lsfd(network: cfbench.Network, candidates: int) -> float:
    assert network.covariances is not None
    assert network.pilot_length
    shares = estimates(network)[2]
    aps = _ranked(network, candidates)
    cov = network.covariances[aps] / 10 ** (network.noise_dbm / 10)
    users = np.arange(len(aps))
    energy = network.pilot_length * 10 ** (np.asarray(network.pilot_dbm) / 10)
    own = cov[users, :, users]
    flat = cov.reshape(*aps.shape, len(aps), -1)
    psi = energy * ((shares | np.eye(len(aps), dtype=bool))[:, None, None] @ flat).reshape(
        own.shape
    )
    solved = energy * np.linalg.solve(psi + np.eye(own.shape[-1]), own)

    def traces(matrices: AnyArray) -> AnyArray:
        return np.asarray((flat @ matrices.swapaxes(2, 3).reshape(*aps.shape, -1, 1))[..., 0])

    a = np.trace(own @ solved, axis1=2, axis2=3).real
    return _lsfd(network, a, traces(solved) * shares[:, None], traces(own @ solved).real, a)


def local_mmse_with_lsfd(network: cfbench.Network, candidates: int, draws: int = 500) -> float:
    """Return the optimal SINR of local MMSE with LSFD.

    Its draws are its own, so it differs from ours by the Monte Carlo error.
    """
    assert network.h is not None
    beta, gamma, shares = estimates(network)
    aps = _ranked(network, candidates)
    rng = np.random.default_rng(0)
    antennas = network.h.shape[1]
    count = len(aps)
    power = 10 ** (np.asarray(network.pmax_dbm) / 10)
    pilots = np.unique((shares | np.eye(count, dtype=bool)).argmax(axis=1), return_inverse=True)[1]
    senders = np.eye(pilots.max() + 1, dtype=complex)[pilots]
    energy = (network.pilot_length or 0) * 10 ** (np.asarray(network.pilot_dbm) / 10)
    mean = np.zeros((*aps.shape, count), complex)
    square = np.zeros((*aps.shape, count))
    norm = np.zeros(aps.shape)

    def gaussian(variances: Floats) -> AnyArray:
        parts = rng.standard_normal((draws * antennas, 2 * len(variances)))
        return np.asarray(parts.view(complex) * np.sqrt(variances / 2))

    for ap in np.unique(aps):
        links = np.nonzero(aps == ap)
        h = gaussian(beta[ap])
        known = gamma[ap] / antennas
        heard = h @ senders + gaussian(np.full(senders.shape[1], 1 / energy))
        heard = heard.reshape(draws, antennas, -1)
        scales = known / beta[ap]
        total = (heard * (scales**2 @ senders)) @ heard.conj().swapaxes(1, 2)
        total += np.eye(antennas) * ((beta[ap] - known).sum() + 1 / power)
        g = np.linalg.solve(total, heard[..., pilots[links[0]]] * scales[links[0]])
        products = g.conj().swapaxes(1, 2) @ h.reshape(draws, antennas, -1)
        mean[links] = products.mean(axis=0)
        square[links] = (np.abs(products) ** 2).mean(axis=0)
        norm[links] = (np.abs(g) ** 2).sum(axis=1).mean(axis=0)
    users = np.arange(count)
    variance = square - np.abs(mean) ** 2
    a = mean[users, :, users]
    mean[users, :, users] = 0
    return _lsfd(network, a, mean, variance, norm)
