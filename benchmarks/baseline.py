"""The yardsticks: the paper's two methods, and its first with free weights, in vectorised NumPy."""

import numpy as np

import cfbench
from cfbench.core.arrays import Floats

_BATCH = 4096


def cluster_rows(network: cfbench.Network, candidates: int) -> tuple[Floats, Floats]:
    """z (user, cluster, interferer) and σ (user, cluster), with I = z·p + σ."""
    assert network.h is not None
    assert network.gains is not None
    users = np.arange(network.h.shape[2])
    h = network.h[np.argsort(-network.gains, axis=0)[:candidates].T]  # (user, rank, antenna, user)
    products = np.einsum("nmk,nmki->nmi", h[users, :, :, users].conj(), h)
    subsets = (np.arange(1, 2**candidates)[:, None] >> np.arange(candidates) & 1).astype(float)
    signal = products[users, :, users].real @ subsets.T
    products[users, :, users] = 0
    rows = np.abs(subsets @ products) ** 2 / signal[:, :, None] ** 2
    return rows, 10 ** (network.noise_dbm / 10) / signal


def algorithm_1(network: cfbench.Network, candidates: int, tol: float = 1e-9) -> tuple[float, int]:
    """The optimal SINR and the steps taken, with every cluster's row computed beforehand."""
    rows, noise = cluster_rows(network, candidates)
    flat, pmax = rows.reshape(-1, len(rows)), _pmax_mw(network)
    powers, steps = np.full(len(rows), pmax), 0
    while True:
        least = ((flat @ powers).reshape(noise.shape) + noise).min(axis=1)
        updated, steps = least * (pmax / least.max()), steps + 1
        if (np.abs(updated - powers) / powers).max() < tol:
            return float((powers / least).min()), steps
        powers = updated


def listing(network: cfbench.Network, candidates: int) -> float:
    """The optimal SINR by Proposition 3, from the spectral radii of every assignment."""
    rows, noise = cluster_rows(network, candidates)
    users, size = noise.shape
    assignments = np.indices([size] * users).reshape(users, -1).T
    columns, least = np.eye(users)[:, None, :] / _pmax_mw(network), np.inf
    for start in range(0, len(assignments), _BATCH):
        chosen = np.arange(users), assignments[start : start + _BATCH]
        matrices = rows[chosen][:, None] + noise[chosen][:, None, :, None] * columns
        least = min(least, np.abs(np.linalg.eigvals(matrices)).max(axis=(1, 2)).min())
    return float(1 / least)


def _pmax_mw(network: cfbench.Network) -> float:
    return float(10 ** (np.asarray(network.pmax_dbm) / 10))


def free_weights(
    network: cfbench.Network, candidates: int, combining: str, tol: float = 1e-9
) -> float:
    """The optimal SINR with LSFD or MMSE, by the fixed point with one batched solve a step."""
    assert network.h is not None
    assert network.gains is not None
    users, pmax = np.arange(network.h.shape[2]), _pmax_mw(network)
    h = network.h[np.argsort(-network.gains, axis=0)[:candidates].T] / 10 ** (
        network.noise_dbm / 20
    )
    if combining == "lsfd":
        c = np.einsum("nmk,nmki->nmi", h[users, :, :, users].conj(), h)
    else:
        c = h.reshape(len(users), -1, len(users))
    a = c[users, :, users]
    noise = np.eye(a.shape[1]) * (a.real[..., None] if combining == "lsfd" else 1)
    c[users, :, users] = 0
    adjoint, powers = c.conj().swapaxes(1, 2).copy(), np.full(len(users), pmax)
    while True:
        weights = np.linalg.solve((c * powers) @ adjoint + noise, a[..., None])[..., 0]
        least = 1 / np.vecdot(a, weights).real
        updated = least * (pmax / least.max())
        if (np.abs(updated - powers) / powers).max() < tol:
            return float((powers / least).min())
        powers = updated
