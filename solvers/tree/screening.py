"""The downlink's least power at a node, bounded by a short ascent of its multipliers.

Any q and λ give the bound of `bounds/least_power.py`. Leaving out the coherent interference only
lowers it, and makes T a plain sum. Most nodes are closed so, at a tenth of the cost of a solve.
"""

from typing import Any

import numpy as np

from cfbench import Downlink
from cfbench.certificates.trees.choices import Node
from cfbench.core.arrays import Floats, Ints
from cfbench.kernels.switch import jit_if_enabled
from cfbench.objectives.objective import Kind
from cfbench.problems.decisions.links import BARRED
from cfbench.problems.posing.downlink import link_form
from cfbench.problems.proofs import Witness
from cfbench.problems.solution import Multipliers

from ..local.choices.trials import Trials
from .branching import Solving, Visit
from .link_splits import split_links

_MOST_ROUNDS = 400
_PRICE_EVERY = 4  # rounds
_SETTLED = 1e-4


def can_screen(trials: Trials) -> bool:
    choices = trials.choices
    is_least = choices.variant.kind in (Kind.LEAST_POWER, Kind.CONSUMPTION)
    has_only_links = list(choices.decisions) == ["clusters"] and not choices.is_ruled
    return is_least and has_only_links and trials.problem.link == "downlink" and trials.has_answer


class Screening:
    """Visit a node by that ascent, and hand it to `solving` only if a solve could tell more."""

    def __init__(self, trials: Trials, solving: Solving) -> None:
        self.trials = trials
        self.solving = solving
        problem = trials.problem
        assert isinstance(problem, Downlink)
        links = link_form(problem)
        self.is_exact = not links.coherent_gains.any()
        self.squares = links.signal**2
        arrays = links.noncoherent, links.lines, links.aps, problem.ap_pmax_mw
        self.arrays: Any = *(each.copy() for each in arrays), trials.floors / problem.weights

    def __call__(self, node: Node, parent: Visit) -> Visit:
        trials = self.trials
        choices = trials.choices
        state = node["clusters"]
        allowed = choices.links.link_marks(state) != BARRED
        if not choices.links.served(state)[trials.floors > 0].all():
            return self.solving(node, parent._replace(start=None))
        fixed = choices.bound(node, 0.0)  # the bound is affine in the radiated power
        goal = (trials.best.answer.value * (1 - 0.99 * trials.slack) - fixed) / (
            choices.bound(node, 1.0) - fixed
        )
        start = parent.start or Multipliers(np.zeros(len(allowed)), np.zeros(trials.problem.aps))
        arguments = self.squares * allowed, *self.arrays, *start, goal
        relaxed, q, prices, shares = _ascend(*arguments)
        multipliers = Multipliers(q, prices)
        inner = max(relaxed, parent.inner)
        witness = Witness(multipliers=multipliers) if relaxed > parent.inner else None
        visit = Visit(node, inner, choices.bound(node, inner), witness)
        if trials.closes(visit.bound):
            return visit
        if not self.is_exact or choices.links.limits._replace(max_awake=state.most_awake).fit(
            allowed
        ):
            solved = self.solving(node, visit._replace(node=parent.node))
            return solved._replace(witness=solved.witness or witness, start=multipliers)
        split = split_links(trials, state, allowed & (shares > 0), shares / q.sum())
        return visit._replace(split=split and ("clusters", split), start=multipliers)


@jit_if_enabled
def _ascend(
    squares: Floats,
    noncoherent: Floats,
    lines: Ints,
    aps: Ints,
    limits: Floats,
    targets: Floats,
    first_q: Floats,
    first_prices: Floats,
    goal: float,
) -> tuple[float, Floats, Floats, Floats]:
    """Return the best bound, its q and λ, and each link's part of its user's q.

    q ← γ T(q) and the downlink's powers take turns, and an AP over its limit raises its price.
    """
    users, ranks = squares.shape
    q = first_q.copy()
    prices = first_prices.copy()
    best = (0.0, q.copy(), prices.copy())
    interference = np.ones(users)
    shares = np.zeros((users, ranks))
    last = -1.0
    for turn in range(1, _MOST_ROUNDS + 1):
        heard = np.dot(noncoherent, q)
        on_lines = np.zeros(len(heard))
        loads = np.zeros(len(limits))
        priced = np.zeros(len(limits))
        needed = np.zeros(users)
        fraction = 1.0
        for n in range(users):
            strength = alone = 1e-300
            for m in range(ranks):
                shares[n, m] = squares[n, m] / (1 + prices[aps[n, m]] + heard[lines[n, m]])
                strength += shares[n, m]
                alone += squares[n, m] / (1 + prices[aps[n, m]])
            needed[n] = targets[n] / strength
            if q[n] > needed[n]:
                fraction = min(fraction, 1 / (1 + (q[n] - needed[n]) * alone / targets[n]))
            for m in range(ranks):
                noise = 1 + prices[aps[n, m]] + heard[lines[n, m]]
                shares[n, m] *= needed[n] / strength
                power = shares[n, m] * interference[n] / noise
                on_lines[lines[n, m]] += power
                loads[aps[n, m]] += power
                priced[aps[n, m]] += power * noise
        bound = (fraction * q.sum() - np.dot(prices, limits)) * (1 - 1e-9)
        if bound > best[0]:
            best = (bound, q.copy(), prices.copy())
        if best[0] >= goal or not q.sum() < 1e100:
            break
        q = needed
        interference = 1 + np.dot(on_lines, noncoherent)
        if turn % _PRICE_EVERY == 0:
            if abs(bound - last) <= _SETTLED * bound and (loads <= 1.02 * limits).all():
                break
            last = bound
            excess = np.sqrt(np.minimum(loads / limits, 2.0)) - 1
            prices = np.maximum(prices + 0.5 * excess * (priced + 1e-300) / (loads + 1e-300), 0.0)
    return best[0], best[1], best[2], shares
