"""Local zero-forcing under independent fading (Interdonato, Karlsson, Björnson and Larsson, 2020).

AP r nulls τ_r pilots. A user on one of them is *strong* there, with s_rn = 1, and the others get
MR. With the estimates' variances γ, in units of the noise, and the pilots' energies e:

    a = v = (K − s_rn τ_r) γ_rn
    c = a √(e_i / e_n) β_ri / β_rn, on n's pilot
    d = a (β_ri − s_rn s_ri γ_ri)
"""

from typing import Any

import numpy as np

from ..core.arrays import Bools
from ..core.errors import InputError
from ..core.terms import Factored
from .estimation import Estimation, check_estimates
from .model import ZERO_FORCING, Model, estimated_model
from .statistical import estimate_energies


def zero_forcing(known: Estimation, fading: Any, share: Any | None) -> Model:
    """Build the model of local zero-forcing, which nulls every pilot unless given a `share`.

    `fading` is how many independent antennas an AP has. Covariances are refused.
    """
    name = "zf" if share is None else "partial-zf"
    if not isinstance(fading, int):
        raise InputError(
            f"the local combiner {name} has a closed form under independent fading only; with "
            "correlated fading, use local-mmse"
        )
    is_strong, nulled = _all_pilots(known, fading) if share is None else _some(known, fading, share)
    beta = known.gains / known.noise_mw
    gamma = estimate_energies(known)
    users = np.arange(len(known.aps))[:, None]
    signal = ((fading - is_strong * nulled[:, None]) * gamma)[known.aps, users] * known.in_use
    check_estimates(signal)
    copilot_users, amplitudes = known.copilot_users()
    own = beta[known.aps, users] * known.energy[:, None]
    ratios = beta[known.aps[:, None], copilot_users[..., None]] * amplitudes[..., None]
    coherent = ratios * (signal / np.where(own > 0, own, np.inf))[:, None]
    # Each AP has one line for the users with MR, and one for those who are strong.
    noncoherent = np.vstack([beta, np.where(is_strong, _errors(known), beta)])
    lines = known.aps + len(beta) * is_strong[known.aps, users]
    terms = Factored(
        known.aps, known.counts, signal, signal, copilot_users, coherent, noncoherent, lines
    )
    return estimated_model(terms, ZERO_FORCING, known, fading)


def _errors(known: Estimation) -> Any:
    """Return β − γ as (AP, user), without the cancellation."""
    beta = known.gains / known.noise_mw
    others = (known.pilots[:, None] == known.pilots) & ~np.eye(len(known.pilots), dtype=bool)
    rest = 1 + (beta * known.energy) @ others
    return beta * rest / (rest + beta * known.energy)


def _all_pilots(known: Estimation, antennas: int) -> tuple[Bools, Any]:
    in_use = len(np.unique(known.pilots))
    if antennas <= in_use:
        raise InputError(
            f"the local combiner zf nulls all {in_use} pilots in use, which takes more than "
            f"{in_use} antennas at an AP, and there are {antennas}; use partial-zf"
        )
    return np.ones(known.gains.shape, bool), np.full(len(known.gains), in_use)


def _some(known: Estimation, antennas: int, share: Any) -> tuple[Bools, Any]:
    """Return who is strong (AP, user), and how many pilots each AP nulls."""
    if not (isinstance(share, int | float) and 0 < share <= 1):
        raise InputError(f"zf_share must be above 0 and at most 1, not {share!r}")
    is_strong = np.zeros(known.gains.shape, bool)
    nulled = np.zeros(len(known.gains), np.int64)
    for ap, gains in enumerate(known.gains):
        order = np.argsort(-gains, kind="stable")
        held = gains[order].cumsum()
        taken = order[: (held < share * held[-1] * (1 - 1e-12)).sum() + 1]
        pilots = list(dict.fromkeys(known.pilots[taken].tolist()))[: antennas - 1]
        is_strong[ap] = np.isin(known.pilots, pilots)
        nulled[ap] = len(pilots)
    return is_strong, nulled
