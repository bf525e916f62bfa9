"""Many nodes of a tree over links at once, for the uplink's max-min with short menus.

Without its limits, a node is the paper's problem on a smaller menu. So max_n p_n / T_n(p) bounds
all its answers, for any p at a limit.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.terms import MAX_LISTED
from ...objectives.objective import Kind
from ...problems.decisions.links import BARRED, KEPT
from ...problems.forms.uplink import menu_ranks
from ...problems.posing.user_powers import UserPowerProblem
from .choices import Choices, Node

_MOST_ENTRIES = 2**22  # user × cluster × interferer, in menus that are listed
_BATCH_NUMBERS = 2**19


def short_menu(choices: Choices) -> Bools | None:
    """Return the menu as (cluster, rank), if the problem is of that kind and has equal weights."""
    variant = choices.variant
    if variant.problem != "uplink" or variant.kind != Kind.LOWEST_SINR or choices.is_ruled:
        return None
    if list(choices.decisions) != ["clusters"]:
        return None
    form = choices.links.form
    if form.has_free_weights or form.aps.shape[1] > MAX_LISTED:
        return None
    menu = menu_ranks("exhaustive", form.aps.shape[1], form.size_limit)
    menu = menu[menu.sum(axis=1) >= choices.links.limits.min_cluster]
    return menu if form.users**2 * len(menu) <= _MOST_ENTRIES else None


def listed_bounds(choices: Choices, menu: Bools, nodes: Sequence[Node], given: Any) -> Floats:
    """Bound each node from the powers (node, user) that are `given` for it."""
    form = choices.links.form
    powers = np.array(given, float).reshape(len(nodes), form.users)
    assert isinstance(choices.problem, UserPowerProblem)
    with np.errstate(all="ignore"):
        powers /= (powers / choices.problem.pmax_mw).max(axis=1, keepdims=True)
    if not (powers >= 0).all():
        raise ValueError("the powers are negative, or no numbers")
    rows, noise = form.rows(np.broadcast_to(menu, (form.users, *menu.shape)))
    marks = np.array([choices.links.link_marks(node["clusters"]) for node in nodes])
    bounds = np.empty(len(nodes))
    step = _BATCH_NUMBERS // noise.size + 1
    x = menu.T.astype(np.float32)
    for some in (slice(first, first + step) for first in range(0, len(nodes), step)):
        values = (powers[some] @ rows.reshape(-1, form.users).T).reshape(-1, *noise.shape) + noise
        links = marks[some].reshape(-1, len(x))
        clashes = (links == BARRED) @ x + (links == KEPT) @ (1 - x)
        least = np.where(clashes.reshape(values.shape) > 0, np.inf, values).min(axis=2)
        bounds[some] = (powers[some] / least).max(axis=1) * np.isfinite(least).all(axis=1)
    return bounds
