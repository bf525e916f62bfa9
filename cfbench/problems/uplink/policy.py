"""T(p): every user's best cluster and weights at given powers."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.terms import SEARCH_BUDGET
from ...kernels.modes import is_plain
from .choice import Choice, listed, on_clusters
from .form import UplinkForm, menu_ranks
from .structured import whole_rows
from .weights import listed_strengths


def best_choice(
    form: UplinkForm, powers: Floats, start: Bools | None = None, budget: int = SEARCH_BUDGET
) -> Choice:
    """In plain NumPy. Only a menu that is too long to list goes to the compiled search.

    `start` (user, rank) is where that search begins.
    """
    if form.is_searched:
        from .search import choose

        start = form.largest() if start is None else start
        heard = (start & form.heard_ranks()).any(axis=1, keepdims=True)
        found = choose(form, powers, np.where(heard, start, form.largest()), budget)
        exact = on_clusters(form, powers, found.ranks)
        return exact._replace(bound=np.minimum(found.bound, exact.bound), finished=found.finished)
    ranks = form.all_ranks()
    if not form.has_choice:
        return on_clusters(form, powers, ranks)
    # Unused ranks hold zeros, so the longest menu serves for every user.
    menu = menu_ranks(form.scheme, ranks.shape[1], form.size_limit)
    if form.has_free_weights:
        menu = menu[menu.sum(axis=1) == form.size_limit]
        ranks &= menu[listed_strengths(form.terms, powers, menu).argmax(axis=1)]
    else:
        ranks &= menu[listed(form.terms, powers, menu).argmin(axis=1)]
    return on_clusters(form, powers, ranks)


class Chooser:
    """T(p) for a solver: compiled where that is sooner. A search starts from the last clusters."""

    def __init__(
        self, form: UplinkForm, budget: int = SEARCH_BUDGET, start: Bools | None = None
    ) -> None:
        self.form = form
        self.budget = budget
        self.ranks = form.largest() if start is None else start
        self._choose = best_choice
        if form.has_choice and not is_plain():
            from .search import choose

            self._choose = choose  # type: ignore[assignment]

    def __call__(self, powers: Floats) -> Choice:
        choice = self._choose(self.form, powers, self.ranks, self.budget)
        self.ranks = choice.ranks
        return choice


RowsAt = Callable[[Floats], tuple[Floats, Floats]]


def best_rows(form: UplinkForm, budget: int = SEARCH_BUDGET) -> RowsAt:
    """T(p) as Z and σ alone, by the quickest way. A call may reuse the arrays of the last one."""
    if not (form.has_choice or form.has_free_weights):
        rows = whole_rows(form.model, form.all_ranks())
        return lambda _: rows
    if not is_plain():
        from .compiled_rows import compiled_rows

        if rows_at := compiled_rows(form):
            return rows_at
    best_at = Chooser(form, budget)
    return lambda powers: best_at(powers).affine(form)
