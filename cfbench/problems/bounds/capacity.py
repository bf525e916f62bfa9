"""With known channels, no linear receiver or precoder passes the sum capacity."""

from typing import Any

import numpy as np

from ...core.arrays import Complexes, Floats
from ...models.model import KNOWN_CHANNELS
from ...objectives.objective import Kind
from ..declarations.cases import Cases
from .bound import Bound

_STEPS = 30
_MOST_WORK = 10**11  # multiplications


def _capacity(problem: Any, _answer: object) -> float:
    h = problem.h[problem.candidates.any(axis=1)].reshape(-1, problem.users)
    if _STEPS * problem.users**2 * max(h.shape) > _MOST_WORK:
        return np.inf
    gram = h.conj().T @ h / problem.noise_mw
    try:
        return (_on_uplink if problem.link == "uplink" else _on_downlink)(problem, gram)
    except np.linalg.LinAlgError:  # at an SNR where rounding hides the noise
        return np.inf


def _factor(gram: Complexes, powers: Floats) -> Complexes:
    """Cholesky's, of I + √P HᴴH √P with more on its diagonal than rounding can have taken."""
    matrix = gram * np.sqrt(powers[:, None] * powers)
    return np.linalg.cholesky(matrix + np.diag(1 + 1e-13 * len(gram) * matrix.diagonal().real))  # type: ignore[return-value]


def _on_uplink(problem: Any, gram: Complexes) -> float:
    """The k users of highest weight get at most log₂ det(I + H diag(pmax) Hᴴ) on their channels."""
    order = np.argsort(-problem.weights)
    factor = _factor(gram[np.ix_(order, order)], problem.pmax_mw[order])
    return float(problem.weights[order] @ (2 * np.log2(factor.diagonal().real)))


def _on_downlink(problem: Any, gram: Complexes) -> float:
    """By duality, it is the uplink's under a limit on the total power.

    The log determinant is concave in the powers q, so its tangent at any q bounds it.
    """
    total = problem.ap_pmax_mw[problem.candidates.any(axis=1)].sum()
    q = np.full(problem.users, total / problem.users)
    least = np.inf
    for _ in range(_STEPS):
        factor = _factor(gram, q)
        parts = 1 - (np.abs(np.linalg.inv(factor)) ** 2).sum(axis=0) + 1e-15  # q times the gradient
        nats = 2 * np.log(factor.diagonal().real).sum() + total * (parts / q).max() - parts.sum()
        least = min(least, float(nats))
        q = np.maximum(total * parts / parts.sum(), 1e-9 * total)
    return float(problem.weights.max() * least / np.log(2))


CAPACITY = Bound(
    "the sum capacity",
    _capacity,
    Cases(("uplink", "downlink"), (Kind.SUM_RATE,), ("floors",), models=(KNOWN_CHANNELS,)),
    uses_answer=False,
)
