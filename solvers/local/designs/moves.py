"""The moves of a design's variables, which know no kind of variable."""

import math

import numpy as np

from cfbench.core.arrays import Ints

from ..lagrangian import Lagrangian
from ..redrawing import redrawn_users
from .landscape import Landscape, Measured
from .space import Code, Space

_OFF = 1e-4  # of a power
_CALIBRATING_STEPS = 12
_COOLING = 30.0
_SWEEPS = 30  # of an annealing: how often it may try each change of one entry


def redrawn(space: Space, code: Code, users: int, rng: np.random.Generator) -> Code:
    """Draw a part of each continuous variable anew, or all but switch it off.

    That part is some places along one axis. Where an axis may be the users', it is often the same
    users in every variable, since a sum's local optima differ in who is served.
    """
    values = space.values(code)
    of_users = redrawn_users(rng, 1, users)
    for name in space.continuous:
        variable = space.variables[name]
        shape = variable.shape or (1,)
        axis = rng.integers(len(shape))
        if users in shape and rng.random() < 0.7:
            axis = rng.choice(np.flatnonzero(np.equal(shape, users)))
        picked = of_users if shape[axis] == users else redrawn_users(rng, 1, shape[axis])
        is_new, is_off = (each.reshape(-1, *[1] * (len(shape) - axis - 1)) for each in picked)
        fresh = variable.draw(rng)
        fresh = np.where(is_off, variable.faded(fresh, _OFF), fresh)
        values[name] = np.where(is_new, fresh, values[name]).reshape(variable.shape)
    return space.code(values)._replace(levels=code.levels)


def with_other_level(space: Space, levels: Ints, rng: np.random.Generator) -> Ints:
    """Change one discrete entry, or at times two. A swap keeps a constraint on a count."""
    counts = space.level_counts
    changed = levels.copy()
    entry = rng.integers(len(levels))
    is_next = rng.random() < 0.3  # levels are often in order, as those of a phase are
    step = rng.choice([-1, 1]) if is_next else rng.integers(1, max(counts[entry], 2))
    changed[entry] = (levels[entry] + step) % counts[entry]
    if rng.random() < 0.4:
        partners = np.flatnonzero((levels == changed[entry]) & (counts == counts[entry]))
        if len(partners):
            changed[rng.choice(partners)] = levels[entry]
    return changed


def annealed(
    landscape: Landscape,
    start: Measured,
    merit: Lagrangian,
    work: float,
    rng: np.random.Generator,
    moves_unknowns: bool,
) -> Measured:
    """Walk by Metropolis's rule, ever cooler, and return the best answer on the way.

    It changes the levels, and if it `moves_unknowns` also those, which takes no slope.
    """
    space = landscape.space
    meter = landscape.meter
    sizes = np.minimum(space.level_counts - 1, 8).sum(), 4 * space.unknown_count * moves_unknowns
    steps = _SWEEPS * sum(sizes)

    def neighbour(code: Code) -> Code:
        if rng.random() * sum(sizes) < sizes[0]:
            return code._replace(levels=with_other_level(space, code.levels, rng))
        is_moved = rng.random(space.unknown_count) < space.unknown_count ** -rng.random()
        shifts = rng.standard_normal(space.unknown_count) * 10 ** rng.uniform(-2, 0)
        sizes_now = np.abs(code.unknowns).clip(1e-3, 1)
        return code._replace(unknowns=code.unknowns + is_moved * shifts * sizes_now)

    first_work = meter.work
    tried = [landscape.measure(neighbour(start.code)) for _ in range(_CALIBRATING_STEPS)]
    score = merit(start.results)
    changes = [change for each in tried if (change := abs(merit(each.results) - score))]
    usual = float(np.quantile(changes, 0.3)) if changes else 0.1 * merit.weight
    hottest = min(usual, merit.weight) * 10 ** rng.uniform(-0.5, 0.2)
    now = start
    best = max([start, *tried], key=lambda each: each.rank)
    scores: dict[bytes, float] = {}  # of the levels that were tried, if nothing else moves
    for step in range(steps):
        progress = max(step / steps, (meter.work - first_work) / work)
        if progress >= 1:
            break
        meter.spend(30)
        code = neighbour(now.code)
        least = score + hottest * _COOLING**-progress * math.log(1 - rng.random())
        key = code.levels.tobytes()
        if scores.get(key, math.inf) <= least or (
            key == now.code.levels.tobytes() and not sizes[1]
        ):
            continue
        found = landscape.measure_unless_below(code, least / merit.weight / merit.scales[0], now)
        new_score = merit(found.results) if found else least
        if not moves_unknowns:
            scores[key] = new_score
        if found:
            best = max(best, found, key=lambda each: each.rank)
            if new_score > least:
                now = found
                score = new_score
    return best
