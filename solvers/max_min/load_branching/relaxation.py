"""A node of the tree without the limit: its optimum, and what each link is worth there."""

from typing import NamedTuple

import numpy as np

from cfbench import Problem, solve
from cfbench.core.arrays import AnyArray, Bools, Floats
from cfbench.problems.bounds.load_tree import BARRED, short_menu
from cfbench.problems.constraints.max_load import loads_of
from cfbench.problems.uplink.choice import on_clusters
from cfbench.problems.uplink.problem import uplink_form

from ..importance import importance

_WORK = 12 * 10**9  # multiplications in the default budget


class Relaxed(NamedTuple):
    bound: float
    powers: Floats  # they prove it
    ranks: Bools  # (user, rank): the clusters
    costs: Floats  # (user, rank): about the share of the SINR that is lost without a link


class Solved:
    """For any receiver and menu: the default solver, on the links that are not barred."""

    def __init__(self, problem: Problem, compiled: bool) -> None:
        self.compiled = compiled
        self.problem = problem
        self.form = uplink_form(problem)
        users, rows = self.form.model.signal.shape
        self.heard = self.form.heard_ranks()
        self.budget = _WORK // (users**2 * (20 * rows**2 + users) + 10**6)

    def __call__(self, node: AnyArray, start: Floats, ceiling: float) -> Relaxed:
        problem = self.problem
        form = self.form
        allowed = node != BARRED
        costs = np.zeros(node.shape)
        usable = allowed & self.heard
        if not usable.any(axis=1).all():
            return Relaxed(0.0, start, allowed, costs)
        found = solve(problem.replace(candidates=form.to_clusters(allowed), max_load=None))
        powers = found.powers_mw
        bound = found.upper or np.inf
        ranks = found.clusters[form.aps, np.arange(form.users)[:, None]] & allowed
        if bound <= ceiling:
            return Relaxed(bound, powers, ranks, costs)
        now = on_clusters(form, powers, ranks)
        shares = importance(*now.affine(form), powers, problem.pmax_mw)
        assert problem.max_load is not None
        at_stake = ranks & (loads_of(form, ranks) > problem.max_load)[form.aps]
        for rank in np.flatnonzero(at_stake.any(axis=0)):
            others = np.arange(ranks.shape[1]) != rank
            rest = ranks & others
            spare = usable & others
            rest |= (
                ~(rest & usable).any(axis=1, keepdims=True) & spare & (spare.cumsum(axis=1) == 1)
            )
            is_served = (rest & usable).any(axis=1)
            without = self._interference(powers, np.where(is_served[:, None], rest, ranks))
            costs[:, rank] = np.where(is_served, shares * (without / now.interference - 1), np.inf)
        return Relaxed(bound, powers, ranks, costs)

    def _interference(self, powers: Floats, ranks: Bools) -> Floats:
        if not self.compiled:
            return on_clusters(self.form, powers, ranks).interference
        from cfbench.problems.uplink.search import interference_on

        return interference_on(self.form, powers, ranks)


class Listed:
    """For equal weights and short menus: compiled, and from the parent's powers."""

    def __init__(self, problem: Problem, menu: Bools, powers: Floats) -> None:
        from cfbench.kernels.simd import padded, zeros

        from .kernel import relax

        form = uplink_form(problem)
        self.relax = relax
        rows, noise = form.rows(np.broadcast_to(menu, (form.users, *menu.shape)))
        values = rows @ powers + noise
        order = values.argsort(axis=1)
        users = np.arange(form.users)[:, None]
        bits = menu @ (1 << np.arange(menu.shape[1]))
        wide = zeros(noise.size * padded(form.users)).reshape(*noise.shape, -1)
        wide[..., : form.users] = rows[users, order]
        listing = wide, noise[users, order], bits[order], values[users, order], powers
        self.arrays = *listing, problem.pmax_mw
        self.budget = _WORK // (rows.size + form.users**3 // 3 + 50_000)

    def __call__(self, node: AnyArray, start: Floats, ceiling: float) -> Relaxed:
        return Relaxed(*self.relax(*self.arrays, node, start, ceiling))


def relaxation_of(problem: Problem, powers: Floats, compiled: bool) -> Solved | Listed:
    """`powers` are typical of the tree."""
    menu = short_menu(uplink_form(problem))
    return (
        Listed(problem, menu, powers)
        if compiled and menu is not None
        else Solved(problem, compiled)
    )
