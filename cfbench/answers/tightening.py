"""The option `tight_bounds`: have the provers propose proofs, and keep the one that bounds best."""

import math
from typing import NamedTuple

from ..certificates.certificate import surviving
from ..certificates.tight.catalogue import could_narrow, tight_bounds_for
from ..certificates.tight.tight_bound import TightBound
from ..core import registry
from ..core.errors import warn
from ..problems.base import BaseProblem, objective_of, variant_of
from ..problems.constraints.constraint import Outage
from ..problems.declarations.variant import problem_in_words
from ..problems.proofs import TightProof
from ..problems.solution import NO_ANSWER, Solution, amended, with_bound
from ..problems.types.catalogue import tolerance_of
from .examination import Certified, examine

TIGHT_BOUND = "the tight bound"  # in a message


class Tight(NamedTuple):
    """What the provers have come to. It may be looser than the usual bound."""

    bound: float  # as the certificate replays it, before any answer is held against it
    proof: TightProof | None


def tightest(problem: BaseProblem, answer: Certified) -> Tight | None:
    """Try each bound that could narrow an answer's gap. Return None if there is none to try."""
    objective = objective_of(problem)
    achieved = answer.certificate.achieved
    gap = answer.certificate.gap
    tried = []
    for each in tight_bounds_or_warning(problem) if gap > tolerance_of(problem) else ():
        if could_narrow(each, problem, gap):
            prover = registry.load("prover", each.prover)
            proof = prover(problem, amended(answer.solution, value=achieved))
            bound = each.replayed(problem, proof)
            tried.append(Tight(objective.no_bound if math.isnan(bound) else bound, proof))
            gap = min(gap, objective.loss(achieved, tried[-1].bound))
    best = objective.tightest(each.bound for each in tried)
    return next((each for each in tried if each.bound == best), None)


def tight_bounds_or_warning(problem: BaseProblem) -> list[TightBound]:
    bounds = tight_bounds_for(problem)
    if not bounds:
        warn(
            f"tight_bounds has no bound for {problem.objective} on "
            f"{problem_in_words(variant_of(problem).problem)} with these settings, so the gap "
            "stays as it is. The manual's page on tighter bounds lists the problems that have one."
        )
    return bounds


def with_tight_bound(problem: BaseProblem, solution: Solution) -> Solution:
    """Give a solver's solution a tighter bound and proof, and call it optimal if they show that."""
    if solution.status in NO_ANSWER:
        return solution
    try:
        answer = examine(problem, solution)
    except Outage:  # a search that has stopped at its limit, short of the floors
        return solution
    tight = tightest(problem, answer)
    if tight is None:
        return solution
    objective = objective_of(problem)
    achieved = answer.certificate.achieved
    bound, fault = surviving(objective, achieved, {TIGHT_BOUND: tight.bound})
    if fault:
        warn(fault)
    if not objective.beats(answer.certificate.bound, bound, 0.0):
        return solution
    is_proven = objective.loss(achieved, bound) <= tolerance_of(problem)
    solution = amended(
        solution, proof=tight.proof, status="optimal" if is_proven else solution.status
    )
    return with_bound(solution, objective, bound)
