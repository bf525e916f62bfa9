"""Local MMSE combining at each AP, whose moments have no closed form."""

import numpy as np

from ..core.arrays import AnyArray, Complexes, Floats
from ..core.limits import check_search_size
from .channel_terms import squared_norms
from .covariances import pilot_covariances
from .estimation import Estimation
from .model import MOMENTS, Model, estimated_model
from .moments import of_links

LOCAL_COMBINERS = ("mr", "local-mmse", "zf", "partial-zf")
MAX_REALIZATIONS = 10**7
_BATCH_NUMBERS = 2**18
_STREAM = 0x4D4D5345  # keeps these draws apart from those of any drop


def local_mmse(
    known: Estimation, cov: AnyArray, pmax_mw: Floats, realizations: int, seed: int
) -> Model:
    """Build the model of local MMSE combining, with moments averaged over random draws.

    g_n = (Σ_i pmax_i (ĥ_i ĥ_iᴴ + C_i) + σ²I)⁻¹ ĥ_n, with C_i the covariance of ĥ_i's error.
    Each AP has a random stream of its own, so its moments do not depend on whom it serves.
    """
    from scipy import sparse

    aps = known.aps
    cov = cov / known.noise_mw
    check_search_size(*aps.shape)
    mean = np.zeros((*aps.shape, len(aps)), np.complex128)
    square = np.zeros(mean.shape)
    norm = np.zeros(aps.shape)
    psi = pilot_covariances(cov, known)
    senders, place = known.senders()
    amplitudes = np.sqrt(known.energy)
    identity = np.eye(cov.shape[2])
    step = _BATCH_NUMBERS // (len(aps) * cov.shape[2]) + 1
    pilots = sparse.csr_array(senders.T)
    for ap in np.unique(aps[known.in_use]).tolist():
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM, ap)))
        users, _ = links = np.nonzero((aps == ap) & known.in_use)
        # Under independent fading, the users on one pilot have estimates that are parallel, and a
        # user's gain is a factor that can wait until the sums are taken.
        if is_white := np.array_equal(cov[ap], cov[ap][:, :1, :1] * identity):
            gains = cov[ap, :, 0, 0].real
            scales = amplitudes * gains / psi[ap, place, 0, 0].real
            rest = identity * (1 + pmax_mw @ (gains * (1 - amplitudes * scales)))
            factors = np.sqrt(gains / 2)
            scales = scales / np.sqrt(2)
        else:
            solved = np.linalg.solve(psi[ap, place], cov[ap]).conj().swapaxes(1, 2)
            errors = cov[ap] - known.energy[:, None, None] * solved @ cov[ap]
            rest = identity + np.tensordot(pmax_mw, errors, 1)
            root = square_root(cov[ap])
            factors = np.full(len(aps), 0.5**0.5)
            estimator = (amplitudes * factors)[:, None, None] * solved
        # What is heard is √2 times too large, as the noise that is drawn is.
        pilots.data = (np.sqrt(2) * amplitudes * factors)[pilots.indices]
        for start in range(0, realizations, step):
            count = min(step, realizations - start)
            h = _gaussian(rng, (len(aps), len(identity), count))  # (user, antenna, draw)
            h = h if is_white else root @ h
            sent = pilots @ h.view(np.float64).reshape(len(h), -1)
            heard = sent.view(np.complex128).reshape(-1, *h.shape[1:])
            heard += _gaussian(rng, heard.shape)
            if is_white:
                vectors = heard.T.copy()
                powers = (pmax_mw * scales**2) @ senders
                own = vectors[..., place[users]] * scales[users]
            else:
                vectors = (estimator @ heard[place]).T.copy()
                powers = pmax_mw
                own = vectors[..., users]
            total = (vectors * powers) @ vectors.conj().swapaxes(1, 2) + rest
            g = np.linalg.solve(total, own * pmax_mw[users])
            products = g.conj().swapaxes(1, 2) @ h.T.copy()
            mean[links] += products.sum(axis=0) * factors
            square[links] += squared_norms(products.swapaxes(0, 1)) * factors**2
            norm[links] += (g.real**2 + g.imag**2).sum(axis=(0, 1))
    averages = mean / realizations, square / realizations, norm / realizations
    terms, phases = of_links(*averages, aps, known.counts)
    return estimated_model(terms, MOMENTS, known, cov.shape[2])._replace(phases=phases)


def square_root(cov: AnyArray) -> Complexes:
    """Return each covariance's Hermitian square root.

    Unlike the eigenvectors, it is the same on every machine.
    """
    values, vectors = np.linalg.eigh(cov)
    # What is left of an eigenvalue of 0 is rounding, which the root would magnify.
    roots = np.sqrt((values - 1e-13 * values[..., -1:]).clip(0))
    return np.asarray((vectors * roots[..., None, :]) @ vectors.conj().swapaxes(-1, -2))


def _gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Draw circular complex Gaussian numbers with the variance 2."""
    return rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]
