"""A receiver that is known only by its SINR's coefficients."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, non_negative, per_user, require
from ..core.errors import InputError
from ..core.limits import check_network_size
from ..core.terms import Terms, blank
from .model import COEFFICIENTS, Model
from .ranges import check_heard


def given_coefficients(signal: ArrayLike, interference: ArrayLike, noise: ArrayLike) -> Model:
    """Build the model of a receiver from its SINR's coefficients.

    The receiver is one "AP", with a = √b_n, d = C_in and v = σ²_n. Its gains are b.
    """
    coupling = non_negative(interference, "interference")
    if coupling.ndim != 2 or not coupling.shape[0] == coupling.shape[1] > 0:
        raise InputError(
            f"interference must be a square (user, user) array, but its shape is {coupling.shape}"
        )
    users = len(coupling)
    check_network_size(1, 1, users)
    if np.size(signal) != users:
        raise InputError(f"signal has {np.size(signal)} values, but there are {users} users")
    wanted = per_user(signal, "signal", users)
    floor = per_user(noise, "noise", users)
    require(wanted > 0, wanted, "signal", "every user needs a positive signal term")
    require(floor > 0, floor, "noise", "every user needs a positive noise term")
    check_heard(wanted / floor, float(((wanted + coupling) / floor).max()))
    aps = np.zeros((users, 1), np.int64)
    incoherent = blank(aps, parts=1)
    incoherent[:, 0, 0, :users] = coupling.T / floor[:, None]
    amplitude = np.sqrt(wanted / floor)[:, None]
    ones = np.ones((users, 1))
    terms = Terms(aps, np.ones(users, np.int64), amplitude, blank(aps, parts=0), incoherent, ones)
    return Model(terms, COEFFICIENTS, wanted[None, :])


def of_pairs(gains: Floats) -> tuple[Floats, Floats, None]:
    """Turn power gains (..., receiver, transmitter) into an interference channel's coefficients."""
    others = ~np.eye(gains.shape[-1], dtype=bool)
    return np.diagonal(gains, axis1=-2, axis2=-1).copy(), gains.swapaxes(-2, -1) * others, None
