"""Raise an answer that misses its floors by a hair, and keep its clusters and its pilots."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..constraints.floors import meets_floors
from ..decisions.links import LinkDecision
from ..evaluated import Evaluated
from ..posing.downlink import EitherLink
from ..solution import Solution, amended
from .max_min_answer import max_min_answer

_LEAST_EXPONENT = -16.0  # of the fraction of the way to the max-min answer
_HALVINGS = 12

Evaluate = Callable[[Any, Solution, int], Evaluated]  # as a `ProblemType` has it


def raised_to_floors(
    evaluate: Evaluate,
    levelled: Callable[[Any, Evaluated], Solution | None],
    problem: EitherLink,
    answer: Evaluated,
) -> Evaluated | None:
    """Return an answer nearby that meets the floors, or None if its choices allow none.

    `levelled` is tried first. It gives the same answer with other levels of power.
    """
    if problem.power_rule:
        return None
    if solution := levelled(problem, answer):
        raised = evaluate(problem, solution, answer.budget)
        if meets_floors(problem, raised.user_sinr):
            return raised
    return _towards_max_min(evaluate, problem, answer)


def _towards_max_min(
    evaluate: Evaluate, problem: EitherLink, answer: Evaluated
) -> Evaluated | None:
    """Go as little as will do towards the max-min answer on the same clusters.

    This is for where other levels of power are not enough, as when an AP is at its limit.
    """
    links = LinkDecision(problem)
    on_clusters = problem.replace(**links.settings(links.state_of(answer.solution.clusters)))
    fair = max_min_answer(on_clusters)
    assert fair

    def at(exponent: float) -> Evaluated | None:
        blend = _blended(problem, answer.solution, fair, 10**exponent)
        evaluated = evaluate(problem, blend, answer.budget)
        return evaluated if meets_floors(problem, evaluated.user_sinr) else None

    nearest = at(0.0)
    low = _LEAST_EXPONENT
    high = 0.0
    for _ in range(_HALVINGS if nearest else 0):
        middle = (low + high) / 2
        if nearer := at(middle):
            nearest = nearer
            high = middle
        else:
            low = middle
    return nearest


def _blended(problem: EitherLink, start: Solution, end: Solution, way: float) -> Solution:
    """Mix the amplitudes of two answers. The limits on power are convex in those."""
    if start.precoders is None or end.precoders is None:
        amplitudes = (1 - way) * np.sqrt(start.powers_mw) + way * np.sqrt(end.powers_mw)
        return amended(start, powers_mw=amplitudes**2)
    # Each user must receive both precoders in the same phase.
    assert problem.h is not None
    at_start = (problem.h.conj() * start.precoders).sum(axis=(0, 1))
    at_end = (problem.h.conj() * end.precoders).sum(axis=(0, 1))
    turned = end.precoders * np.exp(1j * np.angle(at_start * at_end.conj()))
    return amended(start, precoders=(1 - way) * start.precoders + way * turned)
