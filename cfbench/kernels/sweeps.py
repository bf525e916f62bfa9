"""One look at every user's menu, which writes the rows of Z."""

from ..core.arrays import Bools, Floats
from ..core.terms import Terms
from .interference import cluster_row
from .selection import improve, new_scratch
from .simd import as_index, inner, kernel
from .weights import new_workspace, weigh, weighted_row


@kernel
def sweep_clusters(
    terms: Terms,
    scheme: int,
    powers: Floats,
    policy: Bools,
    lead: Floats,
    swept: Floats,
    is_first: bool,
    z: Floats,
    noise: Floats,
) -> None:
    """Move each user to its best cluster at `powers`, and write its row of Z and σ.

    After the first sweep, only the rows of those who move are written.
    """
    scratch = new_scratch(terms)
    wear_down(lead, swept, powers)
    for n in range(len(policy)):
        moved = False
        if not lead[n] > 1:
            moved, lead[n] = improve(terms, scheme, as_index(n), powers, policy, scratch)
        if moved or is_first:
            noise[n] = cluster_row(terms, as_index(n), policy, z[n])


@kernel
def sweep_weights(
    terms: Terms, powers: Floats, chosen: Bools, weights: Floats, z: Floats, noise: Floats
) -> None:
    work = new_workspace(terms)
    for n in range(len(chosen)):
        weigh(terms, as_index(n), powers, chosen, work, weights)
        noise[n] = weighted_row(terms, as_index(n), weights, z[n])


@inner
def wear_down(lead: Floats, swept: Floats, powers: Floats) -> None:
    """Lower each user's `lead` by as much as the change from `swept` to `powers` can have cost.

    A lead is the factor by which a user's cluster beats its others.

    Every I_n is a non-negative mix of the powers and of 1, so no two clusters' I_n can have moved
    apart by more than the spread of the factors by which the powers have changed. A user whose
    lead outlasts that need not look at its menu.
    """
    least = most = 1.0
    for n in range(len(lead)):
        change = powers[n] / swept[n]
        least = min(least, change)
        most = max(most, change)
        swept[n] = powers[n]
    for n in range(len(lead)):
        lead[n] *= least / most
