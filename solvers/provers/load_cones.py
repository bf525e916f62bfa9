"""The multipliers of a downlink's cones, where each AP's choice of users is relaxed.

The convex hull of the amplitudes x of an AP with at most k users and the amplitude s is a ball of
the k-support norm: some w has Σ x²/w ≤ s, w ≤ s and Σ w ≤ k s. That leaves one cone program for the
least power, and one for each trial SINR.
"""

import math

import cvxpy as cp
import numpy as np
from scipy import sparse

from cfbench import Downlink, Solution
from cfbench.certificates.tight.load_cones import LOAD_CONES
from cfbench.core.arrays import Floats
from cfbench.problems.base import floors_of, objective_of
from cfbench.problems.forms.cones import ConeForm
from cfbench.problems.posing.downlink import link_form
from cfbench.problems.proofs import ConeMultipliers

from ..claims import is_proven
from ..downlink.cones import solve_cones
from ..progress import Progress

_MOST_TRIALS = 8
_SETTLED = 0.01  # of the gap: a bound this near the relaxation's optimum is good enough
_USUAL_GAP = 0.1  # it stands in for the gap of a poor answer


def load_cones(problem: Downlink, answer: Solution) -> ConeMultipliers | None:
    relaxed = Relaxed(problem, answer)
    if objective_of(problem).is_minimised:
        return relaxed.least_power(floors_of(problem) / problem.weights)
    return _for_max_min(problem, relaxed, float(answer.value or 0.0))


def _for_max_min(problem: Downlink, relaxed: "Relaxed", value: float) -> ConeMultipliers | None:
    """Follow Dinkelbach's method: the next trial SINR is what the last program's answer reaches."""
    best = None
    bound = math.inf
    reached = value
    progress = Progress()
    for _ in range(_MOST_TRIALS):
        proof = relaxed.widest_margin(reached or 1.0)
        if proof is None:
            break
        if (found := LOAD_CONES.replayed(problem, proof)) < bound:
            best = proof
            bound = found
        reached = max(reached, relaxed.lowest_sinr())
        near = _SETTLED * min(reached - value, _USUAL_GAP * reached)
        if is_proven(problem, value, bound) or bound - reached <= near:
            break
        if progress.is_due:
            progress.say("The tight bound is still solving its cone programs.")
    return best


class Relaxed:
    """The relaxed problem, scaled so that an answer's amplitudes and cones are about 1."""

    def __init__(self, problem: Downlink, answer: Solution) -> None:
        assert problem.max_load is not None
        links = link_form(problem)
        form = ConeForm.of(links, problem.ap_pmax_mw)
        count = form.aps.size
        every_link = np.arange(count)
        unit = math.sqrt((answer.powers_mw.sum(axis=1) / problem.ap_pmax_mw).max()) or 1.0

        self.z = cp.Variable(count + problem.aps, nonneg=True)
        x = self.z[:count]
        s = self.z[count:]
        w = cp.Variable(count)
        quotients = cp.Variable(count)  # at least x² / w
        at_aps = sparse.csr_array(
            (np.ones(count), (form.aps.ravel(), every_link)), (problem.aps, count)
        )
        self.hull = [
            cp.SOC(w + quotients, cp.vstack([2 * x, w - quotients]), axis=0),
            at_aps @ quotients <= s,
            w <= at_aps.T @ s,
            at_aps @ w <= cp.multiply(np.minimum(problem.max_load, problem.users), s),
            s * unit <= 1,
        ]
        self.radiated_mw = (problem.ap_pmax_mw * unit**2) @ cp.square(s)
        self.answer_mw = float(answer.powers_mw.sum()) or 1.0

        users = every_link // form.aps.shape[1]
        shape = len(form.owners), self.z.size
        self.signal = sparse.csr_array(
            (form.signal.ravel() * unit, (users, every_link)), (problem.users, self.z.size)
        )
        self.matrix = sparse.csr_array((form.values * unit, (form.rows, form.columns)), shape)
        self.owners = form.owners
        self.lengths = np.sqrt(links.interference(np.sqrt(links.to_ranks(answer.powers_mw))))

    def least_power(self, targets: Floats) -> ConeMultipliers | None:
        aim = cp.Minimize(self.radiated_mw / self.answer_mw)
        return self._solved(aim, targets, 0.0, self.answer_mw)

    def widest_margin(self, sinr: float) -> ConeMultipliers | None:
        """Maximise the least margin of any user's cone at that SINR."""
        margin = cp.Variable()
        return self._solved(cp.Maximize(margin), np.full(len(self.lengths), sinr), margin, 1.0)

    def lowest_sinr(self) -> float:
        """Return what the last program's answer reaches. The next one is scaled to that answer."""
        heard = np.bincount(self.owners, (self.matrix @ self.z.value) ** 2, len(self.lengths))
        self.lengths = np.sqrt(heard + 1)
        return float(((self.signal @ self.z.value) ** 2 / (heard + 1)).min())

    def _solved(
        self,
        aim: cp.Minimize | cp.Maximize,
        targets: Floats,
        margin: cp.Variable | float,
        unit: float,
    ) -> ConeMultipliers | None:
        """Solve a program whose `aim` is in that `unit`, or return None if its solver fails."""
        cones = {}
        for user in np.flatnonzero(targets):
            heard = cp.hstack([self.matrix[self.owners == user] @ self.z, 1.0])
            signal = self.signal[[user]] @ self.z / math.sqrt(targets[user])
            length = self.lengths[user]
            cones[user] = cp.SOC(signal[0] / length - margin, heard / length)
        program = cp.Problem(aim, [*cones.values(), *self.hull])
        if not solve_cones(program) or self.z.value is None:
            return None
        proof = ConeMultipliers(np.zeros(len(self.owners)), np.zeros(len(targets)))
        for user, cone in cones.items():
            multipliers = -np.ravel(cone.dual_value[1]) * unit / self.lengths[user]
            proof.interference[self.owners == user] = multipliers[:-1]
            proof.noise[user] = multipliers[-1]
        return proof
