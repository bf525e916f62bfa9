"""The cone program that says whether a downlink can reach an SINR."""

import math
import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse

from cfbench import Downlink
from cfbench.core.arrays import Floats, Ints
from cfbench.problems.solution import Multipliers

from .amplitudes import Amplitudes


class Program:
    """Maximise t with signal_n / √γ ≥ √(interference_n + 1) + t, within the APs' limits.

    Each user's amplitudes and cone are in units of what they are at `x`. Where all of an AP's links
    spread alike, its one amplitude stands for them in every cone.
    """

    def __init__(self, problem: Downlink, form: Amplitudes, x: Floats) -> None:
        self.problem = problem
        self.links = form.links
        self.floor = -np.inf if form.are_signed else 0
        links, alive = self.links, form.used
        users, ranks = self.alive = alive.nonzero()
        self.aps, ap_of = np.unique(links.aps[alive], return_inverse=True)
        self.interference, roots = links.interference(x), np.sqrt(problem.ap_pmax_mw[self.aps])
        self.units = np.minimum(np.sqrt((x * x).sum(axis=1))[users], roots[ap_of])
        ap_units = np.minimum(np.sqrt(np.bincount(ap_of, self.units**2)), roots)
        count, scale = len(users), 1 / np.sqrt(self.interference)
        self.z, self.t = cp.Variable(count + len(roots), nonneg=not form.are_signed), cp.Variable()
        self.inverse_root = cp.Parameter(nonneg=True)

        def matrix(values: Floats, rows: Ints, columns: Ints, height: int) -> sparse.csr_array:
            kept = values != 0
            places = tuple(np.broadcast_to(each, kept.shape)[kept] for each in (rows, columns))
            return sparse.csr_array((values[kept], places), (height, self.z.size))

        own, leaks = np.arange(count), links.leaks.shape[1]
        values = links.leaks[users, :, ranks] * self.units[:, None] * scale[links.victims[users]]
        leaked = matrix(
            values, users[:, None] * leaks + np.arange(leaks), own[:, None], links.victims.size
        )
        if np.array_equal(links.lines, links.aps):
            spread = np.sqrt(links.spread[self.aps]) * ap_units[:, None]
            columns = count + np.arange(len(roots))
        else:
            spread, columns = np.sqrt(links.spread[links.lines[alive]]) * self.units[:, None], own
        signal = (
            matrix(links.signal[alive] * self.units * scale[users], users, own, len(x)) @ self.z
        )
        self.cones = []
        for n in range(len(x)):
            heard = matrix(
                spread[:, n] * scale[n], np.arange(len(columns)), columns, len(columns) + 1
            )
            rows = sparse.vstack([leaked[np.flatnonzero(links.victims == n)], heard], format="csr")
            rows = rows[np.append(np.flatnonzero(np.diff(rows.indptr)), rows.shape[0] - 1)]
            noise = np.append(np.zeros(rows.shape[0] - 1), scale[n])
            self.cones.append(cp.SOC(self.inverse_root * signal[n] - self.t, rows @ self.z + noise))
        loads = matrix(self.units / ap_units[ap_of], own, own, count)
        amplitudes = [
            cp.SOC(self.z[count + r], loads[np.flatnonzero(ap_of == r)] @ self.z)
            for r in range(len(roots))
        ]
        self.limit = cp.multiply(ap_units / roots, self.z[count:]) <= 1
        self.program = cp.Problem(cp.Maximize(self.t), [*self.cones, *amplitudes, self.limit])

    def solve(self, sinr: float) -> tuple[Floats | None, float]:
        """Feasible amplitudes, and the margin, which is NaN unless the back end vouches for it."""
        self.inverse_root.value = 1 / math.sqrt(sinr)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the status tells of an inaccurate solution too
                self.program.solve(solver="CLARABEL", warm_start=False, direct_solve_method="qdldl")
        except (cp.SolverError, ValueError):
            return None, math.nan
        x = np.zeros(self.links.aps.shape)
        if self.z.value is not None:
            x[self.alive] = self.z.value[: len(self.units)].clip(self.floor) * self.units
        margin = float(self.t.value) if self.program.status == cp.OPTIMAL else math.nan
        load = (self.links.loads(x * x, self.problem.aps) / self.problem.ap_pmax_mw).max()
        return x / math.sqrt(load) if load else None, margin

    def multipliers(self) -> Multipliers:
        """From the last solution's dual values."""
        pairs = [
            (cone.dual_value[0].item(), np.linalg.norm(cone.args[1].value)) for cone in self.cones
        ]
        q = np.array([dual / size for dual, size in pairs]) / self.interference
        prices = np.zeros(self.problem.aps)
        prices[self.aps] = self.limit.dual_value / self.problem.ap_pmax_mw[self.aps]
        return Multipliers(q / q.sum(), prices / q.sum())
