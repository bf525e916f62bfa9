"""Awkward drops for the combinations, and the check that a solver's claim is confirmed."""

from typing import NamedTuple

import numpy as np
from combinations import posed

import cfbench
from cfbench.certificates.certification import is_refuted
from cfbench.problems.types.catalogue import tolerance_of

# The floors over SINRs that some answer is known to reach.
EDGES = (1e-6, 0.01, 0.5, 1 - 1e-4, 1 - 1e-7, 1 - 1e-11, 1, 1 + 1e-11, 1 + 1e-7, 1 + 5e-5, 1.1, 30)


class Awkward(NamedTuple):
    problem: object
    has_answer: bool = True  # whether some answer is known to meet the floors


def awkward(case, seed):
    """Pose a combination on a drop with gains far apart, few places, and floors at the edge."""
    rng = np.random.default_rng(seed)
    problem = posed(*case, seed, _losses(rng))
    if problem.max_load is not None and rng.random() < 0.5:  # some users are then best left out
        problem = _unless_refused(problem, max_load=1)
    if case[1] == "max-min" or (problem.min_sinr is None and rng.random() < 0.5):
        return Awkward(problem)
    asks = rng.random(3) < 0.6
    asks[rng.integers(3)] = True
    reached = _reached(problem, asks, rng)
    floors = (reached * rng.choice(EDGES)).clip(2e-20, 1e19) * asks
    with np.errstate(divide="ignore"):
        return Awkward(problem.replace(min_sinr_db=10 * np.log10(floors)), all(floors <= reached))


def _losses(rng):
    """Weaken nothing, some users or some links by up to 100 dB, and perhaps raise all by 30."""
    shape = ((1, 1), (1, 3), (1, 3), (3, 3))[rng.integers(4)]
    losses_db = rng.choice([0, 0, 50, 100], shape) * (shape != (1, 1)) - 30 * (rng.random() < 0.3)
    return 10 ** (-losses_db / 10)


def _unless_refused(problem, **options):
    try:
        return problem.replace(**options)
    except ValueError:
        return problem


def _reached(problem, asks, rng):
    """Return the SINRs of the max-min answer that all but ignores those who do not ask."""
    free = problem.replace(objective="max-min", min_sinr_db=None, constraints=None)
    weights = np.where(asks, 10 ** rng.uniform(-1, 1, 3), 1e-30)
    fair = free.replace(weights=weights)
    return cfbench.certify(fair, cfbench.solve(fair)).user_sinr


def unconfirmed(problem, solution):
    """Say why the certificate does not confirm what a solution claims, or return an empty text."""
    if solution.status == "infeasible":
        return "" if is_refuted(problem, solution) else "infeasible is not confirmed"
    if solution.status != "optimal":
        return ""
    try:
        certificate = cfbench.certify(problem, solution)
    except ValueError as error:
        return f"the optimal answer is refused: {error}"
    if not certificate.gap <= tolerance_of(problem):
        return f"optimal leaves the gap {certificate.gap:.3g}"
    if not np.isclose(certificate.achieved, solution.value, tolerance_of(problem) + 1e-9, 0):
        return f"it states {solution.value:.9g}, but achieves {certificate.achieved:.9g}"
    return ""
