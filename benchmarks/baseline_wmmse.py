"""WMMSE under each AP's limit, as an expert would write it in NumPy.

A step solves the precoders' equations for given prices of the APs' power, with one factorisation
where every AP serves every user. A few such solves bring the prices near the limits.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import cfbench

_PRICE_STEPS = 3


def sum_rates(problem: cfbench.Downlink) -> Iterator[float]:
    """Yield the sum SE after each step, from regularised zero-forcing."""
    antennas = problem.antennas
    assert antennas
    assert problem.h is not None
    assert problem.noise_mw
    h = problem.h.reshape(-1, problem.users) / np.sqrt(problem.noise_mw)
    serves = problem.candidates.repeat(antennas, axis=0)
    rows = np.argsort(~serves.T, axis=1, kind="stable")[:, : serves.sum(axis=0).max()]
    users = np.arange(problem.users)[:, None]
    limits = problem.ap_pmax_mw

    def solved(covariance: Any, prices: Any, targets: Any) -> tuple[Any, Any]:
        total = covariance + np.diag(prices.repeat(antennas))
        if serves.all():
            w = np.linalg.solve(total, targets)
        else:
            w = np.zeros(h.shape, complex)
            blocks = total[rows[:, :, None], rows[:, None]]
            w[rows, users] = np.linalg.solve(blocks, targets[rows, users, None])[..., 0]
        return w, (np.abs(w) ** 2).reshape(len(limits), -1).sum(axis=1) / limits

    prices = problem.users / len(limits) / limits
    w, _ = solved(h @ h.conj().T, prices, h)
    w /= np.linalg.norm(w, axis=0)
    loads = (np.abs(w) ** 2).reshape(len(limits), -1).sum(axis=1) / limits
    while True:
        heard = h.conj().T @ w / np.sqrt(loads.max())
        total = (np.abs(heard) ** 2).sum(axis=1) + 1
        receivers = heard.diagonal() / total
        weights = total / (total - np.abs(heard.diagonal()) ** 2)
        yield float(np.log2(weights).sum())
        costs = weights * np.abs(receivers) ** 2
        covariance = (h * costs) @ h.conj().T
        prices *= costs.sum() / (prices @ limits)  # as at an optimum
        for _ in range(_PRICE_STEPS):
            w, loads = solved(covariance, prices, h * (weights * receivers))
            prices = np.maximum(prices * np.sqrt(loads.clip(0.01, 100)), 1e-9 * prices.max())
