"""The certificates of many small max-min problems at once. A test holds them to `certificate.py`.

On a few users, NumPy's cost for each call outweighs the arithmetic, so the drops share the calls.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Bools
from ...core.terms import MAX_LISTED, Terms
from ..certificate import POWER_SLACK, Certificate, certificate_of
from ..solution import Solution
from ..variant import LIMITS, variant_of
from .form import menu_ranks
from .problem import Problem, uplink_form

_MOST_NUMBERS = 2**13  # user × cluster × interferer, in one problem


def certify_many(
    problems: Sequence[Problem], solutions: Sequence[Solution]
) -> list[Certificate | None]:
    """For completed `solutions`. None for each that is large, unusual or infeasible."""
    found: list[Certificate | None] = [None] * len(problems)
    groups = defaultdict(list)
    for index, (problem, solution) in enumerate(zip(problems, solutions, strict=True)):
        form, variant = uplink_form(problem), variant_of(problem)
        if variant.objective != "max-min" or variant.traits & LIMITS.keys():
            continue
        unusual = solution.combining_weights, solution.multipliers, solution.precoders
        if any(each is not None for each in unusual):
            continue
        if isinstance(terms := form.model, Terms) and not form.has_free_weights:
            shapes = terms.coherent.shape, terms.incoherent.shape, form.ap_count
            groups[form.scheme, form.size_limit, shapes].append(index)
    for (scheme, cap, _), members in groups.items():
        users, ranks = uplink_form(problems[members[0]]).aps.shape
        if ranks <= MAX_LISTED and users**2 * len(menu := menu_ranks(scheme, ranks, cap)) <= (
            _MOST_NUMBERS
        ):
            alike = _alike([problems[k] for k in members], [solutions[k] for k in members], menu)
            for index, certificate in zip(members, alike, strict=True):
                found[index] = certificate
    return found


def _alike(problems: list[Problem], solutions: list[Solution], menu: Bools) -> list[Any]:
    stacks = zip(*(uplink_form(problem).terms.arrays() for problem in problems), strict=True)
    aps, counts, a, c, d, v = map(np.array, stacks)
    powers = np.array([each.powers_mw for each in solutions])
    clusters = np.array([each.clusters for each in solutions]).swapaxes(1, 2)
    load = (powers / np.array([each.pmax_mw for each in problems])).max(axis=1)

    # I_n = z·p + σ for every cluster, as (drop, user, cluster).
    x, users = menu.astype(np.float64), powers.shape[1]
    z = sum((x @ c[:, :, :, part, :users]) ** 2 for part in range(c.shape[3]))
    z = z + sum(x @ d[:, :, :, part, :users] for part in range(d.shape[3]))
    others, noise, signal = np.vecdot(z, powers[:, None, None]), v @ x.T, (a @ x.T) ** 2
    with np.errstate(all="ignore"):
        sinr = np.where(signal > 0, powers[..., None] * signal / (others + noise), 0)
        at_limit = powers[..., None] * signal / (others + noise * load[:, None, None])
    upper = np.where(signal > 0, at_limit, 0).max(axis=(1, 2))

    # The answer's own cluster must be one of them.
    chosen = np.take_along_axis(clusters, aps, axis=2)
    in_use = np.arange(aps.shape[2]) < counts[..., None]
    matches = (chosen[:, :, None] == (menu & in_use[:, :, None])).all(axis=3)
    sizes = chosen.sum(axis=2)
    on_menu = matches.any(axis=2) & (sizes > 0) & (sizes == clusters.sum(axis=2))
    feasible = on_menu.all(axis=1) & (load > 0) & (load <= 1 + POWER_SLACK)
    own = np.take_along_axis(sinr, matches.argmax(axis=2)[..., None], axis=2)[..., 0]
    rows = zip(
        problems, feasible.tolist(), own.min(axis=1).tolist(), upper.tolist(), own, strict=True
    )
    return [
        certificate_of(achieved, bound, weighted * problem.weights) if is_feasible else None
        for problem, is_feasible, achieved, bound, weighted in rows
    ]
