"""What a careful user would write: the field's methods in vectorised NumPy, or in cvxpy."""

from collections.abc import Callable
from typing import Any

import numpy as np

import cfbench
from cfbench.core.arrays import AnyArray, Floats
from cfbench.models.network import antennas_of

_BATCH = 4096


def cluster_rows(network: cfbench.Network, candidates: int) -> tuple[Floats, Floats]:
    """Return z (user, cluster, interferer) and σ (user, cluster), with I = z·p + σ."""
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
    """Return the optimal SINR and the steps taken, with every cluster's row computed beforehand."""
    rows, noise = cluster_rows(network, candidates)
    flat = rows.reshape(-1, len(rows))
    pmax = _pmax_mw(network)
    powers = np.full(len(rows), pmax)
    steps = 0
    while True:
        least = ((flat @ powers).reshape(noise.shape) + noise).min(axis=1)
        updated = least * (pmax / least.max())
        steps = steps + 1
        if (np.abs(updated - powers) / powers).max() < tol:
            return float((powers / least).min()), steps
        powers = updated


def listing(network: cfbench.Network, candidates: int) -> float:
    """Return the optimal SINR by Proposition 3, from the spectral radii of every assignment."""
    rows, noise = cluster_rows(network, candidates)
    users, size = noise.shape
    assignments = np.indices([size] * users).reshape(users, -1).T
    columns = np.eye(users)[:, None, :] / _pmax_mw(network)
    least = np.inf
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
    """Return the optimal SINR with LSFD or MMSE, by the fixed point with batched solves."""
    assert network.h is not None
    assert network.gains is not None
    users = np.arange(network.h.shape[2])
    pmax = _pmax_mw(network)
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
    adjoint = c.conj().swapaxes(1, 2).copy()
    powers = np.full(len(users), pmax)
    while True:
        weights = np.linalg.solve((c * powers) @ adjoint + noise, a[..., None])[..., 0]
        least = 1 / np.vecdot(a, weights).real
        updated = least * (pmax / least.max())
        if (np.abs(updated - powers) / powers).max() < tol:
            return float((powers / least).min())
        powers = updated


def policy_iteration(network: cfbench.Network, candidates: int, tol: float = 1e-9) -> float:
    """Return the optimal SINR by our own method in plain NumPy: best clusters, then Noda's step."""
    rows, noise = cluster_rows(network, candidates)
    users = np.arange(len(rows))
    pmax = _pmax_mw(network)
    flat = rows.reshape(-1, len(rows))
    powers = np.full(len(rows), pmax)
    damped = 12
    while True:
        values = (flat @ powers).reshape(noise.shape) + noise
        chosen = users, values.argmin(axis=1)
        ratios = values[chosen] / powers
        z = rows[chosen]
        sigma = noise[chosen]
        if ratios.min() > ratios.max() * (1 - tol):
            return float(1 / ratios.max())
        if damped:
            for _ in range(damped):
                powers = np.sqrt(powers * (z @ powers + sigma))
                powers *= pmax / powers.max()
            damped = 0
            continue
        shifted = ratios.max() * (1 + 1e-12) * np.eye(len(users)) - z
        base, direction = np.linalg.solve(shifted, np.column_stack([sigma, powers])).T
        powers = base + ((pmax - base) / direction).min() * direction


def fixed_point(
    least_at: Callable[[Floats], Floats], network: cfbench.Network, tol: float = 1e-9
) -> float:
    """Return the optimal SINR, by p ← T(p) scaled to the limit."""
    assert network.gains is not None
    pmax = _pmax_mw(network)
    powers = np.full(network.gains.shape[1], pmax)
    while True:
        least = least_at(powers)
        updated = least * (pmax / least.max())
        if (np.abs(updated - powers) / powers).max() < tol:
            return float((powers / least).min())
        powers = updated


def _gram(network: cfbench.Network) -> AnyArray:
    assert network.h is not None
    h = network.h.reshape(-1, network.h.shape[2])
    return np.asarray(h.conj().T @ h / 10 ** (network.noise_dbm / 10))


def mmse_on_all(network: cfbench.Network) -> float:
    """Return the optimal SINR with MMSE on all antennas.

    SINR_n is 1 over the diagonal of (I + √P HᴴH √P)⁻¹, less 1.
    """
    gram = _gram(network)
    identity = np.eye(len(gram))

    def least_at(powers: Floats) -> Floats:
        roots = np.sqrt(powers)
        errors = np.linalg.inv(identity + roots[:, None] * gram * roots).diagonal().real
        return np.asarray(powers / (1 / errors - 1))

    return fixed_point(least_at, network)


def fixed_on_all(network: cfbench.Network) -> float:
    """Return the optimal SINR where all APs serve on known channels, from the Gram matrix."""
    gram = _gram(network)
    signal = gram.diagonal().real
    z = (gram.real**2 + gram.imag**2) / signal[:, None] ** 2
    np.fill_diagonal(z, 0)
    return fixed_point(lambda powers: z @ powers + 1 / signal, network)


def estimates(network: cfbench.Network) -> tuple[Floats, Floats, AnyArray]:
    """Return β and the estimates' energies γ (AP, user) over the noise, and who shares a pilot."""
    assert network.gains is not None
    assert network.pilot_length
    beta = network.gains / 10 ** (network.noise_dbm / 10)
    pilots = np.arange(beta.shape[1])
    loads = beta[:, : network.pilot_length].copy()
    for user, master in list(enumerate(beta.argmax(axis=0)))[network.pilot_length :]:
        pilots[user] = loads[master].argmin()
        loads[:, pilots[user]] += beta[:, user]
    energy = network.pilot_length * 10 ** (np.asarray(network.pilot_dbm) / 10)
    gamma = antennas_of(network) * energy * beta**2 / (1 + energy * loads[:, pilots])
    return beta, gamma, (pilots[:, None] == pilots) & ~np.eye(len(pilots), dtype=bool)


def statistical_rows(network: cfbench.Network, served: Any = 1.0) -> tuple[Floats, Floats]:
    """Return Z and σ from two matrix products, for the clusters `served` (AP, user)."""
    beta, gamma, shares = estimates(network)
    gamma *= served
    signal = gamma.sum(axis=0)
    z = gamma.T @ beta + shares * ((gamma / beta).T @ beta) ** 2
    return z / signal[:, None] ** 2, 1 / signal


def statistical_fixed_on_all(network: cfbench.Network) -> float:
    z, sigma = statistical_rows(network)
    return fixed_point(lambda powers: z @ powers + sigma, network)


def lsfd_on_all(network: cfbench.Network) -> float:
    """Return the optimal SINR with LSFD on all APs, by Woodbury's identity.

    Q_n is diagonal plus one rank for each user on n's pilot.
    """
    beta, gamma, shares = estimates(network)
    count = shares.sum(axis=1).max()
    partners = np.argsort(~shares, axis=1, kind="stable")[:, :count]
    columns = np.column_stack([np.arange(len(shares)), partners])
    # a and the c of each partner, over √v: (user, 1 + partner, AP).
    vectors = (np.sqrt(gamma) / beta).T[:, None] * beta.T[columns]
    vectors[:, 1:] *= np.take_along_axis(shares, partners, axis=1)[..., None]
    turned = vectors.swapaxes(1, 2).copy()
    identity = np.eye(count)

    def least_at(powers: Floats) -> Floats:
        m = (vectors / (1 + beta @ powers)) @ turned
        solved = np.linalg.solve(m[:, 1:, 1:] + identity / powers[partners, None], m[:, 1:, :1])
        return np.asarray(1 / (m[:, 0, 0] - (m[:, :1, 1:] @ solved)[:, 0, 0]))

    return fixed_point(least_at, network)


def strongest(network: cfbench.Network, candidates: int) -> AnyArray:
    """Mark each user's strongest APs, as (AP, user)."""
    assert network.gains is not None
    return np.asarray(network.gains >= np.sort(network.gains, axis=0)[-candidates])


def wmmse(network: cfbench.Network, candidates: int, tol: float = 1e-9) -> float:
    """Return the sum SE that WMMSE reaches from full power, in the statistical model."""
    z, sigma = statistical_rows(network, strongest(network, candidates))
    gains = z + np.eye(len(z))
    most = np.sqrt(_pmax_mw(network))
    x = np.full(len(z), most)
    last = 0.0
    while True:
        receivers = x / (gains @ x**2 + sigma)
        weights = 1 / (1 - receivers * x)
        if (total := np.log2(weights).sum()) - last < tol:
            return float(total)
        x = np.minimum(weights * receivers / ((weights * receivers**2) @ gains), most)
        last = total


def geometric_program(network: cfbench.Network, candidates: int) -> float:
    """Return the highest geometric mean of the SINRs in the statistical model, by cvxpy."""
    import cvxpy as cp

    z, sigma = statistical_rows(network, strongest(network, candidates))
    y = cp.Variable(len(z))
    logs = np.log(np.column_stack([z * _pmax_mw(network), sigma]))
    terms = logs + cp.reshape(cp.hstack([y, 0]), (1, len(z) + 1), order="C")
    program = cp.Problem(cp.Maximize(cp.sum(y - cp.log_sum_exp(terms, axis=1))), [y <= 0])
    return float(_pmax_mw(network) * np.exp(program.solve(solver="CLARABEL") / len(z)))
