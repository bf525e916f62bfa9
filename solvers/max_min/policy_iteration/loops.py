"""The rounds of `iterate` on dense terms, in NumPy. `equal.py` and `free.py` compile the same.

Each loop improves `powers` (user,) and its policy in place, for at most `rounds` rounds. With
`cold`, the powers hold no starting point yet. It returns the best iterate's lowest SINR, the least
upper bound, the rounds taken, and whether the iteration has converged.
"""

from collections.abc import Callable

import numpy as np

from cfbench.core.arrays import Bools, Complexes, Floats
from cfbench.core.terms import additive, rows_per_rank
from cfbench.kernels.switch import with_kernel
from cfbench.problems.forms.choice import Choice, on_clusters
from cfbench.problems.forms.limits import Limits
from cfbench.problems.forms.policy import best_choice
from cfbench.problems.forms.uplink import UplinkForm
from cfbench.problems.forms.weights import weighted_rows

from ...numerics.noda import START_STEPS, damped, noda_step
from .method import (
    EQUAL_SOLVES,
    FIRST_MMSE_STEPS,
    FIRST_STEPS,
    FREE_SOLVES,
    INVERSION,
    ROUGH_ROUNDS,
    Improve,
    Reached,
    iterate,
)


@with_kernel(".equal")
def equal_loop(
    form: UplinkForm,
    may_move: bool,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    cold: bool,
    tol: float,
    rounds: int,
) -> Reached:
    """Iterate with equal weights. The clusters `chosen` (user, rank) change if they `may_move`."""
    limits = Limits(pmax)
    if cold:
        chosen[:] = form.largest()
        z, sigma = weighted_rows(form.terms, chosen)
        powers[:] = damped(z, sigma, limits.scaled_to_limit(sigma), limits, START_STEPS)

    def best_at(p: Floats) -> Choice:
        return best_choice(form, p) if may_move else on_clusters(form, p, chosen)

    steps = FIRST_STEPS * cold, EQUAL_SOLVES
    reached, choice = _iterated(form, best_at, limits, powers, *steps, tol, rounds)
    chosen[:] = choice.ranks
    return reached


@with_kernel(".free")
def free_loop(
    form: UplinkForm,
    priorities: Floats,
    pmax: Floats,
    powers: Floats,
    chosen: Bools,
    weights: Complexes,
    cold: bool,
    tol: float,
    rounds: int,
) -> Reached:
    """Iterate with free `weights` (user, row), on the clusters `chosen`.

    `priorities` are the users' weights in the objective, which only the kernel needs apart.
    """
    limits = Limits(pmax)
    is_mmse = rows_per_rank(form.terms) > 1
    if cold:
        powers[:] = _first_powers(form, chosen, limits, 0 if is_mmse else ROUGH_ROUNDS)
    steps = (FIRST_MMSE_STEPS if is_mmse else FIRST_STEPS) * cold, FREE_SOLVES
    reached, choice = _iterated(
        form, lambda p: on_clusters(form, p, chosen), limits, powers, *steps, tol, rounds
    )
    weights[:] = choice.weights
    return reached


def _first_powers(form: UplinkForm, chosen: Bools, limits: Limits, rough_rounds: int) -> Floats:
    """Start from fractional power control, and go on with the weights of a diagonal Q."""
    terms = form.terms
    is_used = chosen.repeat(rows_per_rank(terms), axis=1) & (terms.noise > 0)
    alone = np.where(is_used, terms.signal**2 / terms.noise, 0).sum(axis=1)
    p = limits.scaled_to_limit(alone**-INVERSION)
    for _ in range(rough_rounds):
        diagonal = (terms.coherent[..., : form.users] ** 2).sum(axis=2) @ p + additive(terms, p)
        weights = np.where(is_used, terms.signal / diagonal, 0)
        p = damped(*weighted_rows(terms, weights), p, limits, START_STEPS)
    return p


def _iterated(
    form: UplinkForm,
    best_at: Callable[[Floats], Choice],
    limits: Limits,
    powers: Floats,
    first_steps: int,
    solves: int,
    tol: float,
    rounds: int,
) -> tuple[Reached, Choice]:
    """Improve `powers` in place, and also return the best policy at them."""
    visited: list[tuple[Floats, Choice]] = []

    def improve(p: Floats) -> tuple[Floats, Floats]:
        visited.append((p, best_at(p)))
        return visited[-1][1].affine(form)

    def step(z: Floats, sigma: Floats, p: Floats, limits: Limits) -> Floats:
        if first_steps and len(visited) == 1:
            return damped(z, sigma, p, limits, first_steps)
        return noda_step(z, sigma, p, limits, solves)

    last = iterate(improve, step, limits, limits.scaled_to_limit(powers), tol, rounds)
    choice = next(choice for p, choice in visited if p is last.powers)
    upper = min(float((p / choice.interference).max()) for p, choice in visited)
    powers[:] = last.powers
    return (choice.sinr_bounds(powers)[0], upper, last.steps, last.converged), choice


@with_kernel(".sweeping")
def sweeper(form: UplinkForm, chosen: Bools, weights: Complexes | None) -> Improve:
    """Return a function from powers to the best Z and σ, which writes that policy in place.

    With `weights`, the clusters `chosen` stay.
    """

    def sweep(p: Floats) -> tuple[Floats, Floats]:
        if weights is None:
            choice = best_choice(form, p)
            chosen[:] = choice.ranks
        else:
            choice = on_clusters(form, p, chosen)
            weights[:] = choice.weights
        return choice.affine(form)

    return sweep
