"""What the solvers of optimal precoding share: the answer, and the best powers for fixed beams."""

import numpy as np

from cfbench import Solution, Unsupported
from cfbench.core.arrays import Complexes
from cfbench.problems.precoding.problem import Precoding, array_of, link_powers, sinr_of
from cfbench.problems.precoding.virtual_uplink import separately, together
from cfbench.problems.uplink.noda import equalised

_DAMPED_STEPS = 30


def precoded(problem: Precoding, beams: Complexes, steps: int = 0) -> Solution:
    """A heuristic's answer: `beams` (antenna, user), scaled until an AP touches its limit."""
    w = array_of(problem).widened(beams * array_of(problem).serves, problem.aps)
    w /= np.sqrt((link_powers(w).sum(axis=1) / problem.ap_pmax_mw).max())
    sinr = float((sinr_of(problem, w) / problem.weights).min())
    powers = link_powers(w)
    return Solution(sinr, powers, powers > 0, "feasible", steps, value=sinr, precoders=w)


def with_best_levels(problem: Precoding, beams: Complexes) -> Complexes:
    """`beams` (antenna, user) keep their directions, and get the max-min powers."""
    array = array_of(problem)
    own = np.vecdot(array.h.T, beams.T)
    if not (np.isfinite(own).all() and own.all()):
        raise Unsupported("one of its beams carries no signal")
    beams = beams * (np.sqrt(array.weights) / own)
    z = np.abs(array.h.conj().T @ beams) ** 2
    np.fill_diagonal(z, 0)
    limits = link_powers(array.widened(beams, problem.aps)) / problem.ap_pmax_mw[:, None]
    levels = np.ones(problem.users)
    for _ in range(_DAMPED_STEPS):
        levels /= (limits @ levels).max()
        levels = np.sqrt(levels * (z @ levels + 1))
    return np.asarray(beams * np.sqrt(equalised(z, np.ones(problem.users), levels, limits, 100)))


def regularised_beams(problem: Precoding, regularisation: float = 1.0) -> Complexes:
    """(H Hᴴ + ρ I)⁻¹ h_n on each user's antennas, with ρ = `regularisation` · N σ² / Σ L."""
    array = array_of(problem)
    q = np.full(problem.users, 1 / problem.users)
    noise = np.full(len(array.h), regularisation / problem.ap_pmax_mw[array.aps].sum())
    if array.ways()[0]:
        return together(array, q, noise).filters
    beams = np.zeros(array.h.shape, complex)
    for each in separately(array, q, noise):
        beams[each.rows, each.users[:, None]] = each.filters
    return beams
