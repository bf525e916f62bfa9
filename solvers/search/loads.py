"""The uplink's max-min with equal weights and short menus: a better start, and compiled nodes."""

from collections.abc import Callable

import numpy as np

from cfbench.certificates.trees.choices import Node
from cfbench.core.arrays import Bools
from cfbench.core.programs import Undecided
from cfbench.problems.decisions.links import KEPT
from cfbench.problems.forms.assignment import cheapest, most_mixed, offers_at
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.proofs import Witness

from ..max_min.importance import importance
from .link_splits import split_links
from .tree import Visit
from .trials import Trial, Trials

_WORK = 12 * 10**9  # multiplications in the default budget
_ROUNDS = 12


def assign_clusters(trials: Trials, free: Trial, tried: Callable[[Bools], Trial]) -> None:
    """Assign whole clusters at a price, find their powers, and repeat.

    `free` is the optimum without `max_load`. A cluster costs I_n times its user's importance.
    """
    problem = trials.problem
    form = uplink_form(problem)
    last = free.answer
    seen = set[bytes]()
    shares = np.zeros(form.users)
    logs = np.zeros(form.users)
    mixed = most_mixed(form, 64 if form.combining == "mmse" else 256)
    for count in range(1, _ROUNDS + 1):
        z, sigma = problem.affine(last.clusters, last.powers_mw)
        shares += (importance(z, sigma, last.powers_mw, problem.pmax_mw) - shares) / count
        logs += (np.log(last.powers_mw) - logs) / count
        offers = offers_at(form, np.exp(logs), mixed)
        costs = ((shares + 1e-7) / np.exp(logs))[offers.users] * offers.interference * last.sinr
        try:
            ranks = cheapest(form, offers, np.minimum(1e3 * costs, 1e9), problem.max_load)
        except Undecided:
            break
        if ranks is None or ranks.tobytes() in seen:
            break
        seen.add(ranks.tobytes())
        last = tried(ranks).answer


def solved_budget(trials: Trials) -> int:
    """Return the nodes of about ten seconds, where each is solved in full."""
    users, rows = uplink_form(trials.problem).model.signal.shape
    return int(_WORK // (users**2 * (20 * rows**2 + users) + 10**6))


class Listed:
    """Visit a node in one call of a kernel, from its parent's powers."""

    def __init__(self, trials: Trials, menu: Bools, free: Trial) -> None:
        from cfbench.kernels.simd import padded, zeros

        from .load_kernel import relax

        self.trials = trials
        self.decision = trials.choices.links
        form = self.decision.form
        self.relax = relax
        self.first = powers = free.answer.powers_mw
        rows, noise = form.rows(np.broadcast_to(menu, (form.users, *menu.shape)))
        values = rows @ powers + noise
        order = values.argsort(axis=1)
        users = np.arange(form.users)[:, None]
        bits = menu @ (1 << np.arange(menu.shape[1]))
        wide = zeros(noise.size * padded(form.users)).reshape(*noise.shape, -1)
        wide[..., : form.users] = rows[users, order]
        listing = wide, noise[users, order], bits[order], values[users, order], powers
        self.arrays = *listing, trials.problem.pmax_mw
        self.budget = int(_WORK // (rows.size + form.users**3 // 3 + 50_000))

    def __call__(self, node: Node, parent: Visit) -> Visit:
        trials = self.trials
        state = node["clusters"]
        marks = self.decision.link_marks(state)
        powers = parent.found if parent.node else self.first
        for is_first in (True, False):
            ceiling = trials.best.answer.sinr / (1 - trials.slack)
            own, powers, links, costs = self.relax(*self.arrays, marks, powers, ceiling)
            if own <= ceiling or not (is_first and self.decision.limits.fit(links)):
                break
            trials.at({"clusters": self.decision.within(links, KEPT)})
        inner = min(own, parent.inner)
        bound = trials.choices.bound(node, inner)
        witness = Witness(powers) if own < parent.inner else None
        if bound <= ceiling:
            return Visit(node, inner, bound, witness)
        split = split_links(trials, state, links, costs / max(1 - ceiling / own, 1e-12))
        return Visit(node, inner, bound, witness, split and ("clusters", split), powers)
