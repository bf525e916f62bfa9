"""The baseline of a design."""

import zlib

import numpy as np

from cfbench import Design, Unsupported
from cfbench.certificates.trees.designs import DESIGNS
from cfbench.core.arrays import AnyArray, whole
from cfbench.core.keywords import unknown
from cfbench.models.fingerprint import fingerprint
from cfbench.problems.base import network_of
from cfbench.problems.posing.design import given_of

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
    # Rounded, so that every processor draws alike.
    drop = zlib.crc32(f"{sum(fingerprint(network_of(problem))):.3f}".encode())
    drawn = given_of(problem).drawn(np.random.default_rng([whole(seed, "seed", least=0), drop]))
    for name in names:
        if name not in drawn:
            raise Unsupported(str(unknown("variable", name, drawn)))
    return {name: drawn[name] for name in names}
