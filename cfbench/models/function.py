"""A receiver that is known only by a user's function from the powers to the SINRs.

A *standard* function has two properties. More power for one user never raises another's SINR, and
raising all powers by one factor never lowers an SINR. Together they say this of any powers p and q:
a user with the least t = q_n / p_n, if t ≤ 1, has no higher SINR at q than at p.
"""

import copy
from collections import deque
from typing import NoReturn

import numpy as np

from ..core.arrays import Bools, Floats, fraction, switch, whole
from ..core.errors import InputError, Unsupported
from ..core.limits import check_network_size
from ..core.own import OwnFunction
from .model import FUNCTION, STANDARD_FUNCTION, Model
from .network import GivenFunction

_REMEMBERED = 100  # calls, against each of which a new one is checked
_NOISE = 1e-5  # of a function that computes in single precision


class SinrFunction:
    """A model that has SINRs but no terms. A user's only candidate is the receiver as a whole."""

    rows = 1

    def __init__(self, function: OwnFunction, users: int, is_standard: bool) -> None:
        self.function = function
        self.is_standard = is_standard
        self.user_weights = np.ones(users)
        self.aps = np.zeros((users, 1), np.int64)
        self.counts = np.ones(users, np.int64)
        self._calls: deque[tuple[Floats, Floats]] = deque(maxlen=_REMEMBERED)

    def sinr(self, powers: Floats) -> Floats:
        """Return (user,), not weighted. A user without power has 0, whatever the function says."""
        function = self.function
        given = powers.copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            sinr = function(given)
        if not np.array_equal(given, powers):
            raise function.fault("changes its argument; let it work on a copy")
        if sinr.shape != powers.shape:
            raise function.fault(
                f"returned the shape {sinr.shape}, and not (user,) = {given.shape}"
            )
        sinr[powers == 0] = 0
        is_valid = (sinr >= 0) & (sinr < np.inf)
        if not is_valid.all():
            user = is_valid.argmin()
            raise function.fault(
                f"returned {sinr[user]} for user {user} at {_listed(powers)}; an SINR is linear, "
                "finite and not negative"
            )
        if self.is_standard:
            self._check_against_earlier(given, sinr)
        return sinr.copy()

    def interference(self, powers: Floats) -> Floats:
        """Return p over the weighted SINR, which is inf where the SINR is 0."""
        sinr = self.sinr(powers)
        scaled = powers * self.user_weights
        return np.asarray(np.divide(scaled, sinr, out=np.full(len(sinr), np.inf), where=sinr > 0))

    def alone(self, pmax: Floats) -> Floats:
        """Return each user's weighted SINR at its limit, while all others are silent."""
        own = [self.sinr(powers)[n] for n, powers in enumerate(np.diag(pmax))]
        return np.asarray(np.array(own) / self.user_weights)

    def probe(self, full: Floats) -> None:
        """Try the function at seeded powers below `full`, so that its faults show at once."""
        rng = np.random.default_rng(0)
        base = full * rng.uniform(0.05, 0.25, len(full))
        self.function.check_repeated(self.sinr(base), self.sinr(base))
        is_raised = rng.permutation(len(full)) % 2 == 0
        for factors in (1 + 3 * is_raised, 4 - 3 * is_raised, 4, 1 / 64) * self.is_standard:
            self.sinr(base * factors)

    def _check_against_earlier(self, powers: Floats, sinr: Floats) -> None:
        if self._calls:
            earlier = np.array(self._calls).swapaxes(0, 1)
            new = np.broadcast_to(np.stack([powers, sinr])[:, None], earlier.shape)
            self._check_pairs(*earlier, *new)
            self._check_pairs(*new, *earlier)
        self._calls.append((powers, sinr))

    def _check_pairs(self, p: Floats, at_p: Floats, q: Floats, at_q: Floats) -> None:
        """Refuse the function if its SINRs at the powers p and q show that it is not standard."""
        ratios = np.divide(q, p, out=np.full(p.shape, np.inf), where=p > 0)
        least = np.minimum(ratios.min(axis=1, keepdims=True), 1)
        is_broken = (ratios <= least * (1 + 1e-12)) & (at_q > at_p * (1 + _NOISE))
        if is_broken.any():
            k, user = np.argwhere(is_broken)[0]
            raise self.function.fault(
                f"is not standard: user {user}'s SINR is {at_p[k, user]:.6g} at {_listed(p[k])}, "
                f"but {at_q[k, user]:.6g} at {_listed(q[k])}, where it has no more power, neither "
                "by itself nor beside any other user. With standard=False you get the best found"
            )

    def weighted(self, weights: Floats) -> "SinrFunction":
        other = copy.copy(self)
        other.user_weights = weights
        return other

    def within(self, ranks: Bools) -> "SinrFunction":
        return self

    def among(self, senders: Bools) -> "SinrFunction":
        """Return the model of only the users `senders` (user,).

        The function is still called, and checked, with the powers of all the users.
        """
        return _AmongSenders(self, senders)

    def expanded(self, *_: object) -> NoReturn:
        raise Unsupported("it asks for the SINR's terms, which an SINR function does not have")

    coupling = own_interference = expanded

    @property
    def signal(self) -> NoReturn:
        self.expanded()

    @property
    def noise(self) -> NoReturn:
        self.expanded()


class _AmongSenders(SinrFunction):
    def __init__(self, whole: SinrFunction, senders: Bools) -> None:
        super().__init__(whole.function, int(senders.sum()), whole.is_standard)
        self._whole = whole
        self._senders = senders

    def sinr(self, powers: Floats) -> Floats:
        of_all = np.zeros(len(self._senders))
        of_all[self._senders] = powers
        return self._whole.sinr(of_all)[self._senders]


def _listed(powers: Floats) -> str:
    shown = ", ".join(f"{power:.6g}" for power in powers[:12])
    return f"the powers [{shown}{', ...' * (len(powers) > 12)}] mW"


def checked_prelog(prelog: float) -> float:
    if prelog != 1 and not fraction(prelog, "prelog") > 0:
        raise InputError("prelog must be above 0")
    return float(prelog)


def given_function(given: GivenFunction) -> Model:
    """Check the settings of an SINR function, and return its model."""
    sinr, users, standard, prelog = given
    users = whole(users, "users")
    check_network_size(1, 1, users)
    standard = switch(standard, "standard")
    prelog = checked_prelog(prelog)
    structure = STANDARD_FUNCTION if standard else FUNCTION
    terms = SinrFunction(sinr, users, standard)
    return Model(terms, structure, np.ones((1, users)), stated_prelog=prelog)
