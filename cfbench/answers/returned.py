"""Question what a user's solver has returned, as an answer in a file is questioned."""

import copy
from collections.abc import Iterable, Sequence

from ..core.arrays import on_host
from ..core.errors import warn
from ..problems.base import BaseProblem
from ..problems.solution import Solution, arrays_in
from .comparison import (
    ANOTHER_PROBLEM,
    Arrays,
    Difference,
    disagreement,
    error_db,
    example,
    subject_of,
)
from .conventions import Answered, doubt_about_precoders, doubt_about_unit

SAMPLED_DROPS = 5  # the first so many answers are questioned


def copied(solution: Solution, simulated: Arrays) -> Arrays:
    """Copy an answer's arrays and its simulator's numbers, which their solver may write again."""
    arrays = {**arrays_in(solution), **simulated}
    return {name: copy.deepcopy(on_host(array)) for name, array in arrays.items()}


def question_conventions(
    solver: str,
    problem: BaseProblem,
    answers: Sequence[Arrays],
    drops: Iterable[Answered],
) -> None:
    """Warn if a solver's powers or precoders seem to follow another convention.

    The `drops` may be gone through twice.
    """
    if doubt := doubt_about_unit(problem, answers, drops, takes_flags=False):
        warn(
            f"the powers of {solver} {doubt} If they are in mW, return your own SINRs beside them, "
            "as user_sinr, to show it."
        )
    if doubt := doubt_about_precoders(problem, answers[0], drops):
        warn(f"the precoders of {solver} {doubt}")


def agrees_with_simulator(drops: Sequence[Answered], solver: str = "") -> bool:
    """Tell whether answers hold a simulator's numbers that agree. Warn of any that differ."""
    errors = (error_db(*drop) for drop in drops)
    differences = [Difference("", k, error) for k, error in enumerate(errors) if error is not None]
    first = next((each for each in differences if not each.agrees), None)
    if first:
        problem, answer = drops[first.drop]
        subject = subject_of(answer, solver)
        warn(
            f"{disagreement(subject, differences, len(drops))} For example, "
            f"{example(problem, answer)} {ANOTHER_PROBLEM} cfbench.check and cfbench.compare look "
            "for the options under which they would agree."
        )
    return bool(differences) and not first


def question_returned(solver: str, drops: Sequence[Answered]) -> None:
    """Question the answers of one call of `solve`."""
    if drops and not agrees_with_simulator(drops, solver):
        sample = drops[:SAMPLED_DROPS]
        question_conventions(solver, sample[0][0], [each for _, each in sample], sample)
