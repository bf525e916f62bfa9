"""The highest SINRs where a rule fixes the powers, and only some of the links are decided."""

import numpy as np

from ...core.arrays import Bools, Floats
from ...problems.forms.choice import on_clusters
from ...problems.forms.policy import best_choice
from ...problems.network_problem import uplink_form
from ...problems.posing.downlink import Downlink, EitherLink, link_form


def highest_on_uplink(
    problem: EitherLink, powers: Floats, allowed: Bools, is_exact: bool
) -> tuple[Floats, Bools]:
    """Bound each user's SINR on any part of its `allowed` links, and return the best part too.

    With `is_exact`, a user has all those links.
    """
    form = uplink_form(problem)
    heard = form.heard_ranks()
    served = np.asarray((allowed & heard).any(axis=1))
    usable = np.where(served[:, None], allowed, heard)
    if is_exact or not form.has_choice:
        choice = on_clusters(form, powers, usable)
        links = usable
    elif np.array_equal(usable, form.all_ranks()):
        choice = best_choice(form, powers)
        links = choice.ranks
    else:
        narrow = form.within(usable)
        choice = best_choice(narrow, powers)
        links = np.take_along_axis(narrow.to_clusters(choice.ranks).T, form.aps, 1) & usable
    return powers / choice.bound * problem.weights * served, np.where(
        served[:, None], links, allowed
    )


def highest_on_downlink(problem: Downlink, claims: Floats, allowed: Bools, kept: Bools) -> Floats:
    """Bound each user's SINR. It is exact if all the `allowed` links are `kept`.

    A link has the most power if its AP serves only the kept ones beside it, and the least if the AP
    serves all that are allowed.
    """
    links = link_form(problem)
    claims = links.to_ranks(claims)
    limits = problem.ap_pmax_mw[links.aps]
    of_kept, of_allowed = (
        links.loads(claims * each, problem.aps)[links.aps] for each in (kept, allowed)
    )
    most = allowed * claims * limits / np.maximum(of_kept + claims * ~kept, 1e-300)
    least = kept * claims * limits / np.maximum(of_allowed, 1e-300)
    if (allowed != kept).any():  # an open link may cancel a coherent leak
        links = links._replace(coherent_gains=0 * links.coherent_gains)
    signal = (links.signal * np.sqrt(most)).sum(axis=1) ** 2
    return np.asarray(signal / links.interference(np.sqrt(least)) * problem.weights)
