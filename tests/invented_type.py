"""A type of problem that the source does not know, with arrays of its own and no `UplinkForm`.

All antennas belong to one array with phase shifters, which sends one stream to every user. An
answer is the `angles` of its antennas, and perhaps the complex `taper` of each AP.
"""

import os
import sys
from dataclasses import dataclass
from importlib.metadata import EntryPoint
from typing import ClassVar

import numpy as np
import pytest

from cfbench import Solution
from cfbench.core import registry
from cfbench.core.errors import InputError
from cfbench.models.network import CHOICES, changed
from cfbench.objectives import objective_for
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.base import BaseProblem, value_of
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.declarations.variant import Variant
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.solution import with_arrays
from cfbench.problems.types.catalogue import PROBLEM_TYPES
from cfbench.problems.types.problem_type import AnswerArray, ProblemType
from cfbench_solvers.declaring import solves

IN_WORKERS = "CFBENCH_TEST_MULTICAST"  # the variable that has a worker install the type


@dataclass(frozen=True, eq=False, repr=False)
class Multicast(BaseProblem):
    link: ClassVar[str] = "multicast"
    _type: ClassVar[str] = "multicast"

    steering: np.ndarray  # (AP, antenna, user), over the noise and at full power

    def replace(self, **options):
        return build(changed(self._network, options), None)

    def user_sinr(self, angles, taper):
        beam = taper[:, None] * np.exp(1j * angles).reshape(self.steering.shape[:2])
        return np.abs(np.tensordot(beam, self.steering, 2)) ** 2


def build(network, _scheme):
    for name in ("min_se", "min_sinr_db", "max_load"):
        if getattr(network, name) is not None:
            raise InputError(f"{name} cannot be combined with multicast")
    objective = objective_for(network.objective)
    return Multicast(
        weights=np.ones(network.h.shape[2]),
        objective=objective.label,
        pilots=None,
        _constraints={},
        _obstacle="",
        _network=network,
        _variant=Variant("multicast", objective.name, objective.kind),
        steering=network.h * 10 ** (-network.noise_dbm / 20),
    )


def arrays(problem):
    aps, antennas, _ = problem.steering.shape
    return (
        AnswerArray("angles", {"element": aps * antennas}, float),
        AnswerArray("taper", {"ap": aps}, complex),
    )


def fill_in(problem, solution):
    taper = solution.variables.get("taper", np.ones(len(problem.steering)))
    return with_arrays(solution, {"taper": taper})


def evaluate(problem, solution, budget):
    for array in arrays(problem):
        if np.shape(solution.variables.get(array.name)) != (*array.axes.values(),):
            raise InputError(f"{array.name} must have the axes {array.axes}")
    if np.abs(solution.variables["taper"]).max() > 1 + 1e-9:
        raise InputError("a taper is at most 1")
    return Evaluated(solution, problem.user_sinr(**solution.variables), budget)


MULTICAST = ProblemType(
    name="multicast",
    selected_by={"link": "multicast"},
    build=build,
    arrays=arrays,
    attributes=("steering",),
    evaluate=evaluate,
    fill_in=fill_in,
)


def towards(problem, user):
    return -np.angle(problem.steering[..., user]).ravel()


@solves(Cases(("multicast",), ANY_KIND), default=True)
def best_direction(problem):
    """Point the beam at whichever user is best for the objective."""
    taper = np.full(len(problem.steering), 1j)
    sinrs = [problem.user_sinr(towards(problem, n), taper) for n in range(problem.users)]
    values = [value_of(problem, sinr, None) for sinr in sinrs]
    best = int(np.argmax(values))
    variables = {"angles": towards(problem, best), "taper": taper}
    return Solution(
        sinrs[best].min(), None, None, "feasible", value=values[best], variables=variables
    )


def first_user(problem):
    """Answer as a user's solver would, with the first array alone."""
    return towards(problem, 0)


def install(patch):
    """Add the type and its solver, as an entry in each catalogue and an entry point would."""
    patch.setitem(PROBLEM_TYPES, MULTICAST.name, MULTICAST)
    patch.setitem(sys.modules, "cfbench_solvers.multicast", sys.modules[__name__])
    entry = EntryPoint("best-direction", "cfbench_solvers.multicast:best_direction", "")
    patch.setitem(registry.entries("solver"), entry.name, entry)
    CHOICES["link"].append("multicast")


def uninstall():
    CHOICES["link"].remove("multicast")
    registry.is_built_in.cache_clear()


if os.environ.get(IN_WORKERS):
    install(pytest.MonkeyPatch())
