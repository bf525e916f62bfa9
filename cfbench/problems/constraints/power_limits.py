"""The limits on power: each user's own, those that users share, and each AP's."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import MAX_WEIGHT, Floats, frozen, milliwatts_per_user, non_negative, require
from ...core.errors import InputError
from ...models.network import Network
from ..evaluated import Evaluated
from ..forms.limits import Limits
from ..network_problem import NetworkProblem
from .constraint import POWER_SLACK, Constraint


class _UserLimits(Protocol):
    """What these checks read of a problem with one power for each user."""

    pmax_mw: Floats
    shares: Floats
    ap_pmax_mw: Floats


def limits_for(network: Network, users: int) -> Limits:
    """Return the limits on the users' powers."""
    if network.shares is None:
        return Limits(frozen(milliwatts_per_user(network.pmax_dbm, "pmax_dbm", users)))
    if np.any(np.not_equal(network.pmax_dbm, Network.pmax_dbm)):
        raise InputError("shares replace the users' limits, so leave out pmax_dbm")
    return shared_limits(network.shares, network.ap_pmax_dbm, users)


def shared_limits(shares: ArrayLike, ap_pmax_dbm: ArrayLike, users: int) -> Limits:
    """Check the shares, and return the limits Σ_n shares[r, n] p_n ≤ L_r."""
    matrix = np.atleast_2d(non_negative(shares, "shares"))
    if matrix.ndim != 2 or matrix.shape[1] != users or not len(matrix):
        raise InputError(
            f"shares must have the axes (limit, user) for {users} users, but its shape is "
            f"{np.shape(shares)}"
        )
    is_bounded = matrix.max(axis=0) > 1 / MAX_WEIGHT
    if not is_bounded.all():
        raise InputError(
            f"user {is_bounded.argmin()} has no share of any limit, so nothing bounds its power"
        )
    require(matrix < MAX_WEIGHT, matrix, "shares", f"a share is below {MAX_WEIGHT:g}")
    matrix /= milliwatts_per_user(ap_pmax_dbm, "ap_pmax_dbm", len(matrix), "limits")[:, None]
    return Limits(frozen(1 / matrix.max(axis=0)), frozen(matrix))


def _check(totals_mw: Floats, limits_mw: Floats, message: str) -> None:
    loads = totals_mw / limits_mw
    worst = int(loads.argmax())
    if loads[worst] > 1 + POWER_SLACK:
        raise InputError(message.format(worst, totals_mw[worst], limits_mw[worst]))


def _check_users(problem: _UserLimits, answer: Evaluated) -> None:
    message = "user {}'s power of {:.10g} mW is over its limit of {:.10g} mW"
    _check(answer.solution.powers_mw, problem.pmax_mw, message)


def _check_shares(problem: _UserLimits, answer: Evaluated) -> None:
    message = "the shares of limit {} add up to {:.10g} mW, which is over its {:.10g} mW"
    _check(problem.shares @ answer.solution.powers_mw, problem.ap_pmax_mw, message)


def _check_aps(problem: NetworkProblem, answer: Evaluated) -> None:
    message = "AP {}'s powers add up to {:.10g} mW, which is over its limit of {:.10g} mW"
    _check(answer.solution.powers_mw.sum(axis=1), problem.ap_pmax_mw, message)


USERS_POWER = Constraint(
    trait="pmax_dbm",
    holds=lambda each: each.problem == "uplink" and "shares" not in each.traits,
    check=_check_users,
)
SHARED_POWER = Constraint(
    trait="shares", pose=lambda network, _: network.shares, check=_check_shares
)
APS_POWER = Constraint(
    trait="ap_pmax_dbm",
    holds=lambda each: each.problem in ("downlink", "precoding"),
    check=_check_aps,
)
