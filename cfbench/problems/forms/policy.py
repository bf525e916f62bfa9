"""T(p): every user's best cluster and weights at given powers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.terms import SEARCH_BUDGET
from ...kernels.switch import with_kernel
from .choice import Choice, is_short, listed, on_clusters
from .structured import structure_of, whole_rows
from .uplink import UplinkForm, menu_ranks
from .weights import listed_strengths, rough_rows

_MOST_LISTED_NUMBERS = 2**17


def best_choice(
    form: UplinkForm, powers: Floats, start: Bools | None = None, budget: int = SEARCH_BUDGET
) -> Choice:
    """Return every user's best cluster and weights at `powers`, in plain NumPy.

    Only a menu that is too long to list goes to the compiled search, which begins at `start` (user,
    rank).
    """
    if form.is_searched:
        from .search import choose

        start = form.largest() if start is None else start
        heard = (start & form.heard_ranks()).any(axis=1, keepdims=True)
        searched = choose(form, powers, np.where(heard, start, form.largest()), budget)
        exact = on_clusters(form, powers, searched.ranks)
        return exact._replace(
            bound=np.minimum(searched.bound, exact.bound), finished=searched.finished
        )
    ranks = form.all_ranks()
    if not form.has_choice:
        return on_clusters(form, powers, ranks)
    # Unused ranks hold zeros, so the longest menu serves for every user.
    menu = menu_ranks(form.scheme, ranks.shape[1], form.size_limit)
    if form.has_free_weights:
        menu = menu[menu.sum(axis=1) == form.size_limit]
        ranks &= menu[listed_strengths(form.terms, powers, menu).argmax(axis=1)]
    elif is_short(form.terms, menu):  # each I_n is then a sum of squares, and so is exact
        values = listed(form.terms, powers, menu)
        least = values.min(axis=1)
        return Choice(ranks & menu[values.argmin(axis=1)], least, least, True)
    else:
        ranks &= menu[listed(form.terms, powers, menu).argmin(axis=1)]
    return on_clusters(form, powers, ranks)


@with_kernel(".search")
def choose(form: UplinkForm, powers: Floats, start: Bools, budget: int) -> Choice:
    """Return every user's best cluster and weights, for a solver. A search begins at `start`."""
    return best_choice(form, powers, start, budget)


class Chooser:
    """T(p) for a solver: compiled where that is sooner. A search starts from the last clusters."""

    def __init__(
        self, form: UplinkForm, budget: int = SEARCH_BUDGET, start: Bools | None = None
    ) -> None:
        self.form = form
        self.budget = budget
        self.ranks = form.largest() if start is None else start
        self._choose = choose if form.has_choice else best_choice

    def __call__(self, powers: Floats) -> Choice:
        choice = self._choose(self.form, powers, self.ranks, self.budget)
        self.ranks = choice.ranks
        return choice


RowsAt = Callable[[Floats], tuple[Floats, Floats]]


def best_rows(form: UplinkForm, budget: int = SEARCH_BUDGET, is_rough: bool = False) -> RowsAt:
    """Return a function from the powers to the Z and σ of T(p), by the quickest way.

    A call of it may reuse the arrays of the last one.

    With `is_rough`, the weights behind the rows may miss the best ones at an extreme SNR.
    """
    if not (form.has_choice or form.has_free_weights):
        rows = whole_rows(form.model, form.all_ranks())
        return lambda _: rows
    return _BestRows(form, budget, is_rough)


class _BestRows:
    """Each version is set up on its first call, since the kernels may take over in a long loop."""

    def __init__(self, form: UplinkForm, budget: int, is_rough: bool) -> None:
        self.form = form
        self.budget = budget
        self.is_rough = is_rough

    @cached_property
    def _in_numpy(self) -> RowsAt:
        form = self.form
        if not (form.has_free_weights or form.is_searched) and _has_few_rows(form):
            return _from_listed_rows(form)
        is_dense = not (form.has_choice or structure_of(form))
        if self.is_rough and is_dense and form.users**2 * form.model.rows <= _MOST_LISTED_NUMBERS:
            return rough_rows(form.terms)
        best_at = Chooser(form, self.budget)
        return lambda powers: best_at(powers).affine(form)

    @cached_property
    def _compiled(self) -> RowsAt:
        from .compiled_rows import compiled_rows  # it loads numba

        return compiled_rows(self.form) or self._in_numpy

    @with_kernel(lambda self, powers: self._compiled(powers))
    def __call__(self, powers: Floats) -> tuple[Floats, Floats]:
        return self._in_numpy(powers)


def _has_few_rows(form: UplinkForm) -> bool:
    return form.menu_size(int(form.counts.argmax())) * form.users**2 <= _MOST_LISTED_NUMBERS


def _from_listed_rows(form: UplinkForm) -> RowsAt:
    z, sigma = form.menu_rows()
    users = np.arange(form.users)

    def rows_at(powers: Floats) -> tuple[Floats, Floats]:
        best = (z @ powers + sigma).argmin(axis=1)
        return z[users, best], sigma[users, best]

    return rows_at
