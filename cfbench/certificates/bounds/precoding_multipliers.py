"""The bound on the lowest SINR with optimal precoding, in plain NumPy.

For any q ≥ 0 and λ ≥ 0 with Σ q_n = Σ λ_r L_r, the optimum is at most max_n q_n / T_n, with the T
of `virtual_uplink.py`. By Cauchy-Schwarz, every y gives

    1 / T_n  ≤  ‖y‖² + Σ_m | a_n − Σ_{i≠n} √q_i h_i y_i |²_m / λ_m      over user n's antennas m

and the best y gives equality. So the bound is valid however well y is found.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Complexes, Floats
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.forms.virtual_uplink import Array, users_parts
from ...problems.posing.precoding import Precoding, array_of
from .bound import Bound
from .multipliers import normalised

_CLOSED = 1 + 2e-9
_ROUNDING = 4e-16


def precoding_bound(problem: Precoding, answer: Evaluated) -> float:
    if answer.solution.multipliers is None:
        return np.inf
    q, prices = normalised(answer.solution.multipliers, problem.ap_pmax_mw)
    enough = float((answer.user_sinr / problem.weights).min()) * _CLOSED
    upper = np.inf
    for strengths in antenna_strengths(array_of(problem), q, prices):
        upper = min(upper, float((q * strengths).max()))  # NaN never wins
        if upper <= enough:
            break
    return upper


PRECODING_MULTIPLIERS = Bound(
    "the bound of the multipliers", precoding_bound, Cases(("precoding",))
)


def antenna_strengths(array: Array, q: Floats, prices: Floats) -> Iterator[Floats]:
    """Bounds on 1 / T_n (user,), first by the quicker way and then by the more exact one."""
    noise = prices[array.aps].repeat(array.antennas)
    for is_shared in array.ways():
        found = np.full(len(q), np.inf)
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            found = _strengths(array, q, noise, users_parts(array, q, noise, is_shared))
        yield found


def _strengths(array: Array, q: Floats, noise: Floats, y: Complexes) -> Floats:
    """Bound each user's 1 / T_n as in this file's heading, for `y` (other user, user)."""
    np.fill_diagonal(y, 0)
    a = array.h / np.sqrt(array.weights)
    sent = np.sqrt(q)[:, None] * y
    rest = np.abs(a - array.h @ sent) + _ROUNDING * np.abs(a)
    return np.asarray((np.abs(y) ** 2).sum(axis=0) + (1 / noise) @ (rest**2 * array.serves))
