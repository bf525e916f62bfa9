"""Complete an uplink answer: the best clusters for its powers, or the other way round."""

from typing import Any

from ...core.arrays import Bools, Floats
from ...models.model import COEFFICIENTS
from ..base import model_of, value_of
from ..declarations.variant import by_default
from ..solution import Solution, amended
from .choice import Choice
from .policy import Chooser
from .problem import Problem, uplink_form


def with_best_clusters(problem: Problem, powers_mw: Floats) -> Solution:
    return answer_with(problem, powers_mw, Chooser(uplink_form(problem))(powers_mw))


def answer_with(problem: Problem, powers_mw: Floats, choice: Choice, steps: int = 0) -> Solution:
    form = uplink_form(problem)
    sinr = powers_mw / choice.interference
    return Solution(
        float(sinr.min()),
        powers_mw,
        form.to_clusters(choice.ranks),
        "feasible",
        steps,
        combining_weights=form.to_weights(choice.weights),
        value=value_of(problem, sinr * problem.weights, powers_mw),
    )


def with_best_powers(problem: Problem, ranks: Bools) -> Solution:
    """The default solver's powers and weights for the clusters `ranks` (user, rank)."""
    found = by_default(on_links(problem, uplink_form(problem).to_clusters(ranks)), quickly=True)
    if found.status == "infeasible":  # on these clusters; the powers come nearest to the floors
        sinr = problem.user_sinr(found.powers_mw, found.clusters)
        lowest = float((sinr / problem.weights).min())
        found = amended(found, sinr=lowest, value=value_of(problem, sinr, found.powers_mw))
    return amended(found, status="feasible", upper=None, proof=None)


def on_links(problem: Any, clusters: Bools) -> Any:
    """The problem in which each user has just its `clusters` (AP, user), and its given pilot."""
    if model_of(problem).structure == COEFFICIENTS:  # their one AP serves everyone
        return problem
    fixed = {"scheme": "fixed", "max_cluster": None, "max_load": None, "choose_pilots": False}
    return problem.replace(candidates=clusters, **fixed)
