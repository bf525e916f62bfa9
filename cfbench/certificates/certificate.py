"""What every certificate says."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..core.arrays import Floats
from ..objectives.objective import Objective

REFUTED = "a bound of cfbench's own is wrong, and is dropped"


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """What an answer achieves, and how far that can be from the optimum. `certify` makes one.

    Attributes:
        achieved: The objective's value, recomputed from all that the answer holds. For max-min it
            is the lowest SINR over its user's weight, linear.
        upper: The same as `bound` for an objective that is maximised, and else None.
        gap: 1 − achieved / bound, or 1 − bound / achieved for an objective that is minimised.
            For a user's own objective, it is bound − achieved.
        user_sinr: Each user's SINR, (user,), linear and not weighted.
        bound: A value that no answer can better, in the unit of `achieved`.
        premise: What the bound takes on trust, in words. It is empty but for an SINR function.

    Examples:
        >>> problem = next(cfbench.load_problems("small"))
        >>> cfbench.certify(problem, cfbench.solve(problem)).gap < 1e-9
        True
    """

    achieved: float
    upper: float | None
    gap: float
    user_sinr: Floats
    bound: float = None  # type: ignore[assignment]  # by default it is `upper`
    premise: str = ""

    def __post_init__(self) -> None:
        if vars(self)["bound"] is None:
            vars(self)["bound"] = self.upper

    def __repr__(self) -> str:
        values = f"achieved {self.achieved:.6g}, bound {self.bound:.6g}, gap {self.gap:.1e}"
        return f"<Certificate: {values}{', if the function is standard' * bool(self.premise)}>"


def surviving(
    objective: Objective, achieved: float, bounds: Mapping[str, float]
) -> tuple[float, str]:
    """Return the tightest of the named `bounds` that a feasible answer's value does not refute.

    Only rounding is forgiven. Also returns the fault, in words, if any bound is dropped.
    """
    kept = []
    fault = ""
    for name, bound in bounds.items():
        is_past = bound > achieved if objective.is_minimised else bound < achieved
        if is_past and objective.beats(achieved, bound):
            fault = f"{REFUTED}: {name} is {bound:.8g}, but an answer achieves {achieved:.8g}"
        elif not math.isnan(bound):
            kept.append(bound)
    return objective.best([achieved, objective.tightest(kept)]), fault


def certificate_of(
    objective: Objective, achieved: float, bound: float, user_sinr: Floats, premise: str = ""
) -> Certificate:
    upper = None if objective.is_minimised else bound
    return Certificate(achieved, upper, objective.loss(achieved, bound), user_sinr, bound, premise)
