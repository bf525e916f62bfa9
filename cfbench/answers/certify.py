"""The public `certify`."""

from typing import Any

from numpy.typing import ArrayLike

from ..certificates.certificate import Certificate
from ..certificates.certification import is_refuted
from ..core.arrays import whole
from ..core.errors import InputError, warn
from ..core.terms import SEARCH_BUDGET
from ..problems.base import BaseProblem
from ..problems.solution import Solution, amended, arrays_in
from ..problems.types.catalogue import as_solution, simulated_with
from .examination import examine
from .returned import agrees_with_simulator


def certify(
    problem: BaseProblem,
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
            downlink. With optimal precoding, the bare answer is the precoders. A dictionary may
            hold any arrays of an answer, such as `clusters` or `pilots` alone. If it also holds
            your own `user_sinr` or `user_se`, a warning says where they differ from ours.
        clusters: With bare powers, a boolean (AP, user) array. By default each user gets its best.
        budget: The work allowed for one user's search of a long menu. If it runs out, the bound is
            looser but still valid.
        multipliers: With bare powers on a downlink, those of a `Solution`. Without any, the bound
            is valid but loose.

    Returns:
        The value that the answer achieves, the bound, their gap and each user's SINR.

    Raises:
        ValueError: If the answer breaks a limit or a constraint, misses a floor, or has a cluster
            off the menu. For a solution that is `infeasible`, the message says so if its proof
            confirms that no answer exists.

    Examples:
        >>> problem = next(cfbench.load_problems("small"))
        >>> cfbench.certify(problem, problem.pmax_mw).gap > 0.5
        True
    """
    beside = {"clusters": clusters, "multipliers": multipliers}
    beside = {name: array for name, array in beside.items() if array is not None}
    if isinstance(powers_mw, Solution) and beside:
        raise InputError("a Solution holds its own clusters and multipliers; give it alone")
    solution = amended(as_solution(problem, powers_mw), **beside)
    budget = whole(budget, "budget")
    if solution.status == "infeasible" and is_refuted(problem, solution):
        raise InputError("no answer can meet the floors, and the solution's proof confirms that")
    if simulated := simulated_with(problem, powers_mw):
        agrees_with_simulator([(problem, arrays_in(solution) | simulated)])
    answer = examine(problem, solution, budget=budget, forgives=False)
    for message in filter(None, (answer.fault, answer.remark)):
        warn(message)
    return answer.certificate
