"""The option `tight_bounds`: have the provers propose proofs, and keep the one that bounds best."""

import math
from typing import NamedTuple

from ..certificates.certificate import surviving
from ..certificates.tight.catalogue import (
    TIGHT_BOUNDS,
    could_narrow,
    declared_for,
    tight_bounds_for,
)
from ..core import registry
from ..core.errors import warn
from ..problems.base import BaseProblem, objective_of, variant_of
from ..problems.constraints.constraint import Outage
from ..problems.declarations.cases import refusal_of
from ..problems.declarations.variant import problem_in_words
from ..problems.proofs import TightProof
from ..problems.solution import NO_ANSWER, Solution, amended, with_bound
from ..problems.types.catalogue import tolerance_of
from .examination import Certified, examine

TIGHT_BOUND = "the tight bound"  # in a message
NO_GAIN = "tight_bounds has found nothing tighter than the usual bound, on at least one drop."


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
    for each in tight_bounds_for(problem):
        if could_narrow(each, problem, gap):
            prover = registry.load("prover", each.prover)
            proof = prover(problem, amended(answer.solution, value=achieved))
            bound = each.replayed(problem, proof)
            tried.append(Tight(objective.no_bound if math.isnan(bound) else bound, proof))
            gap = min(gap, objective.loss(achieved, tried[-1].bound))
    best = objective.tightest(each.bound for each in tried)
    return next((each for each in tried if each.bound == best), None)


def why_no_bound(problem: BaseProblem) -> str:
    """Return the warning that a problem has no tight bound, or no text if it has one."""
    if tight_bounds_for(problem):
        return ""
    variant = variant_of(problem)
    near = [
        each.cases
        for each in TIGHT_BOUNDS
        if variant.problem in each.cases.problems and variant.kind in each.cases.kinds
    ]
    if declared := declared_for(variant):
        reason = declared[-1].obstacle(problem)
    elif near:  # of equally near ones, the later has the more usual problem
        reason = refusal_of(near[::-1], variant) or ""
    else:
        reason = f"it does not take {problem.objective} on {problem_in_words(variant.problem)}"
    return f"tight_bounds leaves the gap as it is: {reason}."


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
        if answer.certificate.gap > tolerance_of(problem) and (message := why_no_bound(problem)):
            warn(message)
        return solution
    objective = objective_of(problem)
    achieved = answer.certificate.achieved
    bound, fault = surviving(objective, achieved, {TIGHT_BOUND: tight.bound})
    if not objective.beats(answer.certificate.bound, bound, 0.0):
        warn(fault or NO_GAIN)
        return solution
    is_proven = objective.loss(achieved, bound) <= tolerance_of(problem)
    solution = amended(
        solution, proof=tight.proof, status="optimal" if is_proven else solution.status
    )
    return with_bound(solution, objective, bound)
