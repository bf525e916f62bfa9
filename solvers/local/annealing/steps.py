"""The annealer's inner loop: move, let the powers follow, score, and keep or undo."""

import math

from cfbench.kernels.loops import loop
from cfbench.kernels.switch import jit_if_enabled

from ..lagrangian import penalty_of
from .arrays import (
    LOWEST_LOG,
    MAX_MIN,
    ONLY_COST,
    STEPS_PER_LOG,
    SUM_RATE,
    Aim,
    Record,
    State,
    Walk,
)
from .bookkeeping import WORK, fit_to_limits, refresh, set_power, settle
from .drawing import awake_count, draw
from .moves import ALL_USERS, VOID, move

MARGIN = 0.01  # by which the target of a log SINR exceeds its floor's
_LEAST_SINR = math.exp(LOWEST_LOG)
_TRIES = 100  # at a last move that is not void

loop(penalty_of)


@jit_if_enabled
def anneal(
    walk: Walk,
    kept: State,
    aim: Aim,
    record: Record,
    is_accepted: bool,
    last_work: int,
    temperature: float,
    stiffness: float,
) -> bool:
    """Keep or undo the move that is being tried, anneal until `last_work`, and try one more move.

    So a caller that scores the moves itself asks for no work, and finds the next one in `walk.now`.
    The result tells whether there is one. `kept` is the state without it.
    """
    scratch = walk.scratch
    kept_score = -math.inf
    is_first = scratch.counters[WORK] < last_work  # the kept state has no score yet
    void_moves = 0
    while void_moves < _TRIES:
        settle(walk.now, kept, scratch, walk.coupling.is_downlink, is_accepted)
        is_accepted = False
        is_last = scratch.counters[WORK] >= last_work and not is_first
        steps = 0 if is_first else move(walk, kept)
        is_first = False
        if steps == VOID:
            void_moves += int(is_last)
            continue
        score = value = 0.0
        for step in range(1 if walk.rules.has_fixed_powers else steps + 1):
            if step > 0:
                _follow(walk, kept, aim, steps == ALL_USERS)
            fit_to_limits(walk)
            refresh(walk)
            score, value = _score(walk, aim, stiffness)
        if is_last:
            return True
        if value > record.value[0]:
            _remember(walk.now, record, value)
        is_accepted = score >= kept_score + temperature * math.log(draw(scratch) + 1e-300)
        if is_accepted:
            kept_score = score
    return False


@loop
def _follow(walk: Walk, kept: State, aim: Aim, is_all: bool) -> None:
    """Take one step with the powers of the users whose weights have changed, or with all.

    Under max-min, a user goes back to the SINR that it had. A sum gets the step that maximises its
    tangents in log SINR, and nobody stays under a floor.
    """
    now = walk.now
    scratch = walk.scratch
    users = len(now.powers)
    is_sum = aim.kind != MAX_MIN and aim.kind != ONLY_COST
    harm = scratch.row  # of more interference at each user
    for user in range(users if is_sum else 0):
        slope = scratch.slopes[user] + aim.multipliers[user]
        harm[user] = slope / now.interference[user] if now.sinr[user] > 0 else 0.0
    for user in range(users):
        if now.sinr[user] <= 0 or not (is_all or scratch.is_reweighed[user]):
            continue
        target = kept.sinr[user] if aim.kind == MAX_MIN else math.exp(aim.log_targets[user])
        wanted = target * now.interference[user] / now.gains[user]
        if is_sum:
            radiated = 0.0 if walk.coupling.is_downlink else 1.0  # for each unit of its power
            for rank in range(now.sent.shape[1]):
                radiated += now.weights[user, rank] ** 2
            cost = scratch.price[0] * radiated + 1e-300
            for other in range(users):
                cost += now.heard[user, other] * harm[other]
            wanted = max(wanted, (scratch.slopes[user] + aim.multipliers[user]) / cost)
        if wanted > 0:
            highest = min(100 * now.powers[user], walk.rules.pmax[user])
            set_power(walk, user, min(max(wanted, 1e-100), highest))
        scratch.counters[WORK] += 20 + users // 4


@loop
def _score(walk: Walk, aim: Aim, stiffness: float) -> tuple[float, float]:
    """Return the merit of a `Lagrangian`, and the value, which is −inf if a floor is missed.

    The value is the logarithm of the objective's, times the number of users.
    """
    now = walk.now
    users = len(now.powers)
    total = penalty = 0.0
    highest_excess = -math.inf
    for user in range(users):
        log = math.log(now.sinr[user] + _LEAST_SINR)
        if aim.log_targets[user] > -math.inf:
            excess = aim.log_targets[user] - log
            highest_excess = max(highest_excess, excess)
            penalty += penalty_of(excess, aim.multipliers[user], stiffness)
        if aim.kind != MAX_MIN:
            place = min((log - LOWEST_LOG) * STEPS_PER_LOG, len(aim.utility) - 2.0)
            place = place if place > 0 else 0.0  # not even NaN may lead out of the table
            rise = aim.utility[int(place) + 1] - aim.utility[int(place)]
            total += aim.weights[user] * (aim.utility[int(place)] + (place - int(place)) * rise)
            walk.scratch.slopes[user] = aim.weights[user] * rise * STEPS_PER_LOG
    walk.scratch.counters[WORK] += 40 + 8 * users
    if aim.kind == MAX_MIN:
        level = aim.log_targets[0] - math.log(aim.weights[0])
        return -penalty, users * (level - highest_excess)
    cost = _cost(now, aim, total, walk.coupling.is_downlink)
    walk.scratch.price[0] = aim.radiated_w * total / cost
    value = -users * math.log(cost)
    if aim.kind == SUM_RATE:
        value += users * math.log(total + 1e-300)
    elif aim.kind != ONLY_COST:
        value += total
    return value - penalty, value if highest_excess <= MARGIN else -math.inf


@loop
def _cost(now: State, aim: Aim, sum_rate: float, is_downlink: bool) -> float:
    radiated = 0.0
    for power in now.ap_powers if is_downlink else now.powers:
        radiated += power
    links = 0
    for size in now.sizes:
        links += size
    awake = awake_count(now)
    traffic = (aim.traffic_w + aim.awake_traffic_w * awake) * sum_rate
    fixed = aim.fixed_w + aim.awake_w * awake + aim.link_w * links
    return max(fixed + traffic + aim.radiated_w * radiated, 1e-300)


@loop
def _remember(now: State, record: Record, value: float) -> None:
    record.value[0] = value
    for user in range(len(now.powers)):
        record.powers[user] = now.powers[user]
        for rank in range(now.links.shape[1]):
            record.links[user, rank] = now.links[user, rank]
        for r in range(now.weights.shape[1]):
            record.weights[user, r] = now.weights[user, r]
