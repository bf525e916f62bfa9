"""Judge any answer without trusting its solver.

For powers p with max_n p_n / pmax_n = 1, and T_n(p) the least I_n on user n's menu,

    min_n p_n / T_n(p)  ≤  optimal SINR  ≤  max_n p_n / T_n(p).

This is plain NumPy and shares no kernel with the solvers, except where a menu is too long to list.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Bools, Floats, whole
from ..forms.slots import menu_slots
from ..forms.terms import EXHAUSTIVE, MAX_LISTED, SEARCH_BUDGET, Terms
from ..problems.uplink import Problem, checked_powers, slot_form
from .certificate import POWER_SLACK, Certificate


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
    if clusters is None:
        slots = _best(problem, powers, slot_form(problem).all_slots(), budget)[0]
    else:
        slots = slot_form(problem).to_slots(clusters)
    weighted = powers / _interference(slot_form(problem).terms, powers, slots)

    full = powers / load.max() if load.any() else problem.pmax_mw
    least = _best(problem, full, slots, budget)[1]
    achieved = float(weighted.min())
    upper = max(float((full / least).max()), achieved)
    return Certificate(achieved, upper, 1 - achieved / upper, weighted * problem.weights)


def _interference(terms: Terms, powers: Floats, slots: Bools) -> Floats:
    """I_n (user,) for the clusters `slots` (user, slot), straight from its definition."""
    users, x = len(powers), slots.astype(np.float64)
    numerator = (x * _additive(terms, powers)).sum(axis=1)
    summed = x[:, None, :] @ terms.coherent.reshape(*x.shape, -1)
    squares = (summed**2).reshape(users, *terms.coherent.shape[2:])
    numerator += squares.sum(axis=1)[:, :users] @ powers
    return _ratio(numerator, (x * terms.signal).sum(axis=1))


def _additive(terms: Terms, powers: Floats) -> Floats:
    """Σ_i p_i d_nmi + v_nm as (user, slot)."""
    if not terms.incoherent.size:
        return terms.noise
    return terms.noise + terms.incoherent[:, :, 0, : len(powers)] @ powers


def _ratio(numerator: Floats, signal: Floats) -> Floats:
    infinite = np.full(signal.shape, np.inf)
    np.divide(numerator, signal**2, out=infinite, where=signal > 0)
    return infinite


def _best(problem: Problem, powers: Floats, start: Bools, budget: int) -> tuple[Bools, Floats]:
    """Each user's best cluster and T_n, or a lower bound on T_n if a search was cut short."""
    terms, slots = slot_form(problem).terms, start
    if problem.scheme == "exhaustive" and start.shape[1] > MAX_LISTED:
        from ..forms.search import choose

        heard = (start * terms.signal).any(axis=1, keepdims=True)
        start = np.where(heard, start, slot_form(problem).all_slots())
        choice = choose(terms, EXHAUSTIVE, powers, start, budget)
        return choice.slots, np.minimum(choice.bound, _interference(terms, powers, choice.slots))
    if problem.scheme != "fixed":
        slots = _list_menus(problem, powers)
    return slots, _interference(terms, powers, slots)


def _list_menus(problem: Problem, powers: Floats) -> Bools:
    terms = slot_form(problem).terms
    users, count = terms.signal.shape
    # Unused slots hold zeros, so the longest menu serves for every user.
    menu = menu_slots(problem.scheme, count)
    x = menu.T.astype(np.float64)
    weights: Floats = np.zeros(terms.coherent.shape[2:])
    weights[:, :users] = powers
    c, weights = terms.coherent.reshape(users, count, -1), weights.ravel()
    if problem.scheme == "add-ap":
        coherent = (x.T @ c) ** 2 @ weights
    else:
        q = (c * weights) @ c.transpose(0, 2, 1)
        coherent = q.reshape(users, -1) @ (x[:, None] * x).reshape(count**2, -1)
    values = _ratio(coherent + _additive(terms, powers) @ x, terms.signal @ x)
    best: Bools = menu[values.argmin(axis=1)]
    return best & slot_form(problem).all_slots()
