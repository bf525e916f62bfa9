"""What the iterative max-min solvers share: the answer at their last powers."""

from typing import NamedTuple

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.problems.forms.choice import Choice
from cfbench.problems.forms.uplink import UplinkForm

from ..claims import max_min_status


class Iterate(NamedTuple):
    powers: Floats  # they touch a limit
    steps: int
    converged: bool


def exact_answer(form: UplinkForm, last: Iterate, choice: Choice) -> Solution:
    """Return the solution at an iteration's last powers, at which `choice` is the best."""
    sinr, upper = choice.sinr_bounds(last.powers)
    claim = max_min_status(last.converged and choice.finished, sinr, upper)
    clusters = form.to_clusters(choice.ranks)
    weights = form.to_weights(choice.weights)
    return Solution(sinr, last.powers, clusters, claim, last.steps, max(sinr, upper), weights)
