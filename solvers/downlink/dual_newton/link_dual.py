"""The dual function of local precoding, in plain NumPy. `compiled_dual.py` is the fast version.

Write user n's Q = B Bᵀ with B = [√q c, √D], which has one column for each leak and each link. T_n
is the least ‖Bᵀu‖² over u ≥ 0 with aᵀu = 1. Let ŷ be the direction of that Bᵀu, and let Π project
on the rows of B whose links are in use. In the relative changes of the columns' q and D, T_n has
the relative gradient ŷ² and the relative Hessian −2 diag(ŷ) (Π − ŷŷᵀ) diag(ŷ).
"""

from typing import Self

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Bools, Floats
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.posing.downlink import link_form

from ..link_powers import answer, at_limits
from .dual import Dual


class LinkDual(Dual):
    first_turns = 5

    def __init__(self, problem: Downlink, links: LinkForm, alive: Bools) -> None:
        """Set up the dual for the links `alive` (user, rank), which alone may have power."""
        self.problem = problem
        self.links = links
        self.alive = alive
        in_use = np.bincount(links.aps[alive], minlength=problem.aps) > 0
        super().__init__(problem.users, np.flatnonzero(in_use), problem.ap_pmax_mw)
        self.places = (in_use.cumsum() - 1)[links.aps] * alive  # among those APs
        self.least = np.zeros(self.users)
        self.beams = np.zeros(alive.shape)

    @classmethod
    def of(cls, problem: Downlink) -> Self:
        return cls(problem, link_form(problem), link_form(problem).signal > 0)

    def answer(self, beams: Floats, s: Floats) -> Solution:
        return answer(self.problem, at_limits(self.problem, np.sqrt(s)[:, None] * beams))

    def evaluate(self, y: Floats, weights: Floats | None) -> Floats:
        self.gradient = np.full((self.users, len(y)), np.nan)
        hessian = np.zeros((len(y), len(y)))
        for n in range(self.users if np.isfinite(y).all() else 0):
            b, shares = self._columns(n, y)
            u = _best_beam(b, self.links.signal[n, self.alive[n]])
            self.least[n] = np.sum((u @ b) ** 2)
            self.beams[n, self.alive[n]] = u
            direction = u @ b / np.sqrt(self.least[n])
            self.gradient[n] = direction**2 @ shares
            if weights is not None:
                rows = (np.linalg.qr(b[u > 0].T).Q.T * direction) @ shares
                hessian += weights[n] * (rows.T @ rows - np.outer(*[self.gradient[n]] * 2))
        return hessian

    def _columns(self, n: int, y: Floats) -> tuple[Floats, Floats]:
        """Return B (link, column), and each multiplier's share of each column's square."""
        links = self.links
        alive = self.alive[n]
        users = self.users
        of_leaks = np.eye(len(y))[links.interfered_users[n]]
        of_links = np.zeros((alive.sum(), len(y)))
        of_links[:, :users] = links.noncoherent[links.lines[n, alive]]
        of_links[np.arange(len(of_links)), users + self.places[n, alive]] = 1
        parts = np.vstack([of_leaks, of_links]) * y
        squares = parts.sum(axis=1)
        b = np.hstack([links.coherent_gains[n].T[alive], np.eye(len(of_links))]) * np.sqrt(squares)
        return b, parts / squares[:, None]


def _best_beam(b: Floats, a: Floats) -> Floats:
    """Return the u ≥ 0 with aᵀu = 1 and the least ‖Bᵀu‖, by non-negative least squares.

    Each link is first scaled to the norm 1.
    """
    from scipy.optimize import nnls

    norms = np.linalg.norm(b, axis=1)
    matrix = np.vstack([b.T / norms, a / norms / np.linalg.norm(a / norms)])
    try:
        u = nnls(matrix, np.eye(len(matrix))[-1])[0] / norms
    except (RuntimeError, ValueError):  # at an extreme SNR; the path gives up on what is no number
        u = a * np.nan
    return np.asarray(u / (a @ u))
