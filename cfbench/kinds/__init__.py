"""The kinds of problem. The layers above know a problem only through its `Kind`."""

from typing import Any

from numpy.typing import ArrayLike

from ..certificates.certificate import Certificate
from ..forms.terms import SEARCH_BUDGET
from ..problems.downlink import Downlink
from ..problems.uplink import Problem
from .downlink import DOWNLINK
from .kind import Kind
from .uplink import UPLINK

AnyProblem = Problem | Downlink
KINDS: dict[str, Kind[Any]] = {"uplink": UPLINK, "downlink": DOWNLINK}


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
    multipliers: Any = None,
) -> Certificate:
    """Certify `powers_mw` (user,) with `clusters` (AP, user), by default the best for them.

    Raises ValueError if a power is outside its limits or a cluster is off the menu. `budget` caps
    the nodes that one user's search of a long menu may visit; if it runs out, `upper` is looser
    but still valid.

    On a downlink, `powers_mw` is (AP, user), and `upper` comes from the `multipliers` of a
    `Solution`. Whatever they are, it is valid; without them it is loose.
    """
    return kind_of(problem).certify(problem, powers_mw, clusters, budget, multipliers)
