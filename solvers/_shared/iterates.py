"""What the iterative max-min solvers share: T(p), and the answer at their last powers."""

from typing import NamedTuple

from cfbench import Solution
from cfbench.core.arrays import Bools, Floats
from cfbench.kernels.modes import is_plain, plain
from cfbench.problems.uplink.choice import Choice, improved_choice
from cfbench.problems.uplink.form import UplinkForm

from .stopping import status


class Iterate(NamedTuple):
    powers: Floats  # they touch a limit
    steps: int
    converged: bool


class Chooser:
    """Each user's best cluster and weights at given powers. A search starts from the last."""

    def __init__(self, form: UplinkForm, budget: int, start: Bools | None = None) -> None:
        self.form = form
        self.budget = budget
        self.ranks = form.largest() if start is None else start
        self.is_plain = is_plain()

    def __call__(self, powers: Floats) -> Choice:
        with plain(self.is_plain):
            choice = improved_choice(self.form, powers, self.ranks, self.budget)
        self.ranks = choice.ranks
        return choice


def exact_answer(form: UplinkForm, found: Iterate, choice: Choice) -> Solution:
    """`choice` is the best at the powers found."""
    sinr, upper = choice.sinr_bounds(found.powers)
    claim = status(found.converged and choice.finished, sinr, upper)
    clusters, weights = form.to_clusters(choice.ranks), form.to_weights(choice.weights)
    return Solution(sinr, found.powers, clusters, claim, found.steps, max(sinr, upper), weights)
