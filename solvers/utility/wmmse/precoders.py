"""WMMSE on free precoders, one AP at a time, so that each step keeps every AP's limit."""

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Complexes, Floats
from cfbench.problems.posing.precoding import Precoding, array_of

from ...downlink.precoders import precoded, regularised_beams

_MOST_UPDATES = 5000  # of one AP, by default


def descend(problem: Precoding, tol: float, max_iter: int | None) -> Solution:
    """Start from regularised zero-forcing with equal powers."""
    array = array_of(problem)
    beams = regularised_beams(problem) * array.serves
    start = precoded(problem, beams / np.linalg.norm(beams, axis=0)).precoders
    assert start is not None
    w = start[array.aps]
    h = array.h.reshape(w.shape)
    served = [np.flatnonzero(each) for each in problem.candidates[array.aps]]
    limits = problem.ap_pmax_mw[array.aps]
    last = -np.inf
    steps = 0
    while steps < (max_iter or max(100, _MOST_UPDATES // len(w))):
        heard = array.h.conj().T @ w.reshape(array.h.shape)  # (user, stream)
        own = heard.diagonal().copy()
        squares = np.abs(heard) ** 2
        np.fill_diagonal(squares, 0)
        interference = squares.sum(axis=1) + 1
        sinr = np.abs(own) ** 2 / interference
        total = problem.weights @ np.log2(1 + sinr)
        if not total - last > tol * min(1.0, total):
            break
        last = total
        steps += 1
        # The receivers and the weights of the mean squared errors, in the two products that count.
        wanted = problem.weights * own / interference
        costs = problem.weights * sinr / (1 + sinr) / interference
        for ap, users in enumerate(served):
            adjoint = h[ap].conj().T
            others = heard[:, users] - adjoint @ w[ap][:, users]
            weighted = h[ap] * costs
            linear = h[ap][:, users] * wanted[users] - weighted @ others
            w[ap][:, users] = found = _within_limit(weighted @ adjoint, linear, limits[ap])
            heard[:, users] = others + adjoint @ found
    return precoded(problem, w.reshape(array.h.shape), steps)


def _within_limit(square: Complexes, linear: Complexes, limit: float) -> Complexes:
    """Return (square + price)⁻¹ linear, with the least price that keeps the limit."""
    values, vectors = np.linalg.eigh(square)
    values = np.maximum(values, 1e-14 * values[-1] + 1e-300)
    turned = vectors.conj().T @ linear
    energies: Floats = (np.abs(turned) ** 2).sum(axis=1)
    price = max(0.0, (np.sqrt(energies / limit) - values).max())
    for _ in range(30):  # Newton's method
        powers = energies / (values + price) ** 2
        load = powers.sum()
        if load <= limit * (1 + 1e-12):
            break
        price += load / (powers / (values + price)).sum() * (np.sqrt(load / limit) - 1)
    return np.asarray(vectors @ (turned / (values + price)[:, None]))
