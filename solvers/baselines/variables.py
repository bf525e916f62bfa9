"""The baseline of a design."""

import zlib

import numpy as np

from cfbench import Design, Unsupported
from cfbench.certificates.trees.designs import DESIGNS
from cfbench.core.arrays import AnyArray, on_host, whole
from cfbench.core.keywords import unknown
from cfbench.models.fingerprint import fingerprint, mixed
from cfbench.models.network import functions_in
from cfbench.problems.base import network_of
from cfbench.problems.posing.design import given_of, outcome_at

from ..declaring import solves


@solves(DESIGNS)
def random_variables(
    problem: Design, *, seed: int = 0, only: str | None = None
) -> dict[str, AnyArray]:
    """Design heuristic: draw each variable uniformly, and get the best of the rest.

    seed: of the draw, which also differs from drop to drop
    only: the variables to draw, as in phases or modes+phases; by default all
    """
    names = list(problem.variables) if only is None else str(only).split("+")
    drawn = given_of(problem).drawn(
        np.random.default_rng([whole(seed, "seed", least=0), _seed_of_drop(problem)])
    )
    for name in names:
        if name not in drawn:
            raise Unsupported(str(unknown("variable", name, drawn)))
    return {name: drawn[name] for name in names}


def _seed_of_drop(design: Design) -> int:
    """Return a number that depends on the drop, wherever that enters the design."""
    given = given_of(design)
    arrays = [each for each in map(on_host, design.data.values()) if isinstance(each, np.ndarray)]
    if not given.has_inner:
        outcome = outcome_at(design, given.seeded_values(), given.first)
        judging = (each for each in functions_in(network_of(design)) if each is not given.function)
        arrays += [function(design, outcome) for function in judging]
    numbers = [
        *fingerprint(network_of(design)),
        *(mixed(a) for a in arrays if a.dtype.kind in "biufc"),
    ]
    return zlib.crc32(f"{sum(numbers):.3f}".encode())  # rounded, so that all processors draw alike
