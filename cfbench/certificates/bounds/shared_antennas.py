"""An AP's antennas are shared, which bounds any utility under MR on estimated channels.

Let x_rn be user n's fraction of all that AP r hears, or on the downlink sends. By Cauchy-Schwarz,
SINR_n ≤ Σ_r κ_rn x_rn, where κ_rn is the antennas times the quality of the estimate, and
Σ_n x_rn ≤ 1. So for any prices μ ≥ 0, with any clusters and weights,

    Σ_n ω_n f(SINR_n) ≤ Σ_n max over γ ≥ 0 of (ω_n f(γ) − μ_n γ) + Σ_r max_n μ_n κ_rn

f is concave in the SINR, so the first maximum is at any γ for which μ is its slope.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from ...models.covariances import pilot_covariances
from ...models.local_mmse import square_root
from ...models.model import CORRELATED_MR, INDEPENDENT_MR, Model
from ...objectives.objective import UTILITIES, Utility
from ...problems.base import utility_of
from ...problems.declarations.cases import Cases
from ...problems.network_problem import model_of
from ...problems.posing.downlink import EitherLink
from ...problems.posing.user_powers import UserPowerProblem
from .alone import noise_split
from .bound import Bound

_STEPS = 300
_SPLIT_EVERY = 5  # steps; a split is dear, but with 10 or more the iteration swings


def antenna_gains(model: Model) -> Floats:
    """Return κ, the antennas times the estimate's quality without the noise, as (user, rank)."""
    known = model.estimation
    terms = model.terms
    assert known
    users = np.arange(len(terms.aps))[:, None]
    in_use = np.arange(terms.aps.shape[1]) < terms.counts[:, None]
    if model.covariances is None:
        gains = known.gains[terms.aps, users] / known.noise_mw
        return np.asarray(terms.signal / np.where(gains > 0, gains, np.inf))
    # The estimate's covariance is at most ρ times the channel's, with ρ = λ_max(e R^½ Ψ⁻¹ R^½).
    cov = model.covariances / known.noise_mw
    psi = pilot_covariances(cov, known)[terms.aps, known.senders()[1][:, None]]
    roots = square_root(cov[terms.aps, users])
    quality = np.linalg.eigvalsh(roots @ np.linalg.solve(psi, roots))[..., -1]
    return np.asarray(
        np.minimum(quality * known.energy[:, None] * (1 + 1e-6), 1) * cov.shape[2] * in_use
    )


def shared_antennas_total(problem: EitherLink, f: Utility, kappa: Floats) -> float:
    """Bound the weighted sum of the utilities, Σ ω f."""
    model = model_of(problem)
    aps = model.terms.aps
    assert problem.noise_mw
    beta = model.gains / problem.noise_mw
    loudest = None  # on the downlink, β L of each link
    if isinstance(problem, UserPowerProblem):
        heard = beta @ problem.pmax_mw
        kappa = kappa * (heard / (heard + 1))[aps]
    elif model.structure == INDEPENDENT_MR:
        loudest = beta[aps, np.arange(problem.users)[:, None]] * problem.ap_pmax_mw[aps]
    sharpened = kappa
    x = _fractions(np.ones(aps.shape) * (kappa > 0), aps)
    least = np.inf
    for step in range(_STEPS):
        if loudest is not None and step % _SPLIT_EVERY == 0:
            split = noise_split(kappa * x * loudest, loudest)
            sharpened = kappa * loudest / np.maximum(loudest + split, 1e-300)
        sinr = np.maximum((sharpened * x).sum(axis=1), 1e-150)
        values, slopes, _ = f.derivatives(np.log(sinr))
        worth = sharpened * (problem.weights * slopes / sinr)[:, None]  # μ κ
        of_aps = np.zeros(problem.aps)
        np.maximum.at(of_aps, aps, worth)
        least = min(least, float(problem.weights @ (values - slopes) + of_aps.sum()))
        # A half step, since a steep utility would make a whole one overshoot.
        x = _fractions(x * np.sqrt(worth / np.maximum(of_aps, 1e-300)[aps]) + 1e-30, aps)
    return least


def _fractions(claims: Floats, aps: Ints) -> Floats:
    totals = np.bincount(aps.ravel(), claims.ravel())
    return np.asarray(claims / np.maximum(totals, 1e-300)[aps])


def _bound(problem: EitherLink, _answer: object) -> float:
    f = utility_of(problem)
    total = shared_antennas_total(problem, f, antenna_gains(model_of(problem)))
    return f.value(total, problem.weights.sum())


SHARED_ANTENNAS = Bound(
    "the bound of the shared antennas",
    _bound,
    Cases(("uplink", "downlink"), UTILITIES, ("floors",), models=(INDEPENDENT_MR, CORRELATED_MR)),
    uses_answer=False,
)
