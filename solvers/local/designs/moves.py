"""The moves of a design's variables."""

import numpy as np

from cfbench.core.arrays import Floats, Ints

from ..redrawing import redrawn_users
from .landscape import Landscape
from .space import Code, Space

_OFF = 1e-4  # of a power


def redrawn(space: Space, code: Code, users: int, rng: np.random.Generator) -> Code:
    """Draw a part of each continuous variable anew, or all but switch it off.

    That part is some entries, or some places along one axis. Where an axis may be the users', it
    is often the same users in every variable, since a sum's local optima differ in who is served.
    """
    values = space.values(code)
    of_users = redrawn_users(rng, 1, users)
    # Where interference counts, the best powers lie far below a uniform draw.
    scale = 10 ** rng.uniform(-3, 0) if rng.random() < 0.6 else 1.0
    for name in space.continuous:
        variable = space.variables[name]
        shape = variable.shape if variable.shape and rng.random() < 0.7 else (variable.size,)
        axis = rng.integers(len(shape))
        if users in shape and rng.random() < 0.7:
            axis = rng.choice(np.flatnonzero(np.equal(shape, users)))
        picked = of_users if shape[axis] == users else redrawn_users(rng, 1, shape[axis])
        is_new, is_off = (each.reshape(-1, *[1] * (len(shape) - axis - 1)) for each in picked)
        fresh = variable.faded(variable.draw(rng), scale if name in space.limited else 1.0)
        fresh = np.where(is_off, variable.faded(fresh, _OFF).reshape(shape), fresh.reshape(shape))
        values[name] = np.where(is_new, fresh, values[name].reshape(shape)).reshape(variable.shape)
    return space.code(values)._replace(levels=code.levels)


def users_axes(space: Space, users: int) -> dict[str, int]:
    """Return the axis that may be the users', for each variable that has powers along one."""
    shapes = {name: variable.shape for name, variable in space.limited.items()}
    return {k: len(v) - 1 - v[::-1].index(users) for k, v in shapes.items() if users in v}


def with_few_users(space: Space, code: Code, users: int, rng: np.random.Generator) -> Code:
    """Draw the powers anew, and all but switch off everyone except a few users.

    Under strong interference the best sum has only a few, and no climb from many finds which.
    """
    values = space.values(code)
    is_on = rng.permutation(users) < int((users / 2 + 1) ** rng.random())
    for name, axis in users_axes(space, users).items():
        variable = space.variables[name]
        factors = np.where(is_on, 1.0, _OFF).reshape(-1, *[1] * (len(variable.shape) - axis - 1))
        values[name] = variable.faded(variable.draw(rng), factors)
    return space.code(values)


def faded(space: Space, code: Code, factor: float) -> Code:
    """Give every power and every complex number that fraction of its power."""
    values = space.values(code)
    return space.code(values | {k: v.faded(values[k], factor) for k, v in space.limited.items()})


def with_other_level(landscape: Landscape, levels: Ints, rng: np.random.Generator) -> Ints:
    """Change one discrete entry, or at times two. A swap keeps a constraint on a count."""
    counts = landscape.space.level_counts
    changed = levels.copy()
    entry = rng.integers(len(levels))
    is_next = rng.random() < 0.3  # levels are often in order, as those of a phase are
    step = rng.choice([-1, 1]) if is_next else rng.integers(1, max(counts[entry], 2))
    changed[entry] = (levels[entry] + step) % counts[entry]
    if rng.random() < (0.4 if landscape.problem.constraints else 0.15):
        partners = np.flatnonzero((levels == changed[entry]) & (counts == counts[entry]))
        if len(partners):
            changed[rng.choice(partners)] = levels[entry]
    return changed


def with_shifted_unknowns(unknowns: Floats, rng: np.random.Generator) -> Floats:
    """Move one unknown anywhere, or some of them by from 1% to 100% of their sizes."""
    count = len(unknowns)
    if rng.random() < 0.6:
        return np.asarray(
            unknowns + (np.arange(count) == rng.integers(count)) * rng.standard_normal()
        )
    is_moved = rng.random(count) < count ** -rng.random()
    shifts = rng.standard_normal(count) * 10 ** rng.uniform(-2, 0)
    return np.asarray(unknowns + is_moved * shifts * np.abs(unknowns).clip(1e-3, 1))
