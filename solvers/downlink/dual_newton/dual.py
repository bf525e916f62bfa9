"""What the path needs of a downlink's dual function T(q, λ), whatever its precoding."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from cfbench import Solution
from cfbench.core.arrays import AnyArray, Floats, Ints


class Dual(ABC):
    """Its multipliers y are q, and then λ for the APs in use.

    User n's beam u_n has a signal of 1, and the interference T_n in the dual uplink.
    """

    first_turns = 2  # of damped steps; more pay where an evaluation costs little beside a round
    least: Floats  # T: (user,), where it was last evaluated
    gradient: Floats  # of log T in log y, there: (user, at least len(y))
    beams: AnyArray  # u there, in whatever form `answer` takes

    def __init__(self, users: int, aps: Ints, limits_mw: Floats) -> None:
        self.users = users
        self.aps = aps
        self.limits = limits_mw[aps]
        size = 2 * users + len(aps) + 1
        self.system = np.empty((size, size)), np.empty((2, size))

    @abstractmethod
    def evaluate(self, y: Floats, weights: Floats | None) -> Floats:
        """Set `least`, `gradient` and `beams` at `y`.

        With `weights`, return the lower triangle of −½ Σ weights · T's relative Hessian.
        """

    @abstractmethod
    def answer(self, beams: AnyArray, s: Floats) -> Solution:
        """Return the solution with the beams at the signal levels `s`, scaled to the limits."""

    def even_multipliers(self) -> Floats:
        return np.concatenate(
            [np.full(self.users, 1 / self.users), 1 / len(self.aps) / self.limits]
        )

    def slopes(self, y: Floats) -> Floats:
        """Return Z and Y side by side: the gradients of T in q and in λ, at `y`."""
        self.evaluate(y, None)
        return self.gradient[:, : len(y)] * self.least[:, None] / y

    def factored(self) -> Callable[[Floats], Floats]:
        """Factor the matrix of `system` in place, and return a function that solves with it."""
        factors = lapack.dgetrf(self.system[0].T, overwrite_a=True)[:2]
        return lambda side: lapack.dgetrs(*factors, side, trans=1)[0]
