"""The augmented Lagrangian, by which the powers are climbed and changes of links are judged."""

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.objectives.objective import Kind

from .judge import Judge, Measured
from .spaces import State

_SHARPNESS = 30.0  # of the soft minimum, whose weights then make it exact
_MOST_PENALTY = 1e7
_STILL = 0.3  # the size of an entry that only the links move, in the judge's units


class Merit:
    """The results are scaled by their slopes at the start, so that their units do not matter."""

    def __init__(self, judge: Judge, start: Measured, margin: float, penalty: float) -> None:
        self.judge = judge
        self.space = space = judge.space
        self.groups = judge.grouping(start)
        sizes = judge.slopes(start, self.groups).sizes(space.entries(start.state.point))
        users = judge.problem.users
        self.is_max_min = judge.objective.kind == Kind.LOWEST_SINR
        value_size = max(sizes[0], 1e-3 * abs(start.results[0])) or 1.0
        self.value_scale = users / (1.0 if self.is_max_min else min(value_size, 1e25))
        # An entry that hardly moves now, such as an idle AP's, is scaled by its distance from 0.
        moving = np.maximum(sizes[1:], 0.1 * np.minimum(np.abs(start.excess), 1))
        self.scales = 1 / np.where(sizes[1:] > 0, moving, _STILL)
        self.margins = margin * (sizes[1:] > 0)
        self.multipliers = np.zeros(len(self.scales))
        self.weights = np.full(users, 1 / users)
        self.penalty = penalty
        self.error = np.inf

    def __call__(self, measured: Measured) -> float:
        forces = self._forces(measured)
        penalty = (forces @ forces - self.multipliers @ self.multipliers) / (2 * self.penalty)
        value = self._soft_minimum(measured.state)[0] if self.is_max_min else measured.results[0]
        return float(value * self.value_scale - penalty)

    def _forces(self, measured: Measured) -> Floats:
        missed = measured.excess * self.scales + self.margins
        return np.maximum(self.multipliers + self.penalty * missed, 0)

    def _soft_minimum(self, state: State) -> tuple[float, Floats]:
        """Return it for the logarithms of the weighted SINRs, with its slopes."""
        logs = np.log(state.sinr / state.posed.weights + 1e-100)
        terms = self.weights * np.exp(-_SHARPNESS * (logs - logs.min()))
        return logs.min() - np.log(terms.sum()) / _SHARPNESS, terms / terms.sum()

    def update(self, measured: Measured) -> None:
        """Move the multipliers, and raise the penalty if the error has not fallen enough."""
        forces = self._forces(measured)
        error = np.abs(forces - self.multipliers).max(initial=0.0) / self.penalty
        self.multipliers = forces
        if error > self.error / 4 and not measured.is_feasible:
            self.penalty = min(3 * self.penalty, _MOST_PENALTY)
        if self.is_max_min:
            weights = self._soft_minimum(measured.state)[1]
            error = max(error, np.abs(weights - self.weights).sum() / _SHARPNESS)
            self.weights = np.maximum(weights, 1e-9)
        self.error = error

    def climbed(self, now: Measured, steps: int, tol: float) -> Measured:
        """Improve the powers by L-BFGS-B."""
        from scipy.optimize import Bounds, minimize

        state = now.state
        chart = self.space.chart(state)
        best = self(now), now

        def loss(unknowns: Floats) -> tuple[float, Floats]:
            nonlocal best
            self.space.work += 700
            point, sinr, gradient = chart.evaluate(unknowns)
            measured = self.judge.measure(state._replace(point=point, sinr=sinr))
            merit = self(measured)
            best = max(best, (merit, measured), key=lambda pair: pair[0])
            slopes = self.judge.slopes(measured, self.groups)
            value_scale = 0.0 if self.is_max_min else self.value_scale
            factors = np.append(value_scale, -self._forces(measured) * self.scales)
            of_log_sinr = factors @ slopes.of_log_sinr
            if self.is_max_min:
                of_log_sinr += self.value_scale * self._soft_minimum(measured.state)[1]
            prices = -(factors @ slopes.of_powers)[slopes.groups]
            return offset - merit, -np.nan_to_num(gradient(of_log_sinr, prices))

        offset = best[0]  # since the method's test of progress is relative
        options = {"maxfun": steps, "maxiter": steps, "ftol": tol, "gtol": 0.0, "maxcor": 20}
        bounds = Bounds(chart.low, chart.high)
        minimize(loss, chart.start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best[1]
