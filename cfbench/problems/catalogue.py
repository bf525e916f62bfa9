"""The types of problem, and what the layers above do with a problem of any type."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..core.arrays import on_host, whole
from ..core.errors import InputError
from ..core.keywords import unknown
from ..core.terms import SEARCH_BUDGET
from ..models.network import Network
from ..objectives import OBJECTIVES
from .certificate import Certificate
from .declaration import Answer, ProblemType
from .downlink.declaration import DOWNLINK
from .downlink.problem import Downlink
from .precoding.declaration import PRECODING
from .solution import Solution, amended, bare
from .uplink.declaration import UPLINK
from .uplink.problem import Problem
from .variant import variant_of

AnyProblem = Problem | Downlink
PROBLEM_TYPES: dict[str, ProblemType[Any]] = {
    each.name: each for each in (UPLINK, DOWNLINK, PRECODING)
}


def type_of(problem: AnyProblem) -> ProblemType[Any]:
    return PROBLEM_TYPES[variant_of(problem).problem]


def type_for(network: Network) -> ProblemType[Any]:
    """The type that the network's settings ask for."""
    own = vars(network).items()
    return next(each for each in PROBLEM_TYPES.values() if each.selected_by.items() <= own)


def tolerance_of(problem: AnyProblem) -> float:
    """The gap that counts as optimal."""
    return OBJECTIVES[problem.objective].tolerance or type_of(problem).tolerance


def as_solution(problem: AnyProblem, answer: Any) -> Solution:
    """What a solver has returned: a `Solution`, a bare array, or the answer's arrays by name."""
    if isinstance(answer, Solution):
        return answer
    names = [array.name for array in type_of(problem).arrays(problem)]
    if not isinstance(answer, Mapping):
        return bare(**{names[0]: on_host(answer)})
    for name in answer.keys() - {*names}:
        raise unknown("array of an answer", name, names)
    if names[0] not in answer:
        raise InputError(f"the answer lacks {names[0]}")
    return bare(**{name: on_host(array) for name, array in answer.items()})


def examine(problem: AnyProblem, solution: Solution) -> Answer:
    """Complete an answer and certify it. Raises ValueError if it is infeasible."""
    declared = type_of(problem)
    whole, excess = declared.complete(problem, solution)
    return Answer(whole, declared.certify(problem, whole, SEARCH_BUDGET), excess)


def certify(
    problem: AnyProblem,
    powers_mw: Solution | ArrayLike,
    clusters: ArrayLike | None = None,
    *,
    budget: int = SEARCH_BUDGET,
    multipliers: Any = None,
) -> Certificate:
    """Recompute what an answer achieves and bound the optimum, without trusting its solver.

    Args:
        problem: A `Problem`, or its downlink.
        powers_mw: A whole `Solution`, whose powers, clusters, weights, precoders, multipliers and
            proof are all judged. Or bare powers: (user,) on the uplink, and (AP, user) on the
            downlink. With optimal precoding, the bare answer is the precoders.
        clusters: With bare powers, a boolean (AP, user) array. By default each user gets its best.
        budget: The work allowed for one user's search of a long menu. If it runs out, the bound is
            looser but still valid.
        multipliers: With bare powers on a downlink, those of a `Solution`. Without any, the bound
            is valid but loose.

    Returns:
        The value that the answer achieves, the bound, their gap and each user's SINR.

    Raises:
        ValueError: If the answer breaks a limit, or a cluster is not on its user's menu.

    Examples:
        >>> problem = next(cfbench.load_problems("small"))
        >>> cfbench.certify(problem, problem.pmax_mw).gap > 0.5
        True
    """
    if not isinstance(powers_mw, Solution):
        solution = as_solution(problem, powers_mw)
        powers_mw = amended(solution, clusters=clusters, multipliers=multipliers)
    elif clusters is not None or multipliers is not None:
        raise InputError("a Solution holds its own clusters and multipliers; give it alone")
    return type_of(problem).certify(problem, powers_mw, whole(budget, "budget"))
