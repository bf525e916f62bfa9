"""Correlated Rayleigh fading, of which the APs have estimates only."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import AnyArray, Complexes, Floats, numbers, require
from ..core.errors import InputError
from ..core.limits import check_network_size
from ..core.terms import Factored
from .estimation import Estimation, check_estimates
from .model import CORRELATED_MR, Model, estimated_model

_MOST_CONDITION = 1e15
NEARLY_SINGULAR = (
    "a covariance of low rank is received over 150 dB above the noise, so that rounding hides the "
    "noise; check the units of the covariances and of the noise"
)
_ROUNDING = 1e-6  # of a matrix's trace, so that covariances in single precision pass


def checked_covariances(cov: ArrayLike) -> tuple[Complexes, Floats]:
    """Check covariances, and return them with their gains (AP, user).

    Rounding errors are mended, so that they are Hermitian and positive semi-definite.
    """
    cov = numbers(cov, "cov", "biufc")
    if cov.ndim != 4 or cov.shape[2] != cov.shape[3] or not cov.size:
        raise InputError(
            f"cov must have the axes (AP, user, antenna, antenna), but its shape is {cov.shape}"
        )
    check_network_size(len(cov), cov.shape[2] ** 2, cov.shape[1])
    cov = cov.astype(np.complex128)
    require(np.isfinite(cov), cov, "cov", "a covariance must be finite")
    size = np.abs(cov.diagonal(axis1=2, axis2=3)).sum(axis=2)
    _refuse(skew(cov) > _ROUNDING * size, "is not Hermitian; check the order of its axes")
    cov = np.ascontiguousarray(cov + _adjoint(cov)) / 2
    try:
        np.linalg.cholesky(cov + (1e-15 * size + 1e-300)[..., None, None] * np.eye(cov.shape[2]))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(cov)
        _refuse(
            values[..., 0] < -_ROUNDING * size,
            "is not positive semi-definite: it has a negative eigenvalue beyond rounding",
        )
        cov = (vectors * values.clip(0)[..., None, :]) @ _adjoint(vectors)
    return cov, gains_of(cov)


def gains_of(cov: AnyArray) -> Floats:
    return np.ascontiguousarray(cov.real.diagonal(axis1=-2, axis2=-1).mean(axis=-1), np.float64)


def skew(matrices: AnyArray) -> Floats:
    """Return how far each matrix A is from Hermitian: the largest entry of |A − Aᴴ|."""
    return np.asarray(np.abs(matrices - _adjoint(matrices)).max(axis=(-2, -1)))


def pilot_covariances(cov: AnyArray, known: Estimation) -> Complexes:
    """Return the received pilots' covariances Ψ (AP, pilot in use, antenna, antenna).

    `cov` is in units of the noise.
    """
    received = (known.senders()[0].T * known.energy) @ cov.reshape(*cov.shape[:2], -1)
    psi = received.reshape(len(cov), -1, *cov.shape[2:]) + np.eye(cov.shape[2])
    if np.abs(psi).max() > _MOST_CONDITION:
        values = np.linalg.eigvalsh(psi)
        if not (values[..., 0] * _MOST_CONDITION > values[..., -1]).all():
            raise InputError(NEARLY_SINGULAR)
    return np.asarray(psi)


def correlated(known: Estimation, cov: Complexes) -> Model:
    """Build the use-and-then-forget model of MR with MMSE estimates, under correlated fading.

    With R in units of the noise, e_i = q_i τ, Ψ_rn = I + Σ_{i on n's pilot} e_i R_ri and
    B = e_n R_rn Ψ_rn⁻¹ R_rn: a = v = tr B, d = tr(R_ri B), and c = √(e_n e_i) tr(R_ri Ψ_rn⁻¹ R_rn)
    on n's pilot.
    """
    cov = cov / known.noise_mw
    aps = known.aps
    psi = pilot_covariances(cov, known)
    place = known.senders()[1]
    copilot_users, amplitudes = known.copilot_users()
    signal = np.zeros(aps.shape)
    noncoherent = np.zeros((*aps.shape, len(aps)))
    coherent = np.zeros((*copilot_users.shape, aps.shape[1]), np.complex128)
    for ap in np.unique(aps[known.in_use]):
        users, ranks = np.nonzero((aps == ap) & known.in_use)
        own = cov[ap, users]
        flat = cov[ap].reshape(len(aps), -1).conj()
        solved = np.linalg.solve(psi[ap, place[users]], own)
        b = own @ solved * known.energy[users, None, None]
        signal[users, ranks] = b.trace(axis1=1, axis2=2).real.clip(0)
        noncoherent[users, ranks] = (b.reshape(len(b), -1) @ flat.T).real.clip(0)
        traces = flat[copilot_users[users]] @ solved.reshape(len(b), -1, 1)
        coherent[users, :, ranks] = traces[..., 0] * amplitudes[users]
    check_estimates(signal)
    noncoherent /= np.where(signal > 0, signal, np.inf)[..., None]
    lines = np.arange(aps.size).reshape(aps.shape)
    noncoherent = noncoherent.reshape(aps.size, -1)
    terms = Factored(aps, known.counts, signal, signal, copilot_users, coherent, noncoherent, lines)
    return estimated_model(terms, CORRELATED_MR, known, cov.shape[2])


def correlated_energies(known: Estimation, cov: Complexes) -> Floats:
    """Return each estimate's variance tr B / K at one antenna, over the noise, as (AP, user)."""
    cov = cov / known.noise_mw
    psi = pilot_covariances(cov, known)[:, known.senders()[1]]
    traces = np.einsum("rnij,rnji->rn", cov, np.linalg.solve(psi, cov)).real
    return np.asarray(traces.clip(0) * known.energy / cov.shape[2])


def _adjoint(matrices: AnyArray) -> AnyArray:
    return matrices.conj().swapaxes(-1, -2)


def _refuse(bad: AnyArray, fault: str) -> None:
    if bad.any():
        ap, user = np.argwhere(bad)[0]
        raise InputError(f"the covariance of AP {ap} and user {user} {fault}")
