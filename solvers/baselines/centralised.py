"""The rules for centralised MMSE precoding, which the baselines of those names apply."""

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.models.model import MMSE_PRECODERS
from cfbench.objectives.objective import ANY_KIND
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..declaring import UNHEEDED

WITH_MMSE_PRECODERS = Cases(("uplink",), ANY_KIND, ("shares", *UNHEEDED), (MMSE_PRECODERS,))
_KAPPA = 0.5


def fractional_allocation(problem: UserPowerProblem, upsilon: float) -> Floats:
    """Return the powers of equation (7.43) of Demir, Björnson and Sanguinetti (2021), for κ = 0.5.

    p_n ∝ (Σ_r β_rn)^υ ω_n^−κ, where ω_n is the largest share that one AP has in user n's precoder.
    Each power is scaled so that the busiest of its APs keeps its limit even if it had those shares.
    """
    assert problem.shares is not None
    serves = problem.candidates
    gains = (problem.gains * serves).sum(axis=0)
    largest = problem.shares.max(axis=0)
    claims = np.maximum(gains / gains.max(), 1e-100) ** upsilon * largest**-_KAPPA
    loads = serves @ (claims * largest) / problem.ap_pmax_mw
    return np.asarray(claims / (loads[:, None] * serves).max(axis=0))
