"""The cone program that says whether a downlink can reach an SINR, and that of the least power."""

import math

import cvxpy as cp
import numpy as np

from cfbench import Downlink
from cfbench.core.arrays import Floats
from cfbench.problems.solution import Multipliers

from ..cones import Cones
from .amplitudes import Amplitudes

_INSIDE = 1 - 1e-8  # of each limit, so that the back end's last digits do not pass it


class Program:
    """Maximise t with signal_n / √γ ≥ √(interference_n + 1) + t, within the APs' limits."""

    def __init__(self, problem: Downlink, form: Amplitudes, x: Floats) -> None:
        self.parts = parts = Cones(form.links, form.used, problem.ap_pmax_mw, x, form.are_signed)
        self.interference = parts.interference
        self.t = cp.Variable()
        self.inverse_root = cp.Parameter(nonneg=True)
        self.cones = [
            cp.SOC(self.inverse_root * parts.signal[n] - self.t, received)
            for n, received in enumerate(parts.received)
        ]
        self.program = cp.Problem(cp.Maximize(self.t), [*self.cones, *parts.within_limits])

    def solve(self, sinr: float) -> tuple[Floats | None, float]:
        """Return feasible amplitudes for the target `sinr`, and the margin t.

        The margin is NaN unless the back end vouches for it.
        """
        self.inverse_root.value = 1 / math.sqrt(sinr)
        x = self.parts.solve(self.program)
        if x is None:
            return None, math.nan
        margin = float(self.t.value) if self.program.status == cp.OPTIMAL else math.nan
        return x / math.sqrt(self.parts.load(x)) if x.any() else None, margin

    def multipliers(self) -> Multipliers:
        """Return the multipliers that the last solution's dual values give."""
        pairs = [
            (cone.dual_value[0].item(), np.linalg.norm(cone.args[1].value)) for cone in self.cones
        ]
        q = np.array([dual / size for dual, size in pairs]) / self.interference
        return Multipliers(q / q.sum(), self.parts.prices() / q.sum())


def least_amplitudes(
    problem: Downlink, form: Amplitudes, x: Floats
) -> tuple[Floats, Floats] | None:
    """Return the amplitudes of least power that make every weighted SINR 1, and the prices λ.

    The program is scaled by the guess `x`. None says only that it has found nothing.
    """
    parts = Cones(form.links, form.used, problem.ap_pmax_mw * _INSIDE, x, form.are_signed)
    unit = float((x * x).sum())
    cones = [cp.SOC(parts.signal[n], received) for n, received in enumerate(parts.received)]
    power = cp.sum_squares(parts.amplitudes / math.sqrt(unit))
    found = parts.solve(cp.Problem(cp.Minimize(power), [*cones, *parts.within_limits]))
    if found is None or not found.any(axis=1).all():
        return None
    return found, parts.prices() * unit / 2  # the limits are on the amplitudes
