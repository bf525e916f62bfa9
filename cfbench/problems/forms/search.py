"""The compiled search for every user's best cluster and weights, however long its menu."""

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.terms import MAX_LISTED, SCHEMES
from ...kernels.branch_and_bound import PRECISION, Tree, explore, explore_users
from ...kernels.interference import interference
from ...kernels.selection import improve_all
from ...kernels.simd import padded, zeros
from ...kernels.subsets import best_subsets
from ...kernels.weights import weigh_all
from .choice import Choice
from .uplink import UplinkForm

# Where the budget cannot prove a cluster best, it may still prove it within one of these shares.
_SLACKS = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001)
_WORK_PER_CALL = 2**24  # nodes × ranks²; Python sees Ctrl-C only between calls of a kernel


def choose(form: UplinkForm, powers_mw: Floats, start: Bools, budget: int) -> Choice:
    """Improve the (user, rank) clusters `start`, with `budget` nodes for each long menu."""
    search = _with_free_weights if form.has_free_weights else _with_equal_weights
    return search(form, padded_powers(form, powers_mw), start.copy(), min(budget, 2**62))


def padded_powers(form: UplinkForm, powers_mw: Floats) -> Floats:
    powers = zeros(form.terms.coherent.shape[3])
    powers[: form.users] = powers_mw
    return powers


def _with_free_weights(form: UplinkForm, powers: Floats, chosen: Bools, budget: int) -> Choice:
    terms = form.terms
    max_strengths = np.zeros(form.users)
    if not form.has_choice:
        chosen = form.all_ranks()
    elif not form.is_searched:
        best_subsets(terms, powers, chosen, 0, form.users, 2**62, max_strengths)
    else:
        for n in range(form.users):
            best_subsets(terms, powers, chosen, n, n + 1, budget, max_strengths)
    weights = np.empty((*terms.signal.shape, 2))
    values = weigh_all(terms, powers, chosen, weights)
    bounds = np.divide(1, max_strengths, out=values.copy(), where=max_strengths > 0)
    return Choice(
        chosen, values, bounds, not max_strengths.any(), weights.view(np.complex128)[..., 0]
    )


def _with_equal_weights(form: UplinkForm, powers: Floats, chosen: Bools, budget: int) -> Choice:
    terms = form.terms
    ranks = chosen.shape[1]
    if form.has_choice and not (form.is_searched and terms.counts.min() > MAX_LISTED):
        improve_all(terms, SCHEMES.index(form.scheme), powers, chosen, False)
    unproven = {}
    if form.is_searched:
        width = padded(ranks)
        space = zeros((width + 1) * width).reshape(width + 1, width)
        q = space[:-1]
        signal = space[-1]
        stack = zeros((ranks + 2) * 4 * width).reshape(ranks + 2, 4, width)
        tree = Tree(stack, np.zeros(2, np.int64))
        nodes = _WORK_PER_CALL // ranks**2 + 1
        n = 0
        while n < form.users:
            n, is_hard = explore_users(terms, powers, chosen, n, min(nodes, budget), space, tree)
            if not is_hard:
                continue
            count = int(terms.counts[n])
            menu = q, signal, count, terms.cap, chosen[n]
            if _prove(menu, stack, PRECISION, budget) is None:
                bound = _relaxed_bound(q[:count, :count], signal[:count])
                for slack in _SLACKS:
                    proven = _prove(menu, stack, slack, budget // 4)
                    if proven is None:
                        break
                    bound = max(bound, proven)
                unproven[n] = bound
            n += 1
    values = interference(terms, powers, chosen)
    bounds = values.copy()
    for n, bound in unproven.items():
        # No cluster escapes its noise: Σv / (Σa)² ≥ 1 / Σ(a²/v), by Cauchy-Schwarz.
        heard = terms.signal[n] > 0
        bounds[n] = max(bound, 1 / (terms.signal[n, heard] ** 2 / terms.noise[n, heard]).sum())
    return Choice(chosen, values, bounds, not unproven)


def _prove(
    menu: tuple[Floats, Floats, int, int, Bools], stack: Floats, slack: float, budget: int
) -> float | None:
    """Improve the best cluster, and return a bound within `slack` of it if the budget allows."""
    count = menu[2]
    tree = Tree(stack, np.zeros(2, np.int64))
    while budget > 0:
        nodes = min(budget, _WORK_PER_CALL // count**2 + 1)
        finished, visited, bound = explore(*menu, tree, slack, nodes)
        if finished:
            return bound
        budget -= visited
    return None


def _relaxed_bound(q: Floats, signal: Floats) -> float:
    """Return the least xᵀQx / (aᵀx)² over all real x, which is 1 / aᵀQ⁻¹a."""
    heard = signal > 0
    scale = 1 / np.sqrt(q.diagonal()[heard])
    values, vectors = np.linalg.eigh(q[np.ix_(heard, heard)] * scale * scale[:, None])
    values -= 1e-14 * values[-1] * len(values)  # more than rounding can have added
    if values[0] <= 0:
        return 0.0
    return float(1 / np.sum((signal[heard] * scale @ vectors) ** 2 / values))
