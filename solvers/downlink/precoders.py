"""What the solvers of optimal precoding share: the answer, and the best powers for fixed beams."""

import math

import numpy as np

from cfbench import Problem, Solution, Unsupported
from cfbench.core.arrays import Complexes
from cfbench.models.catalogue import FROM_COEFFICIENTS
from cfbench.objectives.objective import Kind
from cfbench.problems.base import network_of, objective_of, value_of
from cfbench.problems.default_solvers import by_default
from cfbench.problems.forms.virtual_uplink import separately, together
from cfbench.problems.posing.precoding import (
    Precoding,
    array_of,
    link_powers,
    received_powers,
    sinr_of,
)
from cfbench.problems.power_model import POWER_SETTINGS

from ..numerics.noda import equalised

_DAMPED_STEPS = 30
_OF_COEFFICIENTS = (*FROM_COEFFICIENTS.settings, "ap_pmax_dbm")


def precoded(problem: Precoding, beams: Complexes, steps: int = 0) -> Solution:
    """Return the solution with `beams` (antenna, user), scaled until an AP touches its limit."""
    w = array_of(problem).widened(beams * array_of(problem).serves, problem.aps)
    w /= np.sqrt((link_powers(w).sum(axis=1) / problem.ap_pmax_mw).max())
    return answer_of(problem, w, steps)


def answer_of(problem: Precoding, w: Complexes, steps: int = 0) -> Solution:
    """Return the answer with the precoders `w` (AP, antenna, user), as they are."""
    sinr = sinr_of(problem, w)
    powers = link_powers(w)
    lowest = float((sinr / problem.weights).min())
    value = value_of(problem, sinr, powers)
    return Solution(lowest, powers, powers > 0, "feasible", steps, value=value, precoders=w)


def with_best_powers(problem: Precoding, beams: Complexes) -> Solution:
    """Keep the directions of `beams` (antenna, user), and find the powers for the objective."""
    array = array_of(problem)
    beams = with_best_levels(problem, beams)
    max_min = precoded(problem, beams)
    if objective_of(problem).kind == Kind.LOWEST_SINR:
        return max_min
    w = array.widened(beams / np.linalg.norm(beams, axis=0), problem.aps)
    signal, others = received_powers(problem, w)
    network = network_of(problem)
    kept = ("objective", "weights", "ap_pmax_dbm", "min_se", "min_sinr_db", *POWER_SETTINGS)
    settings = {name: getattr(network, name) for name in kept if name in _OF_COEFFICIENTS}
    settings |= {"ap_w": network.ap_w + array.antennas * network.antenna_w, "antenna_w": 0.0}
    fixed = Problem.from_coefficients(signal, others.T, 1.0, shares=link_powers(w), **settings)
    solution = by_default(fixed, quickly=True)
    return (
        answer_of(problem, w * np.sqrt(solution.powers_mw))
        if not math.isnan(solution.value or 0.0)
        else max_min
    )


def with_best_levels(problem: Precoding, beams: Complexes) -> Complexes:
    """Give `beams` (antenna, user) the max-min powers, and keep their directions."""
    array = array_of(problem)
    signal = np.vecdot(array.h.T, beams.T)
    if not (np.isfinite(signal).all() and signal.all()):
        raise Unsupported("one of its beams carries no signal")
    beams = beams * (np.sqrt(array.weights) / signal)
    z = np.abs(array.h.conj().T @ beams) ** 2
    np.fill_diagonal(z, 0)
    limits = link_powers(array.widened(beams, problem.aps)) / problem.ap_pmax_mw[:, None]
    levels = np.ones(problem.users)
    for _ in range(_DAMPED_STEPS):
        levels /= (limits @ levels).max()
        levels = np.sqrt(levels * (z @ levels + 1))
    return np.asarray(beams * np.sqrt(equalised(z, np.ones(problem.users), levels, limits, 100)))


def regularised_beams(problem: Precoding, regularisation: float = 1.0) -> Complexes:
    """Return (H Hᴴ + ρ I)⁻¹ h_n on each user's antennas, with ρ = `regularisation` · N σ² / Σ L."""
    array = array_of(problem)
    q = np.full(problem.users, 1 / problem.users)
    noise = np.full(len(array.h), regularisation / problem.ap_pmax_mw[array.aps].sum())
    if array.ways()[0]:
        return together(array, q, noise).filters
    beams = np.zeros(array.h.shape, complex)
    for each in separately(array, q, noise):
        beams[each.rows, each.users[:, None]] = each.filters
    return beams
