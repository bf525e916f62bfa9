"""Baseline: fractional power control."""

from cfbench import Problem, Unsupported
from cfbench.core.arrays import Floats
from cfbench.core.errors import InputError
from cfbench.objectives.objective import Kind
from cfbench.problems.declarations.variant import solves
from cfbench.problems.uplink.problem import limits_of, uplink_form


@solves("uplink", kinds=tuple(Kind), limits=("shares",))
def fractional(problem: Problem, *, exponent: float = 0.5) -> Floats:
    """Heuristic: fractional power control, with the best clusters for it.

    p_n ∝ (Σ_r β_rn)^−exponent over n's candidates, scaled until the first user is at its limit.

    exponent: 0 gives equal powers, and 1 inverts the gains
    """
    if not 0 <= exponent <= 2:
        raise InputError(f"exponent must be from 0 to 2, not {exponent!r}")
    gain = (uplink_form(problem).candidates() * problem.gains).sum(axis=0)
    if not gain.all():
        raise Unsupported(f"user {gain.argmin()} has no large-scale gain to set its power by")
    return limits_of(problem).scaled_to_limit((gain / gain.min()) ** -exponent)
