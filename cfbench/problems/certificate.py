"""What every certificate says."""

from dataclasses import dataclass

from ..core.arrays import Floats

POWER_SLACK = 1e-9  # rounding may leave a power this share over its limit


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """What an answer achieves, and how far that can be from the optimum. `certify` makes one.

    Attributes:
        achieved: The objective's value, recomputed from all that the answer holds. For max-min it
            is the lowest SINR over its user's weight, linear.
        upper: A value that no answer can exceed, in the same unit.
        gap: 1 − achieved / upper.
        user_sinr: Each user's SINR, (user,), linear and not weighted.

    Examples:
        >>> problem = next(cfbench.load_problems("small"))
        >>> cfbench.certify(problem, cfbench.solve(problem)).gap < 1e-9
        True
    """

    achieved: float
    upper: float
    gap: float
    user_sinr: Floats

    def __repr__(self) -> str:
        values = f"achieved {self.achieved:.6g}, upper {self.upper:.6g}, gap {self.gap:.1e}"
        return f"<Certificate: {values}>"


def certificate_of(achieved: float, upper: float, user_sinr: Floats) -> Certificate:
    """A bound that rounding has put under a reached value is raised to it."""
    upper = max(upper, achieved)
    return Certificate(achieved, upper, 1 - achieved / upper, user_sinr)
