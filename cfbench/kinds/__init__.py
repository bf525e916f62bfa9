"""The kinds of problem. The layers above know a problem only through its `Kind`."""

from typing import Any

from numpy.typing import ArrayLike

from ..certificates.certificate import Certificate
from ..forms.terms import SEARCH_BUDGET
from ..problems.uplink import Problem
from .kind import Kind
from .uplink import UPLINK

AnyProblem = Problem
KINDS: dict[str, Kind[Any]] = {"uplink": UPLINK}


def kind_of(problem: AnyProblem) -> Kind[Any]:
    if not isinstance(problem, AnyProblem):
        raise ValueError(f"this takes a Problem, not {type(problem).__name__}")
    return KINDS[problem.link]


def certify(
    problem: AnyProblem,
    powers_mw: ArrayLike,
    clusters: ArrayLike | None = None,
    *,
    budget: int = SEARCH_BUDGET,
) -> Certificate:
    """Certify `powers_mw` (user,) with `clusters` (AP, user), by default the best for them.

    Raises ValueError if a power is outside its limits or a cluster is off the menu. `budget` caps
    the nodes that one user's search of a long menu may visit; if it runs out, `upper` is looser
    but still valid.
    """
    return kind_of(problem).certify(problem, powers_mw, clusters, budget=budget)
