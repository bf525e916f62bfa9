"""The link form: a downlink problem as the built-in solvers and the certificate see it.

With the amplitudes x_nm = √P of the links to user n, and each stream i's links in x_i,

    SINR_n / weight_n = (a_n·x_n)² / ( Σ_i ( Σ_{k of i that reach n} (c_ik·x_i)² + d_in·x_i² ) + 1 )

A complex c is two real ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import AnyArray, Floats, Ints
from ...core.terms import Factored, Structure


class LinkForm(NamedTuple):
    """The uplink's terms over √v, by reciprocity. A dead or unused rank holds zeros."""

    aps: Ints  # (user, rank)
    signal: Floats  # a: (user, rank)
    interfered_users: Ints  # (user, leak): whom each coherent leak of the user's stream reaches
    coherent_gains: Floats  # c: (user, leak, rank)
    noncoherent: Floats  # d: (line, interfered user); one line of zeros if the model has none
    lines: Ints  # (user, rank): its line of `noncoherent`

    @classmethod
    def of(cls, model: Structure) -> "LinkForm":
        users = len(model.aps)
        scale = 1 / np.sqrt(np.where(model.noise > 0, model.noise, np.inf))
        if isinstance(model, Factored):
            interfered_users = model.copilot_users
            coherent_gains = model.coherent
            noncoherent = model.noncoherent
            lines = model.lines
            if np.iscomplexobj(coherent_gains):
                interfered_users = np.tile(interfered_users, 2)
                coherent_gains = np.hstack([coherent_gains.real, coherent_gains.imag])
        else:
            model = model.expanded()
            interfered_users = np.tile(np.arange(users), (users, 2))
            coherent_gains = model.coherent[..., :users].reshape(*scale.shape, -1).swapaxes(1, 2)
            noncoherent = np.zeros((1, users))
            lines = np.zeros_like(model.aps)
            if model.incoherent.size:
                noncoherent = model.incoherent[:, :, 0, :users] * scale[..., None] ** 2
                noncoherent = noncoherent.reshape(-1, users)
                lines = np.arange(scale.size).reshape(scale.shape)
        arrays = (
            model.aps,
            model.signal * scale,
            interfered_users,
            coherent_gains * scale[:, None],
            noncoherent,
            lines,
        )
        owned: list[AnyArray] = [np.array(array, order="C") for array in arrays]
        for array in owned:
            array.setflags(write=False)
        return cls(*owned)

    def on_ranks(self, ranks: Sequence[int]) -> "LinkForm":
        """Return the form in which every user has only the candidates of these ranks."""
        return self._replace(
            aps=self.aps[:, ranks],
            signal=self.signal[:, ranks],
            coherent_gains=self.coherent_gains[..., ranks],
            lines=self.lines[:, ranks],
        )

    def leaked(self, x: Floats) -> Floats:
        """Return each leak's amplitude as (user, leak), for the amplitudes `x` (user, rank)."""
        return np.asarray((self.coherent_gains @ x[..., None])[..., 0])

    def interference(self, x: Floats) -> Floats:
        """Return the interference and noise at each user, for the amplitudes `x`."""
        coherent = np.bincount(self.interfered_users.ravel(), self.leaked(x).ravel() ** 2, len(x))
        loads = np.bincount(
            self.lines.ravel(), (x * x * (self.signal > 0)).ravel(), len(self.noncoherent)
        )
        return np.asarray(coherent + loads @ self.noncoherent + 1)

    def coupling(self, x: Floats) -> Floats:
        """Return the interference that each stream causes, as (user, stream)."""
        heard = ((x * x * (self.signal > 0))[:, None] @ self.noncoherent[self.lines])[:, 0]
        np.add.at(heard, (np.arange(len(x))[:, None], self.interfered_users), self.leaked(x) ** 2)
        return np.asarray(heard.T)

    def sinr(self, x: Floats) -> Floats:
        """Return each user's SINR divided by its weight, for the amplitudes `x`."""
        return np.asarray((self.signal * x).sum(axis=1) ** 2 / self.interference(x))

    def loads(self, powers: Floats, ap_count: int) -> Floats:
        """Add up the links' `powers` (user, rank) at each AP."""
        return np.asarray(np.bincount(self.aps.ravel(), powers.ravel(), ap_count), np.float64)

    def to_powers(self, powers: Floats, ap_count: int) -> Floats:
        """Spread `powers` (user, rank) out to (AP, user)."""
        wide = np.zeros((ap_count, len(powers)))
        wide[self.aps, np.arange(len(powers))[:, None]] = powers
        return wide

    def to_ranks(self, powers: Floats) -> Floats:
        """Pick each user's own links (user, rank) out of `powers` (AP, user)."""
        return np.asarray(powers[self.aps, np.arange(len(self.aps))[:, None]])
