"""An answer of clusters or pilots alone gets the default solver's powers for that choice."""

from typing import Any

import numpy as np

from ...core.arrays import mask, require
from ...core.errors import InputError
from ..declarations.variant import by_default
from ..downlink.problem import NO_CANDIDATE, uplink_of
from ..solution import Solution, amended
from ..uplink.completion import on_links
from ..uplink.problem import uplink_form

_LEFT_OUT = 1e-9  # the weight of a user whom no link serves, beside its own


def with_powers(problem: Any, solution: Solution) -> Solution:
    """`problem` has the answer's pilots already."""
    if solution.combining_weights is not None or (
        solution.clusters is None and solution.pilots is None
    ):
        raise InputError("an answer without powers must be clusters or pilots alone")
    if solution.clusters is None:
        return _arrays_of(by_default(problem), solution)
    clusters = mask(solution.clusters, "clusters", problem.gains.shape)
    if problem.link == "uplink":
        uplink_form(problem).to_ranks(clusters)  # it refuses what is not on the menu
    else:
        require(problem.candidates | ~clusters, clusters, "clusters", NO_CANDIDATE)
    # A user whom none of its links reaches gets nothing, so the others need not heed it.
    form = uplink_form(uplink_of(problem))
    heard = form.to_clusters(form.heard_ranks())
    is_served = (clusters & heard).any(axis=0)
    narrow = on_links(problem, np.where(is_served, clusters, heard))
    if not is_served.all():
        narrow = narrow.replace(weights=problem.weights * np.where(is_served, 1, _LEFT_OUT))
    found = _arrays_of(by_default(narrow), solution)
    arrays = {name: getattr(found, name) for name in ("powers_mw", "precoders")}
    served = {name: array * is_served for name, array in arrays.items() if array is not None}
    return amended(found, clusters=clusters, **served)


def _arrays_of(found: Solution, solution: Solution) -> Solution:
    """The best weights follow from these, and the solver's proof is for its narrower problem."""
    kept = ("powers_mw", "clusters", "precoders", "multipliers")
    return amended(solution, **{name: getattr(found, name) for name in kept})
