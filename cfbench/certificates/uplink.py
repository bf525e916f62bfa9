"""Judge any answer without trusting its solver.

For powers p with max_n p_n / pmax_n = 1, and T_n(p) the least I_n on user n's menu,

    min_n p_n / T_n(p)  ≤  optimal SINR  ≤  max_n p_n / T_n(p).

This is plain NumPy and shares no kernel with the solvers, except where a menu is too long to list.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Bools, Floats, whole
from ..forms.slots import SlotForm, menu_slots
from ..forms.terms import SEARCH_BUDGET, additive
from ..forms.weights import best_listed, best_weights, weighted_rows
from ..problems.assembly import checked_powers
from ..problems.uplink import Problem, slot_form
from .certificate import POWER_SLACK, Certificate

_ROUNDING = 1e-15
_BATCH_NUMBERS = 2**17  # of c at a time, so that the products stay in the cache


def certify(
    problem: Problem,
    powers_mw: ArrayLike,
    clusters: ArrayLike | None = None,
    *,
    budget: int = SEARCH_BUDGET,
) -> Certificate:
    """Certify `powers_mw` (user,) with `clusters` (AP, user), by default the best for them.

    Raises ValueError if a power is outside its limits or a cluster is off the menu. `budget` caps
    the nodes that one user's search of a long menu may visit; if it runs out, `upper` is looser
    but still valid.
    """
    powers, budget = checked_powers(powers_mw, problem.users), whole(budget, "budget")
    load = powers / problem.pmax_mw
    if load.max() > 1 + POWER_SLACK:
        user = load.argmax()
        raise ValueError(
            f"user {user}'s power of {powers[user]:.10g} mW is over its limit of "
            f"{problem.pmax_mw[user]:.10g} mW"
        )
    form = slot_form(problem)
    full = powers / load.max() if load.any() else problem.pmax_mw
    at_limit = abs(load.max() - 1) <= _ROUNDING  # then one look at the menus serves both purposes
    if clusters is None:
        slots, values, least = _best(form, powers, form.largest(), budget)
        least = least if at_limit else _best(form, full, slots, budget)[2]
    else:
        slots = form.to_slots(clusters)
        best, values, least = _best(form, full, slots, budget)
        if not (at_limit and np.array_equal(best, slots)):
            values = _interference(form, powers, slots)[0]
    weighted = powers / values
    achieved = float(weighted.min())
    upper = max(float((full / least).max()), achieved)
    return Certificate(achieved, upper, 1 - achieved / upper, weighted * problem.weights)


def _interference(form: SlotForm, powers: Floats, slots: Bools) -> tuple[Floats, Floats]:
    """I_n (user,) for the clusters `slots` (user, slot), straight from its definition.

    With free weights it is that of the weights found. The second array is then the lower of that
    and 1 / aᴴQ⁻¹a, which differ by rounding alone.
    """
    terms = form.terms
    if form.has_free_weights:
        weights, strength = best_weights(terms, powers, slots)
        rows, noise = weighted_rows(terms, weights)
        values = rows @ powers + noise
        return values, np.minimum(values, _ratio(strength, strength))
    users, x = len(powers), slots.astype(np.float64)
    numerator = (x * additive(terms, powers)).sum(axis=1)
    summed = x[:, None, :] @ terms.coherent.reshape(*x.shape, -1)
    squares = np.square(summed, out=summed).reshape(users, *terms.coherent.shape[2:])
    numerator += (squares[:, :, :users] @ powers).sum(axis=1)
    values = _ratio(numerator, (x * terms.signal).sum(axis=1))
    return values, values


def _ratio(numerator: Floats, signal: Floats) -> Floats:
    infinite = np.full(signal.shape, np.inf)
    np.divide(numerator, signal**2, out=infinite, where=signal > 0)
    return infinite


def _best(
    form: SlotForm, powers: Floats, start: Bools, budget: int
) -> tuple[Bools, Floats, Floats]:
    """Each user's best cluster, its I_n, and a lower bound on T_n: I_n, unless a search was cut."""
    if form.is_searched:
        from ..forms.search import choose

        heard = (start & form.heard_slots()).any(axis=1, keepdims=True)
        choice = choose(form, powers, np.where(heard, start, form.largest()), budget)
        values, least = _interference(form, powers, choice.slots)
        return choice.slots, values, np.minimum(choice.bound, least)
    slots = form.all_slots()
    if form.has_choice:
        # Unused slots hold zeros, so the longest menu serves for every user.
        menu = menu_slots(form.scheme, slots.shape[1], form.terms.cap)
        if form.has_free_weights:
            slots &= best_listed(form.terms, powers, menu[menu.sum(axis=1) == form.terms.cap])
        else:
            slots &= menu[_listed(form, powers, menu).argmin(axis=1)]
    return slots, *_interference(form, powers, slots)


def _listed(form: SlotForm, powers: Floats, menu: Bools) -> Floats:
    """I_n (user, cluster) with equal weights."""
    terms, x = form.terms, menu.T.astype(np.float64)
    users, count = terms.signal.shape
    weights: Floats = np.zeros(terms.coherent.shape[2:])
    weights[:, :users] = powers
    c, weights = terms.coherent.reshape(users, count, -1), weights.ravel()
    coherent, step = np.empty((users, len(menu))), _BATCH_NUMBERS // (c[0].size + 1) + 1
    pairs = (x[:, None] * x).reshape(count**2, -1) if form.scheme == "exhaustive" else None
    for some in (slice(start, start + step) for start in range(0, users, step)):
        if pairs is None:
            coherent[some] = (x.T @ c[some]) ** 2 @ weights
        else:
            q = (c[some] * weights) @ c[some].transpose(0, 2, 1)
            coherent[some] = q.reshape(len(q), -1) @ pairs
    return _ratio(coherent + additive(terms, powers) @ x, terms.signal @ x)
