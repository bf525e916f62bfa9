"""Keep a state's SINRs up to date as its weights and powers change, and undo a move."""

import math

from cfbench.core.arrays import Floats
from cfbench.kernels.loops import loop

from .arrays import Scratch, State, Walk

DRAWS, WORK = range(2)  # the counters. Work is counted in about nanoseconds
_LEAST = 1e-300
_ROUNDING = 1e-10  # of a load that has been scaled to its limit


@loop
def set_power(walk: Walk, user: int, power: float) -> None:
    now = walk.now
    change = power - now.powers[user]
    now.powers[user] = power
    walk.scratch.is_moved[user] = True
    for other in range(len(now.powers)):
        now.interference[other] += change * now.heard[user, other]
    if walk.coupling.is_downlink:
        _resend(walk, user)
    walk.scratch.counters[WORK] += 15 + len(now.powers) // 4


@loop
def _resend(walk: Walk, user: int) -> None:
    """Bring the powers of a user's links, and of their APs, up to date."""
    now = walk.now
    for rank in range(walk.rules.counts[user]):
        sent = now.powers[user] * now.weights[user, rank] ** 2
        now.ap_powers[walk.rules.aps[user, rank]] += sent - now.sent[user, rank]
        now.sent[user, rank] = sent
    walk.scratch.counters[WORK] += walk.rules.counts[user]


@loop
def mark_stale(scratch: Scratch, user: int) -> None:
    scratch.is_stale[user] = scratch.is_moved[user] = scratch.is_reweighed[user] = True


@loop
def refresh(walk: Walk) -> None:
    """Work out who hears the users whose weights have changed, and then every SINR."""
    now = walk.now
    scratch = walk.scratch
    users = len(now.powers)
    for user in range(users):
        if not scratch.is_stale[user]:
            continue
        mark_stale(walk.scratch, user)  # the first state has no other marks
        scratch.is_stale[user] = False
        if walk.coupling.has_free_weights:
            _best_weights(walk, user)
        noise = _couple(walk, user)
        if walk.coupling.is_downlink:
            power = now.powers[user]
            for other in range(users):
                now.interference[other] += power * (scratch.row[other] - now.heard[user, other])
                now.heard[user, other] = scratch.row[other]
        else:
            for other in range(users):
                now.heard[other, user] = scratch.row[other]
                noise += now.powers[other] * scratch.row[other]
            now.interference[user] = noise
    for user in range(users):  # at a very high SNR, rounding can leave a sum below 0
        signal = now.powers[user] * now.gains[user]
        now.sinr[user] = signal / (abs(now.interference[user]) + _LEAST)


@loop
def _couple(walk: Walk, user: int) -> float:
    """Set a user's gain, put its line of `heard` into `scratch.row`, and return |x|²."""
    coupling = walk.coupling
    row = walk.scratch.row
    leaks = walk.scratch.leaks
    for other in range(len(row)):
        row[other] = 0.0
    for leak in range(len(leaks)):
        leaks[leak] = 0.0
    signal = squares = 0.0
    for r in range(coupling.signal.shape[1]):
        x = walk.now.weights[user, r]
        if x == 0:
            continue
        signal += x * coupling.signal[user, r]
        squares += x * x
        line = coupling.lines[user, r]
        for other in range(len(row)):
            row[other] += x * x * coupling.noncoherent[line, other]
        for leak in range(len(leaks)):
            leaks[leak] += x * coupling.coherent[user, r, leak]
        walk.scratch.counters[WORK] += 10 + (len(row) + len(leaks)) // 6
    for leak in range(len(leaks)):
        row[coupling.leak_users[user, leak]] += leaks[leak] ** 2
    walk.now.gains[user] = signal**2
    walk.scratch.counters[WORK] += 30 + len(row) + len(leaks)
    return squares


@loop
def _best_weights(walk: Walk, user: int) -> None:
    """Give a user's cluster the weights Q⁻¹ a at the present powers, by elimination."""
    coupling = walk.coupling
    now = walk.now
    active = walk.scratch.active
    leaks = walk.scratch.leaks
    gram = walk.scratch.gram
    rows = coupling.signal.shape[1]
    size = 0
    for r in range(rows):
        now.weights[user, r] = 0.0
        if now.links[user, r * now.links.shape[1] // rows]:
            active[size] = r
            size += 1
    for j in range(size):
        r = active[j]
        for leak in range(len(leaks)):
            power = now.powers[coupling.leak_users[user, leak]]
            leaks[leak] = power * coupling.coherent[user, r, leak]
        for k in range(j, size):
            total = 0.0
            for leak in range(len(leaks)):
                total += leaks[leak] * coupling.coherent[user, active[k], leak]
            gram[j, k] = total
        total = 1.0 + 1e-13 * gram[j, j]  # so that rounding leaves every pivot positive
        for other in range(len(now.powers)):
            total += now.powers[other] * coupling.noncoherent[coupling.lines[user, r], other]
        gram[j, j] += total
        gram[j, size] = coupling.signal[user, r]
    for j in range(size):
        for k in range(j + 1, size):
            factor = gram[j, k] / gram[j, j]
            for column in range(k, size + 1):
                gram[k, column] -= factor * gram[j, column]
    for j in range(size - 1, -1, -1):
        total = gram[j, size]
        for k in range(j + 1, size):
            total -= gram[j, k] * now.weights[user, active[k]]
        now.weights[user, active[j]] = total / gram[j, j]
    walk.scratch.counters[WORK] += size * (len(now.powers) + size * (len(leaks) + size + 80) // 8)


@loop
def fit_to_limits(walk: Walk) -> None:
    """Scale down what is over a power limit. Under a rule, an AP gives out all of its limit."""
    now = walk.now
    rules = walk.rules
    users = len(now.powers)
    if not walk.coupling.is_downlink:
        peak = _shared_peak(rules.shares, now.powers)
        walk.scratch.counters[WORK] += rules.shares.size // 4
        for user in range(users if peak > 1 + _ROUNDING else 0):
            set_power(walk, user, now.powers[user] / peak)
        return
    for user in range(users):
        if walk.scratch.is_stale[user]:
            _resend(walk, user)
    for ap in range(len(now.loads)):
        load = now.ap_powers[ap] / rules.ap_pmax[ap]
        is_short = rules.has_fixed_powers and now.loads[ap] > 0 and 0 < load < 1 - _ROUNDING
        if not (load > 1 + _ROUNDING or is_short):
            continue
        for user in range(users):
            rank = rules.ranks[ap, user]
            if rank >= 0 and now.links[user, rank]:
                now.weights[user, rank] /= math.sqrt(load)
                mark_stale(walk.scratch, user)
                _resend(walk, user)
    walk.scratch.counters[WORK] += len(now.loads)


@loop
def _shared_peak(shares: Floats, powers: Floats) -> float:
    """Return the highest fraction that the users take of a limit which they share."""
    peak = 0.0
    for limit in range(len(shares)):
        load = 0.0
        for user in range(len(powers)):
            load += shares[limit, user] * powers[user]
        peak = max(peak, load)
    return peak


@loop
def settle(now: State, kept: State, scratch: Scratch, is_downlink: bool, is_accepted: bool) -> None:
    """Keep the move that was tried, or undo it. Only what it has touched is copied."""
    source = now if is_accepted else kept
    target = kept if is_accepted else now
    users = len(source.powers)
    for user in range(users):
        target.interference[user] = source.interference[user]
        target.sinr[user] = source.sinr[user]
        if not scratch.is_moved[user]:
            continue
        target.powers[user] = source.powers[user]
        for rank in range(source.sent.shape[1]):
            target.sent[user, rank] = source.sent[user, rank]
        if scratch.is_reweighed[user]:
            target.sizes[user] = source.sizes[user]
            target.gains[user] = source.gains[user]
            for rank in range(source.links.shape[1]):
                target.links[user, rank] = source.links[user, rank]
            for r in range(source.weights.shape[1]):
                target.weights[user, r] = source.weights[user, r]
            for other in range(users):
                if is_downlink:
                    target.heard[user, other] = source.heard[user, other]
                else:
                    target.heard[other, user] = source.heard[other, user]
            scratch.counters[WORK] += 20 + users // 2
        scratch.is_moved[user] = scratch.is_reweighed[user] = False
        scratch.is_stale[user] = scratch.is_stale[user] and is_accepted
    for ap in range(len(source.loads)):
        target.loads[ap] = source.loads[ap]
        target.ap_powers[ap] = source.ap_powers[ap]
    scratch.counters[WORK] += 100 + 3 * users + len(source.loads) // 2
