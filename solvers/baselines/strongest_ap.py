"""Baseline: a cellular network."""

import numpy as np

from cfbench import Unsupported
from cfbench.core.arrays import Bools
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..declaring import UNHEEDED, solves


@solves(Cases(("uplink",), ANY_KIND, limits=("shares", *UNHEEDED)))
def strongest_ap(problem: UserPowerProblem) -> dict[str, Bools]:
    """Heuristic: each user's strongest AP alone, with the best powers for that.

    For the sum SE, those are the best found. Under the fixed scheme, one AP alone is on the menu
    only with one candidate.
    """
    form = uplink_form(problem)
    if problem.scheme == "fixed" and form.counts.max() > 1:
        raise Unsupported("one AP alone is not on the fixed scheme's menu")
    # The first AP that carries signal; under add-ap, the dead ones before it come along.
    first = form.heard_ranks().argmax(axis=1)[:, None]
    ranks = np.arange(form.aps.shape[1])
    chosen = ranks <= first if problem.scheme == "add-ap" else ranks == first
    return {"clusters": form.to_clusters(chosen)}
