"""Check an answer against the SINRs or SEs that its author's simulator has given."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, counted
from ..core.errors import InputError
from ..core.terms import SEARCH_BUDGET
from ..problems.base import BaseProblem
from ..problems.constraints.constraint import Outage
from ..problems.simulated import (
    AGREES_DB,
    Comparison,
    Quantity,
    compared,
    errors_of,
    quantity_named,
)
from ..problems.solution import Solution
from ..problems.types.catalogue import as_solution, simulated_with, type_of

Arrays = Mapping[str, Any]  # an answer by name, with the simulator's numbers among its arrays
ANOTHER_PROBLEM = "So we may be scoring another problem than yours."


class Difference(NamedTuple):
    """How far the simulator is from us on one answer."""

    setting: str
    drop: int
    error_db: float  # the largest; infinite if the two cannot be compared

    @property
    def agrees(self) -> bool:
        return self.error_db <= AGREES_DB


def sinr_as_given(problem: BaseProblem, solution: Solution) -> Floats:
    """Return an answer's SINRs, whether or not it keeps the limits and the floors."""
    declared = type_of(problem)
    posed = declared.posed_by(problem, solution)
    try:
        solution = declared.forgive(posed, declared.fill_in(posed, solution)).solution
        return declared.evaluate(posed, solution, SEARCH_BUDGET).user_sinr
    except Outage as missed:
        return missed.answer.user_sinr


def comparisons_of(
    problem: BaseProblem, answer: Arrays, user_sinr: Floats | None = None
) -> list[Comparison]:
    """Compare the simulator's numbers with ours. Give our `user_sinr` if it is at hand."""
    simulated = simulated_with(problem, answer)
    if user_sinr is None:
        user_sinr = sinr_as_given(problem, as_solution(problem, answer))
    return compared(problem, user_sinr, simulated)


def is_comparable(problem: BaseProblem, answer: Arrays) -> bool:
    """Tell whether the simulator has given any number, for an answer that has not failed as NaN."""
    simulated = simulated_with(problem, answer)
    if all(_nans(array).all() for array in simulated.values()):
        return False
    return not any(_nans(array).any() for name, array in answer.items() if name not in simulated)


def _nans(given: Any) -> Bools:
    try:
        return np.asarray(np.isnan(given))
    except (ValueError, TypeError):  # the comparison says what is wrong with it
        return np.zeros(1, bool)


def error_db(problem: BaseProblem, answer: Arrays, user_sinr: Floats | None = None) -> float | None:
    """Return the largest difference from the simulator, or None if there is nothing to compare."""
    if not is_comparable(problem, answer):
        return None
    try:
        comparisons = comparisons_of(problem, answer, user_sinr)
    except (ValueError, TypeError):
        return math.inf
    largest = float(np.abs(errors_of(comparisons)).max())
    # A silent user has an SINR of 0 in any model, so that match shows nothing.
    return largest if largest > AGREES_DB or any(each.telling for each in comparisons) else None


def subject_of(names: Iterable[str], origin: str = "") -> str:
    """Write "your own SINRs from rule.m", for an answer whose arrays have these `names`."""
    quantities = {*map(quantity_named, names)} - {None}
    nouns = {"SEs" if each == Quantity.SE else "SINRs" for each in quantities}
    said = " and ".join(sorted(nouns, reverse=True)) or "SINRs or SEs"
    return f"your own {said}" + f" from {origin}" * bool(origin)


def agreement(subject: str, differences: Sequence[Difference]) -> str:
    drops = counted(len({each.drop for each in differences}), "drop")
    return f"{subject[0].upper()}{subject[1:]} agree with ours to {AGREES_DB:g} dB, on {drops}."


def disagreement(subject: str, differences: Sequence[Difference], drops: int) -> str:
    """Say by how much they differ, and where. The run has that many `drops`."""
    differing = [each for each in differences if not each.agrees]
    sizes = [each.error_db for each in differing if math.isfinite(each.error_db)]
    text = f"{subject} differ from ours" + (f" by up to {max(sizes):.3g} dB" if sizes else "")
    count = len({each.drop for each in differences})
    if max(count, drops) > 1:
        among = f"the {count:,} drops compared" if count < drops else counted(count, "drop")
        text += f", on {len({each.drop for each in differing}):,} of {among}"
    return f"{text}."


def example(problem: BaseProblem, answer: Arrays) -> str:
    """Give the number that differs most, or the reason why none can be compared."""
    try:
        comparisons = comparisons_of(problem, answer)
    except (InputError, TypeError) as error:
        return f"they cannot be compared: {str(error).rstrip('.')}."
    worst = max(comparisons, key=lambda each: np.nan_to_num(np.abs(each.errors_db)).max())
    user = np.nanargmax(np.abs(worst.errors_db))
    who = f"user {user}" if len(worst.theirs) == problem.users else "the worst user"
    noun = "SE" if worst.quantity == Quantity.SE else "SINR"
    unit = {Quantity.SINR: "", Quantity.SINR_DB: " dB", Quantity.SE: " bit/s/Hz"}[worst.quantity]
    return (
        f"{who} has an {noun} of {worst.theirs[user]:.4g}{unit} in yours and "
        f"{worst.ours[user]:.4g}{unit} in ours."
    )
