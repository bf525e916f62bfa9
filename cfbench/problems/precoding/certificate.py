"""Judge any precoders without trusting their solver, in plain NumPy.

For any q ≥ 0 and λ ≥ 0 with Σ q_n = Σ λ_r L_r, the optimum is at most max_n q_n / T_n, with the T
of `virtual_uplink.py`. By Cauchy-Schwarz, every y gives

    1 / T_n  ≤  ‖y‖² + Σ_m | a_n − Σ_{i≠n} √q_i h_i y_i |²_m / λ_m      over user n's antennas m

and the best y gives equality. So the bound is valid however well y is found.
"""

import contextlib

import numpy as np

from ...core.arrays import Complexes, Floats
from ...core.errors import InputError
from ..certificate import Certificate, certificate_of
from ..multipliers import check_ap_limits, checked_multipliers, normalised
from ..solution import Solution
from .problem import Precoding, array_of, checked_precoders, link_powers, sinr_of
from .virtual_uplink import Array, leaks

_CLOSED = 1 + 2e-9
_ROUNDING = 4e-16


def certify(problem: Precoding, solution: Solution, _budget: int) -> Certificate:
    array, limits = array_of(problem), problem.ap_pmax_mw
    precoders = checked_precoders(problem, solution.precoders)
    powers, user_sinr = link_powers(precoders), sinr_of(problem, precoders)
    check_ap_limits(powers, limits, solution.clusters)
    if solution.combining_weights is not None:
        raise InputError("combining weights belong to the uplink")
    achieved, upper = float((user_sinr / problem.weights).min()), np.inf
    if multipliers := checked_multipliers(problem, solution.multipliers):
        q, prices = normalised(multipliers, limits)
        noise = prices[array.aps].repeat(array.antennas)
        for is_shared in array.ways():
            if upper > achieved * _CLOSED:
                with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
                    strengths = _strengths(array, q, noise, leaks(array, q, noise, is_shared))
                    upper = min(upper, float((q * strengths).max()))  # NaN never wins
    if upper > achieved * _CLOSED:
        upper = min(upper, lone_bound(problem))
    return certificate_of(achieved, upper, user_sinr)


def lone_bound(problem: Precoding) -> float:
    """No user does better than alone in the network."""
    array = array_of(problem)
    gains = link_powers((array.h * array.serves).reshape(len(array.aps), array.antennas, -1))
    return float(
        ((np.sqrt(problem.ap_pmax_mw[array.aps]) @ np.sqrt(gains)) ** 2 / array.weights).min()
    )


def _strengths(array: Array, q: Floats, noise: Floats, y: Complexes) -> Floats:
    """(user,): the right side above, for `y` (other user, user)."""
    np.fill_diagonal(y, 0)
    a, sent = array.h / np.sqrt(array.weights), np.sqrt(q)[:, None] * y
    rest = np.abs(a - array.h @ sent) + _ROUNDING * np.abs(a)
    return np.asarray((np.abs(y) ** 2).sum(axis=0) + (1 / noise) @ (rest**2 * array.serves))
