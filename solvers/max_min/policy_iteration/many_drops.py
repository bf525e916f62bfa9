"""The paper's problem for many drops in one call, by the kernels that solve a single drop."""

from collections.abc import Sequence

import numpy as np

from cfbench import Solution
from cfbench.batches.stack import Stack
from cfbench.core.arrays import Bools, Complexes, Floats, Ints
from cfbench.core.terms import LANES, MANY_USERS, NO_CAP, SCHEMES, Terms
from cfbench.kernels.build import channel_terms, strongest
from cfbench.kernels.simd import as_index, kernel
from cfbench.models.channel_terms import squared_norms
from cfbench.models.ranges import MAX_RATIO
from cfbench.problems.forms.structured import structure_of
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.solution import amended, bare

from ...claims import max_min_status
from .equal import compiled_loop

_BLANK = bare()


def solve_many(
    stack: Stack, drops: Sequence[int], tol: float, max_iter: int
) -> list[Solution | None]:
    """Leave None for a drop that has to be posed by itself, if only to say what is wrong."""
    first = stack[0]
    form = uplink_form(first)
    candidates = stack.keywords.get("candidates")
    if not (
        {"h"} <= stack.arrays.keys() <= {"h", "gains"}
        and first.objective == "max-min"
        and (candidates is None or isinstance(candidates, int))
        and not (form.has_free_weights or form.is_searched or first.max_cluster)
        and not structure_of(form)
        and form.users < MANY_USERS
    ):
        return [None] * len(drops)
    h = stack.arrays["h"]
    chosen = np.array(drops)
    if "gains" in stack.arrays:
        gains = stack.arrays["gains"][chosen]
    else:
        gains = np.array([squared_norms(h[drop]) for drop in drops])
    powers = np.empty((len(drops), form.users))
    clusters = np.zeros(gains.shape, bool)
    results = np.zeros((len(drops), 4))
    data = h, chosen, gains, first.pmax_mw, np.sqrt(first.weights), float(first.noise_mw)
    menus = int(form.aps.shape[1]), SCHEMES.index(form.scheme)
    _solve_each(*data, *menus, tol, max_iter, powers, clusters, results)
    return [
        amended(
            _BLANK,
            sinr=sinr,
            powers_mw=powers[k],
            clusters=clusters[k],
            status=max_min_status(bool(converged), sinr, upper),
            iterations=int(rounds),
            upper=max(upper, sinr),
            value=sinr,
        )
        if rounds
        else None
        for k, (sinr, upper, rounds, converged) in enumerate(results.tolist())
    ]


@kernel
def _solve_each(
    h: Complexes,
    drops: Ints,
    gains: Floats,
    pmax: Floats,
    roots: Floats,
    noise_mw: float,
    ranks: int,
    scheme: int,
    tol: float,
    max_iter: int,
    powers: Floats,
    clusters: Bools,
    results: Floats,
) -> None:
    """Fill in the last three. `roots` are those of the users' weights."""
    users = len(pmax)
    width = users + -users % LANES
    memory = np.empty(users * ranks * 2 * width + LANES)
    counts = np.full(users, ranks)
    signal = np.empty((users, ranks))
    incoherent = np.empty((users, ranks, 0, width))
    for k in range(len(drops)):
        aps, _ = strongest(gains[k], ranks)
        noise, coherent, weakest, energy = channel_terms(h[drops[k]], noise_mw, aps, counts, memory)
        if not (weakest > 1 / MAX_RATIO and energy < MAX_RATIO):
            continue
        for n in range(users):
            for m in range(ranks):
                signal[n, m] = noise[n, m] / roots[n]
        terms = Terms(aps, counts, signal, coherent, incoherent, noise, as_index(NO_CAP))
        chosen = np.zeros((users, ranks), np.bool_)
        is_cold = not chosen[0, 0]  # a literal True would compile the loop once more
        found = compiled_loop(terms, scheme, pmax, powers[k], chosen, is_cold, tol, max_iter)
        results[k, 0], results[k, 1], results[k, 2], results[k, 3] = found
        for n in range(users):
            for m in range(ranks):
                clusters[k, aps[n, m], n] = chosen[n, m]
