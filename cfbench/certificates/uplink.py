"""Judge any answer without trusting its solver.

For powers p with max_n p_n / pmax_n = 1, and T_n(p) the least I_n on user n's menu,

    min_n p_n / T_n(p)  ≤  optimal SINR  ≤  max_n p_n / T_n(p).

This is plain NumPy and shares no kernel with the solvers, except where a menu is too long to list.
Several problems are judged at once by setting their users side by side, so below `powers` is
(user, interferer): for each user, those of its own problem.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Bools, Floats, whole
from ..forms.slots import SlotForm, menu_slots
from ..forms.terms import SEARCH_BUDGET, Terms, additive
from ..forms.weights import best_listed, best_weights, weighted_rows
from ..problems.assembly import checked_powers
from ..problems.uplink import Problem, slot_form
from .certificate import POWER_SLACK, Certificate

_ROUNDING = 1e-15
_BATCH_NUMBERS = 2**16  # of c at a time, so that the products stay in the cache


def certify(
    problem: Problem,
    powers_mw: ArrayLike,
    clusters: ArrayLike | None = None,
    budget: int = SEARCH_BUDGET,
) -> Certificate:
    powers = checked_powers(powers_mw, problem.users)
    return certify_alike([problem], powers[None], clusters, whole(budget, "budget"))[0]


def likeness(problem: Problem) -> Hashable:
    """The same for problems that can be judged together; None for one that is best judged alone."""
    form = slot_form(problem)
    terms = form.terms
    if form.has_free_weights or form.is_searched:
        return None
    return form.scheme, form.ap_count, terms.cap, terms.coherent.shape, terms.incoherent.shape


def certify_alike(
    problems: Sequence[Problem], powers: Floats, clusters: ArrayLike | None, budget: int
) -> list[Certificate]:
    """`powers` is (problem, user), finite and not negative, and `clusters` (AP, problem × user)."""
    form, pmax = _SideBySide(problems), np.array([each.pmax_mw for each in problems])
    load = (powers / pmax).max(axis=1, keepdims=True)
    if load.max() > 1 + POWER_SLACK:
        over = np.unravel_index((powers / pmax).argmax(), pmax.shape)
        raise ValueError(
            f"user {over[1]}'s power of {powers[over]:.10g} mW is over its limit of "
            f"{pmax[over]:.10g} mW"
        )
    full = powers
    if (off := np.abs(load - 1) > _ROUNDING).any():
        full = np.divide(powers, np.where(off, load, 1), out=pmax.copy(), where=load > 0)
    if clusters is None:
        slots, values, least = _best(form, _per_user(powers), form.largest(), budget)
        least = least if full is powers else _best(form, _per_user(full), slots, budget)[2]
    else:
        slots = form.to_slots(clusters)
        best, values, least = _best(form, _per_user(full), slots, budget)
        if full is not powers or not np.array_equal(best, slots):
            values = _interference(form, _per_user(powers), slots)[0]
    weighted = powers / values.reshape(powers.shape)
    lowest = weighted.min(axis=1)
    highest = np.maximum((full / least.reshape(powers.shape)).max(axis=1), lowest)
    found = zip(problems, lowest.tolist(), highest.tolist(), weighted, strict=True)
    return [
        Certificate(achieved, upper, 1 - achieved / upper, sinr * problem.weights)
        for problem, achieved, upper, sinr in found
    ]


class _SideBySide(SlotForm):
    """The users of several problems. c is too large to copy, so it comes in `pieces`."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        form, alike = slot_form(problems[0]), [slot_form(each).terms for each in problems]
        terms, wholes = alike[0], [each.coherent for each in alike]
        if len(alike) > 1:
            aps, counts, a, d, v = (np.concatenate([t[k] for t in alike]) for k in (0, 1, 2, 4, 5))
            terms = Terms(aps, counts, a, wholes[0], d, v, terms.cap)
            wholes = [np.concatenate(wholes)] if wholes[0].size < _BATCH_NUMBERS // 16 else wholes
        super().__init__(terms, form.scheme, form.ap_count, form.combining)
        self.cap, step, users = form.cap, _BATCH_NUMBERS // (wholes[0][0].size + 1) + 1, 0
        self.pieces: list[tuple[slice, Floats]] = []  # c as (user, slot, part × interferer)
        for whole_c in wholes:
            for c in (whole_c[start : start + step] for start in range(0, len(whole_c), step)):
                self.pieces.append(
                    (slice(users, users := users + len(c)), c.reshape(*c.shape[:2], -1))
                )

    def spread_out(self, powers: Floats) -> Floats:
        """(user, 1, part × interferer), to weigh the squares of c with."""
        own = powers if powers.strides[0] else powers[:1]
        wide = np.zeros((len(own), *self.terms.coherent.shape[2:]))
        wide[:, :, : powers.shape[1]] = own[:, None]
        return np.broadcast_to(wide.reshape(len(own), 1, -1), (len(powers), 1, wide[0].size))


def _per_user(powers: Floats) -> Floats:
    users = powers.shape[1]
    return np.repeat(powers, users, 0) if len(powers) > 1 else np.broadcast_to(powers, (users,) * 2)


def _interference(form: _SideBySide, powers: Floats, slots: Bools) -> tuple[Floats, Floats]:
    """I_n (user,) for the clusters `slots` (user, slot), straight from its definition.

    With free weights it is that of the weights found. The second array is then the lower of that
    and 1 / aᴴQ⁻¹a, which differ by rounding alone.
    """
    terms = form.terms
    if form.has_free_weights:
        best, strength = best_weights(terms, powers[0], slots)
        rows, noise = weighted_rows(terms, best)
        values = rows @ powers[0] + noise
        return values, np.minimum(values, _ratio(strength, strength))
    x, coherent, weights = slots.astype(np.float64), np.empty(len(slots)), form.spread_out(powers)
    for some, c in form.pieces:
        summed = x[some, None] @ c
        coherent[some] = np.vecdot(np.square(summed, out=summed), weights[some])[:, 0]
    numerator = coherent + (x * additive(terms, powers)).sum(axis=1)
    values = _ratio(numerator, (x * terms.signal).sum(axis=1))
    return values, values


def _ratio(numerator: Floats, signal: Floats) -> Floats:
    """Without any signal it is inf."""
    with np.errstate(divide="ignore"):
        return np.asarray((numerator + (signal == 0)) / (signal * signal))


def _best(
    form: _SideBySide, powers: Floats, start: Bools, budget: int
) -> tuple[Bools, Floats, Floats]:
    """Each user's best cluster, its I_n, and a lower bound on T_n: I_n, unless a search was cut."""
    if form.is_searched:
        from ..forms.search import choose

        heard = (start & form.heard_slots()).any(axis=1, keepdims=True)
        choice = choose(form, powers[0], np.where(heard, start, form.largest()), budget)
        values, least = _interference(form, powers, choice.slots)
        return choice.slots, values, np.minimum(choice.bound, least)
    slots = form.all_slots()
    if form.has_choice:
        # Unused slots hold zeros, so the longest menu serves for every user.
        menu = menu_slots(form.scheme, slots.shape[1], form.terms.cap)
        if form.has_free_weights:
            slots &= best_listed(form.terms, powers[0], menu[menu.sum(axis=1) == form.terms.cap])
        else:
            slots &= menu[_listed(form, powers, menu).argmin(axis=1)]
    return slots, *_interference(form, powers, slots)


def _listed(form: _SideBySide, powers: Floats, menu: Bools) -> Floats:
    """I_n (user, cluster) with equal weights."""
    terms, x, weights = form.terms, menu.T.astype(np.float64), form.spread_out(powers)
    pairs = (x[:, None] * x).reshape(len(x) ** 2, -1) if form.scheme == "exhaustive" else None
    coherent = np.empty((form.users, len(menu)))
    for some, c in form.pieces:
        if pairs is None:
            coherent[some] = np.vecdot((x.T @ c) ** 2, weights[some])
        else:
            q = np.vecdot((c * weights[some])[:, :, None], c[:, None])
            np.matmul(q.reshape(len(q), -1), pairs, out=coherent[some])
    coherent += additive(terms, powers) @ x
    return _ratio(coherent, terms.signal @ x)
