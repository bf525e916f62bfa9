"""The option `tight_bounds`: have the provers propose proofs, and keep the one that bounds best."""

from ..certificates.certificate import certificate_of, surviving
from ..certificates.tight.catalogue import could_narrow, tight_bounds_for
from ..core import registry
from ..core.errors import warn
from ..problems.base import BaseProblem, objective_of, variant_of
from ..problems.constraints.constraint import Outage
from ..problems.declarations.variant import problem_in_words
from ..problems.solution import NO_ANSWER, Solution, amended, with_bound
from ..problems.types.catalogue import tolerance_of
from .examination import Certified, examine


def tightened(problem: BaseProblem, answer: Certified) -> Certified:
    """Return the same answer with the tightest bound that is found, and with its proof."""
    objective = objective_of(problem)
    achieved = answer.certificate.achieved
    bounds = tight_bounds_for(problem)
    if not bounds and answer.certificate.gap > tolerance_of(problem):
        warn(
            f"tight_bounds has no bound for {problem.objective} on "
            f"{problem_in_words(variant_of(problem).problem)} with these settings, so the gap "
            "stays as it is. The manual's page on tighter bounds lists the problems that have one."
        )
    for each in bounds:
        if not could_narrow(each, problem, answer.certificate.gap):
            continue
        prover = registry.load("prover", each.prover)
        proof = prover(problem, amended(answer.solution, value=achieved))
        bound, fault = surviving(objective, achieved, {each.name: each.replayed(problem, proof)})
        answer = answer._replace(fault=answer.fault or fault)
        if objective.beats(answer.certificate.bound, bound, 0.0):
            answer = answer._replace(
                solution=with_bound(amended(answer.solution, proof=proof), objective, bound),
                certificate=certificate_of(
                    objective, achieved, bound, answer.certificate.user_sinr
                ),
            )
    return answer


def with_tight_bound(problem: BaseProblem, solution: Solution) -> Solution:
    """Give a solver's solution the tightest bound, and call it optimal if that proves it."""
    if solution.status in NO_ANSWER or solution.status == "optimal":
        return solution
    try:
        answer = tightened(problem, examine(problem, solution))
    except Outage:  # a search that has stopped at its limit, short of the floors
        return solution
    if answer.fault:
        warn(answer.fault)
    certificate = answer.certificate
    status = "optimal" if certificate.gap <= tolerance_of(problem) else solution.status
    solution = amended(solution, proof=answer.solution.proof, status=status)
    return with_bound(solution, objective_of(problem), certificate.bound)
