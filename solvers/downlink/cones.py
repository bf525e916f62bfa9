"""A downlink's signals, interference and limits as the parts of a cone program."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.problems.forms.downlink import LinkForm


class Cones:
    """`signal[n]` over the norm of `received[n]` is the root of user n's SINR.

    Each user's amplitudes and cone are in units of what they are at `x`. Where all of an AP's links
    spread alike, its one amplitude stands for them in every cone.
    """

    def __init__(
        self, links: LinkForm, alive: Bools, limits_mw: Floats, x: Floats, are_signed: bool = False
    ) -> None:
        self.links = links
        self.limits_mw = limits_mw
        self.floor = -np.inf if are_signed else 0
        users, ranks = self.alive = alive.nonzero()
        self.aps, ap_of = np.unique(links.aps[alive], return_inverse=True)
        self.interference = links.interference(x)
        roots = np.sqrt(limits_mw[self.aps])
        self.units = np.minimum(np.sqrt((x * x).sum(axis=1))[users], roots[ap_of])
        ap_units = np.minimum(np.sqrt(np.bincount(ap_of, self.units**2)), roots)
        count = len(users)
        scale = 1 / np.sqrt(self.interference)
        self.z = cp.Variable(count + len(roots), nonneg=not are_signed)
        self.amplitudes = cp.multiply(self.units, self.z[:count])

        def matrix(values: Floats, rows: Ints, columns: Ints, height: int) -> sparse.csr_array:
            kept = values != 0
            places = tuple(np.broadcast_to(each, kept.shape)[kept] for each in (rows, columns))
            return sparse.csr_array((values[kept], places), (height, self.z.size))

        own = np.arange(count)
        leak_count = links.coherent_gains.shape[1]
        values = (
            links.coherent_gains[users, :, ranks]
            * self.units[:, None]
            * scale[links.interfered_users[users]]
        )
        leaked = matrix(
            values,
            users[:, None] * leak_count + np.arange(leak_count),
            own[:, None],
            links.interfered_users.size,
        )
        if np.array_equal(links.lines, links.aps):
            noncoherent_roots = np.sqrt(links.noncoherent[self.aps]) * ap_units[:, None]
            columns = count + np.arange(len(roots))
        else:
            noncoherent_roots = np.sqrt(links.noncoherent[links.lines[alive]]) * self.units[:, None]
            columns = own
        self.signal = (
            matrix(links.signal[alive] * self.units * scale[users], users, own, len(x)) @ self.z
        )
        self.received = []
        for n in range(len(x)):
            heard = matrix(
                noncoherent_roots[:, n] * scale[n],
                np.arange(len(columns)),
                columns,
                len(columns) + 1,
            )
            rows = sparse.vstack(
                [leaked[np.flatnonzero(links.interfered_users == n)], heard], format="csr"
            )
            rows = rows[np.append(np.flatnonzero(np.diff(rows.indptr)), rows.shape[0] - 1)]
            noise = np.append(np.zeros(rows.shape[0] - 1), scale[n])
            self.received.append(rows @ self.z + noise)
        loads = matrix(self.units / ap_units[ap_of], own, own, count)
        amplitudes = [
            cp.SOC(self.z[count + r], loads[np.flatnonzero(ap_of == r)] @ self.z)
            for r in range(len(roots))
        ]
        self.limit = cp.multiply(ap_units / roots, self.z[count:]) <= 1
        self.within_limits = [*amplitudes, self.limit]

    def solve(self, program: Any) -> Floats | None:
        """Solve `program` for the amplitudes (user, rank), accurate or not; None if that fails."""
        if not solve_cones(program) or self.z.value is None:
            return None
        x = np.zeros(self.links.aps.shape)
        x[self.alive] = self.z.value[: len(self.units)].clip(self.floor) * self.units
        return x

    def load(self, x: Floats) -> float:
        """Return the highest fraction of its limit that an AP sends."""
        return float((self.links.loads(x * x, len(self.limits_mw)) / self.limits_mw).max())

    def prices(self) -> Floats:
        """Return the last solution's dual value of each AP's limit, divided by that limit."""
        prices = np.zeros(len(self.limits_mw))
        prices[self.aps] = self.limit.dual_value / self.limits_mw[self.aps]
        return prices


def solve_cones(program: Any) -> bool:
    """Give a cone program to Clarabel, and return False if that fails. It may be inaccurate."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the status tells of an inaccurate solution too
            program.solve(solver="CLARABEL", warm_start=False, direct_solve_method="qdldl")
    except (cp.SolverError, ValueError):
        return False
    return True
