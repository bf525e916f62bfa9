"""With known channels, no linear receiver or precoder passes the sum capacity."""

import numpy as np

from ...core.arrays import Complexes, Floats
from ...models.model import KNOWN_CHANNELS
from ...objectives.objective import UTILITIES, Kind
from ...problems.base import objective_of, utility_of
from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import PROBLEMS
from ...problems.posing.downlink import EitherLink
from ...problems.posing.user_powers import UserPowerProblem
from .alone import alone_sinr
from .bound import Bound

_STEPS = 40
_MOST_WORK = 10**11  # multiplications


def _bound(problem: EitherLink, _answer: object) -> float:
    used = problem.candidates.any(axis=1)
    assert problem.h is not None
    assert problem.noise_mw
    h = problem.h[used] / np.sqrt(problem.noise_mw)
    if _STEPS * problem.users**2 * max(h[..., 0].size, problem.users) > _MOST_WORK:
        return np.inf
    flat = h.reshape(-1, problem.users)
    try:
        if not isinstance(problem, UserPowerProblem):
            return _shared_out(problem, _on_downlink(h, problem.ap_pmax_mw[used]))
        rates = _on_uplink(problem, flat.conj().T @ flat)
    except np.linalg.LinAlgError:  # at an SNR where rounding hides the noise
        return np.inf
    bound = _shared_out(problem, float(rates.sum()))
    if objective_of(problem).kind == Kind.SUM_RATE:
        return min(bound, float(problem.weights @ rates / np.log(2)))
    return bound


def _shared_out(problem: EitherLink, capacity: float) -> float:
    """Bound the utility of rates that add up to `capacity` nats, each at most its user's alone.

    A utility is concave in the rates, so its tangent at any rates bounds it. They are moved towards
    the users with the steepest slopes.
    """
    f = utility_of(problem)
    most = np.maximum(np.log1p(alone_sinr(problem)), 1e-100)

    def tangent(rates: Floats) -> tuple[Floats, Floats]:
        values, slopes, _ = f.derivatives(np.log(np.expm1(rates)))
        return problem.weights * values, problem.weights * slopes / -np.expm1(-rates)

    rates = most
    for _ in range(_STEPS):
        rates = _filled(rates * np.sqrt(tangent(rates)[1]), most, capacity)
    values, slopes = tangent(rates)
    # The tangent is highest where the steepest users get all that they can.
    order = np.argsort(-slopes)
    given = np.diff(np.minimum(most[order].cumsum(), capacity), prepend=0.0)
    total = values.sum() - slopes @ rates + slopes[order] @ given
    return f.value(float(total), float(problem.weights.sum()))


def _filled(claims: Floats, most: Floats, capacity: float) -> Floats:
    """Share out the capacity in proportion to the `claims`, but give nobody more than its most."""
    order = np.argsort(most / claims)  # in which the users get all that they can
    spent = most[order].cumsum() - most[order]
    still_claimed = claims[order][::-1].cumsum()[::-1]
    scale = float(((capacity - spent) / still_claimed).max())
    return np.clip(scale * claims, 1e-9 * most, most)


def _factor(gram: Complexes, powers: Floats) -> Complexes:
    """Return Cholesky's factor of I + √P HᴴH √P, with more on its diagonal than rounding takes."""
    matrix = gram * np.sqrt(powers[:, None] * powers)
    return np.linalg.cholesky(matrix + np.diag(1 + 1e-13 * len(gram) * matrix.diagonal().real))  # type: ignore[return-value]


def _on_uplink(problem: UserPowerProblem, gram: Complexes) -> Floats:
    """Return rates in nats, of which those of the k highest weights add up to their capacity."""
    order = np.argsort(-problem.weights)
    factor = _factor(gram[np.ix_(order, order)], problem.pmax_mw[order])
    return np.asarray(2 * np.log(factor.diagonal().real)[np.argsort(order)])


def _on_downlink(h: Complexes, limits: Floats) -> float:
    """Return the sum capacity in nats, under the APs' limits L.

    For any noise λ at the APs, it is at most that of the uplink whose powers q add up to Σ λ L.
    That log determinant is concave in q, so its tangent at any q bounds it.
    """
    aps, antennas, users = h.shape
    flat = h.reshape(-1, users)
    q = np.full(users, 1 / users)
    noise = np.full(aps, 1 / limits.sum())
    least = np.inf
    for _ in range(_STEPS):
        whitened = flat / np.sqrt(noise.repeat(antennas))[:, None]
        factor = _factor(whitened.conj().T @ whitened, q)
        inverse = np.linalg.inv(factor)
        parts = 1 - (np.abs(inverse) ** 2).sum(axis=0) + 1e-15  # q times the gradient
        nats = 2 * np.log(factor.diagonal().real).sum() + (parts / q).max() - parts.sum()
        is_settled = 0 <= least - nats < 1e-6 * nats
        least = min(least, float(nats))
        if is_settled:
            break
        q = np.maximum(parts / parts.sum(), 1e-9)
        # An AP's noise rises with the power that it would send, which is the slope in that noise.
        sent = (
            (np.abs((whitened * np.sqrt(q)) @ inverse.conj().T) ** 2).reshape(aps, -1).sum(axis=1)
        )
        # It goes only half-way, since at a low SNR a whole step swings to and fro.
        noise = np.sqrt(noise * np.maximum(sent / sent.sum(), 1e-6 / aps) / limits)
        noise /= noise @ limits
    return least


CAPACITY = Bound(
    "the sum capacity",
    _bound,
    Cases(tuple(PROBLEMS), UTILITIES, ("floors",), models=(KNOWN_CHANNELS,)),
    uses_answer=False,
)
