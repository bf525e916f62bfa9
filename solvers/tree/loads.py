"""The uplink's max-min with equal weights and short menus: a better start, and quick nodes."""

import math
from collections.abc import Callable

import numpy as np

from cfbench.certificates.trees.choices import Node
from cfbench.core.arrays import Bools, Floats
from cfbench.core.programs import Undecided
from cfbench.core.terms import LANES
from cfbench.kernels.modes import Mode, using
from cfbench.kernels.switch import with_kernel
from cfbench.problems.decisions.links import KEPT
from cfbench.problems.forms.assignment import cheapest, most_mixed, offers_at
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.proofs import Witness

from ..local.choices.trials import Trial, Trials
from ..max_min.importance import importance
from .branching import Visit
from .link_splits import split_links
from .load_node import relax

_WORK = 12 * 10**9  # multiplications in the default budget
_ROUNDS = 12
_MOST_PLAIN = 15_000  # nodes, after which a tree has shown itself to be worth compiling

_relax = with_kernel(".load_kernel")(relax)


def assign_clusters(trials: Trials, free: Trial, tried: Callable[[Bools], Trial]) -> None:
    """Assign whole clusters at a price, find their powers, and repeat.

    `free` is the optimum without `max_load`. A cluster costs I_n times its user's importance.
    """
    problem = trials.problem
    assert isinstance(problem, UserPowerProblem)
    assert problem.max_load is not None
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
    """Visit a node by policy iteration on the listed menus, from its parent's powers."""

    def __init__(self, trials: Trials, menu: Bools, free: Trial) -> None:
        assert isinstance(trials.problem, UserPowerProblem)
        self.trials = trials
        self.decision = trials.choices.links
        form = self.decision.form
        self.visits = 0
        self.first = powers = free.answer.powers_mw
        rows, noise = form.rows(np.broadcast_to(menu, (form.users, *menu.shape)))
        values = rows @ powers + noise
        order = values.argsort(axis=1)
        users = np.arange(form.users)[:, None]
        bits = menu @ (1 << np.arange(menu.shape[1]))
        listing = (
            _padded(rows[users, order]),
            noise[users, order],
            bits[order],
            values[users, order],
            powers,
        )
        self.arrays = *listing, trials.problem.pmax_mw
        self.budget = int(_WORK // (rows.size + form.users**3 // 3 + 50_000))

    def __call__(self, node: Node, parent: Visit) -> Visit:
        trials = self.trials
        self.visits += 1
        state = node["clusters"]
        marks = self.decision.link_marks(state)
        powers = parent.start if parent.node else self.first
        for is_first in (True, False):
            ceiling = trials.best.answer.sinr / (1 - trials.slack)
            with using(Mode.COMPILED if self.visits > _MOST_PLAIN else None):
                relaxed, powers, links, costs = _relax(*self.arrays, marks, powers, ceiling)
            if relaxed <= ceiling or not (is_first and self.decision.limits.fit(links)):
                break
            trials.at({"clusters": self.decision.within(links, KEPT)})
        inner = min(relaxed, parent.inner)
        bound = trials.choices.bound(node, inner)
        witness = Witness(powers) if relaxed < parent.inner else None
        if bound <= ceiling:
            return Visit(node, inner, bound, witness)
        split = split_links(trials, state, links, costs / max(1 - ceiling / relaxed, 1e-12))
        return Visit(node, inner, bound, witness, split and ("clusters", split), powers)


def _padded(rows: Floats) -> Floats:
    """Pad the last axis with zeros to whole vectors, each of which starts a cache line."""
    *axes, users = rows.shape
    size = math.prod(axes) * (users + -users % LANES)
    memory = np.zeros(size + LANES)
    wide = memory[-memory.ctypes.data // 8 % LANES :][:size].reshape(*axes, -1)
    wide[..., :users] = rows
    return wide
