"""Which APs a user may be served by."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats, Ints, is_whole, mask, non_negative, per_user, require
from ..core.errors import InputError, Unheard
from ..core.limits import check_problem_size
from ..kernels.switch import with_kernel

Candidates = ArrayLike | None
DEFAULT_COUNT = 5
# The kernel takes time in proportion to the ranks. For more of them, sorting is quicker.
_MOST_PICKED = 64
RULES = ("within", "share", "dcc", "all")


def select(gains: Floats, candidates: Candidates, pilots: Ints | None = None) -> tuple[Ints, Ints]:
    """Return each user's candidate APs as (user, rank), strongest first, and their counts.

    `gains` is (AP, user), and is checked here.
    """
    ap_count, users = gains.shape
    if candidates is None:
        candidates = min(DEFAULT_COUNT, ap_count)
    elif isinstance(candidates, str) and candidates == "all":
        candidates = ap_count
    if type(candidates) is int and 1 <= candidates <= ap_count:
        counts = np.empty(users, np.int64)
        ranks = candidates
        counts.fill(ranks)
    else:
        gains = non_negative(gains, "gains")
        if is_dcc(candidates):
            candidates = dcc(gains, pilots)
        if isinstance(candidates, str):
            counts = _adaptive_counts(gains, candidates)
        elif _is_mask(candidates, gains):
            allowed = mask(candidates, "candidates", (ap_count, users))
            counts = allowed.sum(axis=0)
            if not counts.all():
                raise Unheard(f"the candidates mask gives user {counts.argmin()} no AP")
            # A candidate with no gain still ranks above an AP that is no candidate.
            gains = np.where(allowed, np.maximum(gains, np.finfo(float).tiny), 0.0).copy("C")
        else:
            counts = _counts(candidates, ap_count, users)
        ranks = int(counts.max())
    check_problem_size(users, ranks)
    aps, is_valid = (_sorted if ranks > _MOST_PICKED else _strongest)(gains, ranks)
    if not is_valid:
        non_negative(gains, "gains")
    return aps, counts


@with_kernel("..kernels.build")
def _strongest(gains: Floats, ranks: int) -> tuple[Ints, bool]:
    return _sorted(gains, ranks)


def _sorted(gains: Floats, ranks: int) -> tuple[Ints, bool]:
    """Return each user's `ranks` strongest APs, and whether all gains are finite and at least 0.

    The lower index comes first among equals.
    """
    is_valid = bool(0 <= gains.min() <= gains.max() < np.inf)
    # Sorting values is three times as fast as argsort, so each AP's index rides in the last bits.
    last_bits = (1 << len(gains).bit_length()) - 1
    keys = np.abs(gains.T, order="C").view(np.int64)
    keys |= last_bits
    np.subtract(np.arange(-1, len(gains) - 1), keys, out=keys)  # the strongest is now the least
    keys.sort(axis=1)
    leading = keys.ravel() | last_bits
    if (leading[1:] != leading[:-1]).all():
        return np.asarray(keys[:, :ranks] & last_bits), is_valid
    return np.ascontiguousarray(np.argsort(-gains.T, axis=1, kind="stable")[:, :ranks]), is_valid


def offered(gains: Floats, candidates: Candidates) -> Bools:
    """Return the candidates as (AP, user). Unlike `select`, let a mask leave a user with none."""
    if candidates is not None and not isinstance(candidates, str) and _is_mask(candidates, gains):
        return mask(candidates, "candidates", (gains.shape[0], gains.shape[1]))
    aps, counts = select(gains, candidates)
    allowed = np.zeros(gains.shape, dtype=bool)
    allowed[aps, np.arange(len(aps))[:, None]] = np.arange(aps.shape[1]) < counts[:, None]
    return allowed


def is_dcc(candidates: Candidates) -> bool:
    return isinstance(candidates, str) and candidates == "dcc"


def dcc(gains: Floats, pilots: Ints | None) -> Bools:
    """Mark as (AP, user) each user's strongest AP, and each AP's strongest user on every pilot."""
    if pilots is None:
        raise InputError(
            "the candidates 'dcc' follow from the pilots, and this problem has none; use a model "
            "with pilots, or give a mask"
        )
    served = np.zeros(gains.shape, dtype=bool)
    aps = np.arange(len(gains))
    for pilot in np.unique(pilots):
        users = np.flatnonzero(pilots == pilot)
        served[aps, users[gains[:, users].argmax(axis=1)]] = True
    served &= gains > 0
    served[gains.argmax(axis=0), np.arange(len(pilots))] = True
    return served


def check_rule(rule: str) -> None:
    if rule not in ("dcc", "all"):
        parse_rule(rule)


def parse_rule(rule: str) -> tuple[str, float]:
    """Split "within:10" or "share:0.95" into its name and its checked number."""
    name, _, text = rule.partition(":")
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if (name == "within" and 0 <= number < math.inf) or (name == "share" and 0 < number <= 1):
        return name, number
    raise InputError(
        f"cannot read the candidates {rule!r}: give a count such as 5, all, within:DB such as "
        "within:10, share:FRACTION such as share:0.95, or dcc"
    )


def _is_mask(candidates: ArrayLike, gains: Floats) -> bool:
    array = np.asarray(candidates)
    return array.dtype.kind == "b" or array.shape == gains.shape or array.squeeze().ndim > 1


def _counts(candidates: ArrayLike, ap_count: int, users: int) -> Ints:
    counts = per_user(candidates, "candidates", users)
    if counts.max() > ap_count:
        raise InputError(
            f"{counts.max():g} candidates are more than the network's {ap_count} APs; "
            f"set candidates to {ap_count} or fewer"
        )
    shown = counts if np.ndim(candidates) else counts[0, ...]
    require((shown >= 1) & is_whole(shown), shown, "candidates", "a count is 1, 2, 3, ...")
    return counts.astype(np.int64)


def _adaptive_counts(gains: Floats, rule: str) -> Ints:
    name, number = parse_rule(rule)
    ranked = -np.sort(-gains, axis=0)
    slack = 1 - 1e-12  # an AP exactly on the threshold must not depend on rounding
    if name == "within":
        kept = (ranked >= ranked[0] * 10 ** (-number / 10) * slack) & (ranked > 0)
        counts: Ints = np.maximum(kept.sum(axis=0), 1)
    else:
        held = ranked.cumsum(axis=0)
        counts = (held < number * slack * held[-1]).sum(axis=0) + 1
    return counts
