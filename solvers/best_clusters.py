"""Complete an uplink answer: the best clusters and weights for its powers."""

from cfbench.core.arrays import Floats
from cfbench.problems.base import value_of
from cfbench.problems.forms.choice import Choice
from cfbench.problems.forms.policy import Chooser
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem
from cfbench.problems.solution import Solution


def with_best_clusters(problem: UserPowerProblem, powers_mw: Floats) -> Solution:
    return answer_with(problem, powers_mw, Chooser(uplink_form(problem))(powers_mw))


def answer_with(
    problem: UserPowerProblem, powers_mw: Floats, choice: Choice, steps: int = 0
) -> Solution:
    form = uplink_form(problem)
    sinr = powers_mw / choice.interference
    clusters = form.to_clusters(choice.ranks)
    return Solution(
        float(sinr.min()),
        powers_mw,
        clusters,
        "feasible",
        steps,
        combining_weights=form.to_weights(choice.weights),
        value=value_of(problem, sinr * problem.weights, powers_mw, clusters),
    )
