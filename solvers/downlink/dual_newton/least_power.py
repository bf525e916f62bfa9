"""The least power, by Newton's method on the prices λ of the APs that are over their limits.

With the noise 1 + λ, the dual uplink has the least powers q. The dual function Σq − λ·L is concave,
and its gradient is what each AP sends, less its limit. Most often λ = 0 is the optimum already.
"""

from typing import NamedTuple

import numpy as np

from cfbench import Downlink, Solution
from cfbench.answers.examination import examine
from cfbench.certificates.bounds.multipliers import normalised
from cfbench.core.arrays import AnyArray, Floats
from cfbench.core.errors import InputError
from cfbench.problems.constraints.floors import least_powers
from cfbench.problems.solution import Multipliers, amended

from ..least_power import attach_bound, scale_user_powers
from .dual import Dual

_INSIDE = 1 - 1e-10  # of each limit, so that the last step ends within it
_FIRST_TRIES = 4
_MOST_INNER_ROUNDS = 40
_MOST_HALVINGS = 20


class _Point(NamedTuple):
    """The dual uplink at its least powers."""

    y: Floats  # q, and then 1 + λ
    gradient: Floats  # of log T in log y
    levels: Floats  # of the users' signals on the downlink, times q
    loads: Floats  # what each AP sends
    beams: AnyArray


class Search:
    """`dual` is that of `max_min_over_floors`, so its T has the floors in it."""

    def __init__(self, problem: Downlink, dual: Dual, tol: float, max_iter: int) -> None:
        self.problem = problem
        self.dual = dual
        self.users = dual.users
        self.tol = tol
        self.max_iter = max_iter
        self.rounds = 0

    def at_no_price(self) -> Solution | None:
        """Return the answer at λ = 0, if it is found quickly and keeps the limits."""
        y = np.ones(self.users + len(self.dual.aps))
        y[: self.users] = 1e-30
        point = self._settled(y, y[self.users :], _FIRST_TRIES)
        is_within = point is not None and (point.loads <= self.dual.limits).all()
        return self._answer(point) if point and is_within else None

    def from_max_min(self, proof: Multipliers) -> Solution | None:
        """Search for the prices from the max-min multipliers, whose beams can meet the floors."""
        q, prices = normalised(proof, self.problem.ap_pmax_mw)
        y = np.concatenate([q, prices[self.dual.aps]])
        point = self._settled(y, np.ones(len(self.dual.aps)), _MOST_INNER_ROUNDS)
        best = None
        while point:
            if (point.loads <= self.dual.limits).all():
                best = point
                if self._gap(point) <= self.tol + 2 * (1 - _INSIDE) * self._priced(point):
                    break
            point = self._stepped(point) if self.rounds < self.max_iter else None
        return best and self._answer(best)

    def _priced(self, point: _Point) -> float:
        """Return λ·L, as a fraction of the power that is sent."""
        return float((point.y[self.users :] - 1) @ self.dual.limits / point.loads.sum())

    def _gap(self, point: _Point) -> float:
        spare = self.dual.limits - point.loads
        return float((point.y[self.users :] - 1) @ spare / point.loads.sum())

    def _value(self, point: _Point) -> float:
        prices = point.y[self.users :] - 1
        return float(point.y[: self.users].sum() - _INSIDE * prices @ self.dual.limits)

    def _settled(self, y: Floats, noise: Floats, tries: int) -> _Point | None:
        """Solve q = T(q, `noise`) by policy iteration, from the beams that are best at `y`."""
        users = self.users
        last_change = np.inf
        for _ in range(_MOST_INNER_ROUNDS + tries):
            self.rounds += 1
            slopes = self.dual.slopes(y)
            q = y[:users]
            noises = slopes[:, users:] @ noise
            least_q = least_powers(slopes[:, :users], noises, np.ones(users), q)
            if least_q is None:  # these beams cannot meet the floors; louder users get better ones
                tries -= 1
                if not tries or not np.isfinite(slopes).all():
                    return None
                y = np.concatenate([3 * (slopes[:, :users] @ q + noises), noise])
                continue
            change = np.abs(least_q / q - 1).max() if (y[users:] == noise).all() else np.inf
            if change < 1e-10 or last_change / 2 <= change < 1e-6:
                levels = least_powers(slopes[:, :users].T, np.ones(users), np.ones(users), 1 / q)
                if levels is None:
                    return None
                gradient = self.dual.gradient[:, : len(y)].copy()
                loads = levels @ slopes[:, users:]
                y = np.concatenate([least_q, noise])
                return _Point(y, gradient, levels * least_q, loads, self.dual.beams.copy())
            y = np.concatenate([least_q, noise])
            last_change = change
        return None

    def _stepped(self, point: _Point) -> _Point | None:
        """Take a projected Newton step, in the relative change of the noise."""
        users = self.users
        noise = point.y[users:]
        size = len(point.y)
        lower = np.tril(self.dual.evaluate(point.y, point.levels)[:size, :size])
        moves = np.linalg.solve(
            np.eye(users) - point.gradient[:, :users], point.gradient[:, users:]
        )
        moves = np.vstack([moves, np.eye(len(noise))])
        hessian = 2 * moves.T @ (lower + np.tril(lower, -1).T) @ moves
        gradient = noise * (point.loads - _INSIDE * self.dual.limits)
        # Where nothing curves, this limits a step to a few times the noise.
        hessian += np.diag(np.abs(gradient) / 30 + 1e-13 * noise * point.loads + 1e-300)
        if not np.isfinite(hessian).all():  # the prices have grown without end
            return None
        step = _best_step(hessian, gradient, 1 / noise - 1)
        for length in 0.5 ** np.arange(_MOST_HALVINGS):
            trial = self._settled(point.y, np.maximum(noise * (1 + length * step), 1), 1)
            slack = 1e-13 * point.y[:users].sum()
            if (
                trial
                and self._value(trial)
                >= self._value(point) + 0.01 * length * gradient @ step - slack
            ):
                return trial
        return None

    def _answer(self, point: _Point) -> Solution:
        q = point.y[: self.users]
        at_limit = self.dual.answer(point.beams, point.levels / q)
        load = np.full(self.users, (point.loads / self.dual.limits).max())
        prices = np.zeros(self.problem.aps)
        prices[self.dual.aps] = point.y[self.users :] - 1
        answer = scale_user_powers(self.problem, at_limit, load)
        bound = float(answer.powers_mw.sum()) * (1 - self._gap(point))
        multipliers = Multipliers(q, prices)
        # With prices, or with next to no noise in T, the bound is a difference of large sums.
        if prices.any() or point.gradient[:, self.users :].sum(axis=1).min() < 1e-3:
            try:
                judged = examine(self.problem, amended(answer, multipliers=multipliers))
                bound = min(bound, judged.certificate.bound)
            except InputError:
                bound = 0.0
        return attach_bound(self.problem, answer, bound, multipliers, self.rounds)


def _best_step(hessian: Floats, gradient: Floats, least: Floats) -> Floats:
    """Maximise gradient·x − xᵀ hessian x / 2 over x ≥ `least`, as non-negative least squares."""
    from scipy.optimize import nnls

    units = np.sqrt(np.abs(hessian.diagonal()))
    values, vectors = np.linalg.eigh(hessian / units / units[:, None])
    roots = np.sqrt(np.maximum(values, 1e-14))
    factor = (vectors * roots).T
    wanted = vectors.T @ (gradient / units) / roots - factor @ (least * units)
    return np.asarray(least + nnls(factor, wanted, maxiter=30 * len(least))[0] / units)
