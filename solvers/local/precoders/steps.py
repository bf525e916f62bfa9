"""A fixed-point iteration on the conditions of an optimum, for many starts at once.

Let α_n be the objective's slope in log SINR_n, q_n = α_n / I_n the cost of the interference at user
n, and λ_r the price of AP r's power. With each −log I_n replaced by its tangent, the optimum is

    w_n = √(α_n / s_n) Q_n⁻¹ h_n     Q_n = Σ_{i≠n} q_i h_i h_iᴴ + diag λ     s_n = h_nᴴ Q_n⁻¹ h_n

on user n's antennas. The tangent in the logarithm is much tighter than WMMSE's bound at a high SNR.
"""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Complexes, Floats
from cfbench.problems.posing.precoding import Precoding, array_of

from ..goal import Goal

_FAINT = 1e-12  # of α; a user who is switched off can then come back


class Point(NamedTuple):
    """Each array has the start first."""

    alpha: Floats  # (start, user)
    interference: Floats  # (start, user), with the noise
    prices: Floats  # (start, AP)
    cost: Floats  # (start,): of one more mW anywhere, which only the energy efficiency has


class Stepped(NamedTuple):
    following: Point
    w: Complexes  # (start, antenna, user), within the limits
    values: Floats  # (start,), less a penalty for the floors that they miss


class Steps:
    def __init__(self, problem: Precoding) -> None:
        self.array = array = array_of(problem)
        self.goal = Goal(problem)
        self.limits = problem.ap_pmax_mw[array.aps]
        self.is_shared = bool(array.serves.all())
        self.rows = array.own_rows()
        self.users = np.arange(problem.users)
        self.in_use = array.serves[self.rows, self.users[:, None]]
        self.own = array.h[self.rows, self.users[:, None]] * self.in_use
        size, users = array.h.shape
        width = self.rows.shape[1]
        solves = min(size, users) ** 3 if self.is_shared else users * (width**3 + 30 * width**2)
        self.work = 12 + (solves + size * users * (users + size * (not self.is_shared))) / 1200

    def start(self, alpha: Floats, interference: Floats) -> Point:
        """Price the power so that the costs of the noise pay for all of it."""
        price = (alpha / interference).sum(axis=1, keepdims=True) / len(self.limits)
        return Point(alpha, interference, price / self.limits, np.zeros(len(alpha)))

    def __call__(self, point: Point) -> Stepped:
        array = self.array
        goal = self.goal
        q = point.alpha / point.interference
        noise = (point.prices + point.cost[:, None]).repeat(array.antennas, axis=1)
        filters = self._filters(q, noise)
        heard = array.h.conj().T @ filters
        gains = heard.real**2 + heard.imag**2  # (start, user, stream)
        own = gains[:, self.users, self.users].copy()
        gains[:, self.users, self.users] = 0
        sent = filters.real**2 + filters.imag**2
        strength = own / ((q[:, None] @ gains)[:, 0] + (noise[:, None] @ sent)[:, 0])
        # A user whose floor binds gets just what that takes.
        alpha = np.maximum(point.alpha, goal.floors * point.interference / strength)
        levels = alpha * strength / own
        totals = (sent @ levels[..., None]).reshape(len(q), len(self.limits), -1).sum(axis=2)
        loads = totals / self.limits
        leaked = (gains @ levels[..., None])[..., 0]
        scale = 1 / loads.max(axis=1, keepdims=True)
        scale = scale if goal.power_model is None else np.minimum(scale, 1)
        sinr = own * levels / (leaked + 1 / scale)
        values, slopes, cost = goal(sinr, totals.sum(axis=1) * scale[:, 0])
        if goal.floors.any():
            missed = np.log(np.maximum(goal.floors / sinr, 1))
            values = values - (2 * alpha * missed + 10 * missed**2).sum(axis=1)
        if goal.is_concave:  # the tangent of a concave utility is no lower bound
            slopes = np.sqrt(slopes * point.alpha)
        alpha = np.maximum(np.maximum(slopes, _FAINT), goal.floors * (leaked + 1) / strength)
        prices = point.prices * np.clip(loads, 0.1, 10) ** 0.7
        prices = np.maximum(prices, 1e-9 * (prices.max(axis=1) + cost)[:, None])
        following = Point(alpha, leaked + 1, prices, cost)
        return Stepped(following, filters * np.sqrt(levels * scale)[:, None], values)

    def _filters(self, q: Floats, noise: Floats) -> Complexes:
        """Return Q_n⁻¹ h_n up to a factor, as (start, antenna, user)."""
        h = self.array.h
        size, users = h.shape
        if self.is_shared and users < size:  # the same, from a system in the users
            whitened = h / noise[..., None]
            matrices = q[..., None] * (h.conj().T @ whitened)
            matrices[:, self.users, self.users] += 1
            return np.asarray(whitened @ np.linalg.inv(matrices))
        total = (h * q[:, None]) @ h.conj().T
        diagonal = total.reshape(len(q), -1)[:, :: size + 1]
        diagonal += noise + 1e-15 * diagonal
        if self.is_shared:
            return np.asarray(np.linalg.solve(total, h[None]))
        rows = self.rows
        matrices = total.reshape(len(q), -1)[:, rows[:, :, None] * size + rows[:, None]]
        if not self.in_use.all():
            is_kept = self.in_use[:, :, None] & self.in_use[:, None]
            matrices = np.where(is_kept, matrices, np.eye(rows.shape[1]))
        filters = np.zeros((len(q), size, users), complex)
        solved = np.linalg.solve(matrices, self.own[None, ..., None])[..., 0]
        filters[:, rows, self.users[:, None]] = solved
        return filters
