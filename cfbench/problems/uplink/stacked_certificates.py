"""The certificates of many max-min problems at once. A test holds them to `certificate.py`.

Up to about a hundred users, NumPy's cost for each call rivals the arithmetic, so the drops share
the calls.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...core.arrays import AnyArray, Bools, Floats
from ...core.terms import MAX_LISTED, Terms
from ..certificate import POWER_SLACK, Certificate, certificate_of
from ..solution import Solution
from ..variant import LIMITS, variant_of
from .form import menu_ranks
from .problem import Problem, uplink_form

_MOST_NUMBERS = 2**17  # of c in one problem
_CACHED_NUMBERS = 2**15  # of c at a time


def certify_many(
    problems: Sequence[Problem], solutions: Sequence[Solution]
) -> list[Certificate | None]:
    """For completed `solutions`. None for each that is large, unusual or infeasible."""
    groups = defaultdict(list)
    for index, (problem, solution) in enumerate(zip(problems, solutions, strict=True)):
        form, variant = uplink_form(problem), variant_of(problem)
        unusual = solution.combining_weights, solution.multipliers, solution.precoders
        is_usual = all(each is None for each in unusual)
        is_papers = variant.objective == "max-min" and variant.traits.isdisjoint(LIMITS)
        if is_usual and is_papers and not form.has_free_weights:
            terms = form.model
            if isinstance(terms, Terms) and 0 < terms.coherent.size <= _MOST_NUMBERS:
                shapes = terms.coherent.shape, terms.incoherent.shape, form.ap_count
                groups[form.scheme, form.size_limit, terms.rows, shapes].append(index)
    found: dict[int, Certificate | None] = {}
    for (scheme, cap, ranks, _), members in groups.items():
        if ranks <= MAX_LISTED:
            alike = [problems[k] for k in members], [solutions[k] for k in members]
            found.update(zip(members, _alike(*alike, menu_ranks(scheme, ranks, cap)), strict=True))
    return list(map(found.get, range(len(problems))))


def _alike(
    problems: list[Problem], solutions: list[Solution], menu: Bools
) -> list[Certificate | None]:
    """Every array has the drop first."""
    terms = [uplink_form(problem).terms for problem in problems]
    aps, counts, a, v = map(
        np.array, zip(*((t.aps, t.counts, t.signal, t.noise) for t in terms), strict=True)
    )
    powers = np.array([each.powers_mw for each in solutions])
    clusters = np.array([each.clusters for each in solutions]).swapaxes(1, 2)
    load = (powers / np.array([each.pmax_mw for each in problems])).max(axis=1)
    stated = np.take_along_axis(clusters, aps, axis=2)
    feasible = _on_menu(stated, counts, menu) & (stated.sum(axis=2) == clusters.sum(axis=2))
    feasible = feasible.all(axis=1) & (load > 0) & (load <= 1 + POWER_SLACK)

    # Scaling the powers to their limit is the same as scaling the noise by their load.
    noise = np.stack([v, v * load[:, None, None]], axis=2)
    x = np.stack([stated, stated], axis=2).astype(np.float64)
    others, step = np.empty(x.shape[:3]), _CACHED_NUMBERS // terms[0].coherent.size + 1
    signal = (a @ menu.T.astype(np.float64)) ** 2
    with np.errstate(all="ignore"):
        scales = 1 / signal
        fixed = np.where(signal > 0, noise[:, :, 1] @ menu.T.astype(np.float64), np.inf)
        for some in (slice(first, first + step) for first in range(0, len(terms), step)):
            own = x[some], fixed[some], scales[some]
            others[some] = _interference(terms[some], powers[some], menu, *own)
        signal = np.vecdot(x, a[:, :, None]) ** 2
        sinr = np.where(signal > 0, powers[..., None] * signal / (others + np.vecdot(x, noise)), 0)
    lowest, upper = sinr[..., 0].min(axis=1).tolist(), sinr[..., 1].max(axis=1).tolist()
    return [
        certificate_of(lowest[k], upper[k], sinr[k, :, 0] * problem.weights) if good else None
        for k, (problem, good) in enumerate(zip(problems, feasible.tolist(), strict=True))
    ]


def _on_menu(stated: Bools, counts: AnyArray, menu: Bools) -> Bools:
    """(drop, user). Each cluster is read as a binary number."""
    bits = 1 << np.arange(menu.shape[1])
    codes, offered = stated @ bits, (menu @ bits) & ((1 << counts) - 1)[..., None]
    return np.asarray((offered == codes[..., None]).any(axis=2) & (codes > 0))


def _interference(
    terms: list[Terms], powers: Floats, menu: Bools, x: Floats, noise: Floats, scales: Floats
) -> Floats:
    """What the two clusters `x` (drop, user, 2, rank) hear. The second is first set to the best.

    `noise` and 1 / signal, the `scales`, are (drop, user, cluster).
    """
    (drops, users), (_, ranks, parts, width) = powers.shape, terms[0].coherent.shape
    c = np.array([t.coherent for t in terms]) if drops > 1 else terms[0].coherent
    c, padded = c.reshape(drops, users, ranks, -1), np.zeros((drops, parts, width))
    padded[..., :users] = powers[:, None]
    p, spread = padded.reshape(drops, 1, 1, -1), np.zeros(c.shape[:3])
    if terms[0].incoherent.size:
        spread = np.vecdot(np.array([t.incoherent[:, :, 0] for t in terms]), p[..., :width])
    if len(menu) > 1:
        q = np.vecdot((c * p)[:, :, :, None], c[:, :, None]).reshape(drops, users, -1)
        q[..., :: ranks + 1] += spread
        pairs = (menu[:, :, None] & menu[:, None]).reshape(len(menu), -1)
        x[:, :, 1] = menu[((q @ pairs.T.astype(np.float64) + noise) * scales).argmin(axis=2)]
    return np.asarray(np.vecdot(np.square(x @ c), p) + np.vecdot(x, spread[:, :, None]))
