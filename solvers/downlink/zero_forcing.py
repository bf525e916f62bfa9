"""Baselines for optimal precoding: zero-forcing, plain and regularised."""

import math

import numpy as np

from cfbench import Solution, Unsupported
from cfbench.core.errors import InputError
from cfbench.objectives.objective import KINDS, Kind
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.precoding import Precoding, array_of

from ..declaring import UNHEEDED, solves
from .precoders import regularised_beams, with_best_powers

_NULLED = 1e-6  # how closely a beam must meet its equations
_CASES = Cases(("precoding",), tuple(k for k in KINDS if k != Kind.CONSUMPTION), UNHEEDED)


@solves(_CASES)
def zero_forcing(problem: Precoding) -> Solution:
    """Precoding heuristic: zero-forcing, with its best powers.

    Each user's beam is the shortest on its candidates that no other user hears. That takes at least
    as many antennas as there are users.
    """
    array = array_of(problem)
    beams = np.zeros(array.h.shape, complex)
    h = array.h / np.linalg.norm(array.h, axis=0)
    patterns, kinds = np.unique(array.serves.T, axis=0, return_inverse=True)
    for kind, serves in enumerate(patterns):
        users = np.flatnonzero(kinds.ravel() == kind)
        own = h[serves].conj().T
        sizes = np.linalg.norm(own, axis=1, keepdims=True)
        if serves.sum() < (hearing := np.count_nonzero(sizes)):
            raise Unsupported(
                f"user {users[0]}'s candidates have {serves.sum()} antennas, which cannot separate "
                f"{hearing} users"
            )
        own = own / np.where(sizes > 0, sizes, 1)
        wanted = np.eye(problem.users)[:, users]
        beams[np.ix_(serves, users)] = found = np.linalg.lstsq(own, wanted)[0]
        if (missed := np.abs(own @ found - wanted).max(axis=0)).max() > _NULLED:
            user = users[missed.argmax()]
            raise Unsupported(f"user {user}'s channel is a combination of the other users'")
    return with_best_powers(problem, beams)


@solves(_CASES)
def regularised_zero_forcing(problem: Precoding, *, regularisation: float = 1.0) -> Solution:
    """Precoding heuristic: regularised zero-forcing, with its best powers.

    User n's beam is (H Hᴴ + ρ I)⁻¹ h_n on its candidates.

    regularisation: ρ, in units of the users times the noise over the APs' total power
    """
    if not (isinstance(regularisation, int | float) and 0 < regularisation < math.inf):
        raise InputError(f"regularisation must be a positive number, not {regularisation!r}")
    return with_best_powers(problem, regularised_beams(problem, regularisation))
