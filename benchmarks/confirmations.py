"""Methods that confirm the tracks which no second built-in solver reaches.

They use the public API and the checked call of HiGHS, and share no search with a solver. Each
decides whether any answer reaches a `target`.
"""

import numpy as np
from scipy.optimize import LinearConstraint

import cfbench
from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.core.programs import solve_program

_SILENT = -35.0  # the log SINR that stands for a user who is switched off
_LINEAR_PROGRAMS = 15  # after each mixed-integer one
_WMMSE_STEPS = 300


def reaches_under_max_load(problem: cfbench.Problem, target: float) -> bool:
    """Search the clusters depth first, with the least powers that give everyone the SINR `target`.

    Every user must have a menu of the same length.
    """
    assert problem.max_load is not None
    users = np.arange(problem.users)
    room = problem.max_load
    menus = np.array([problem.menu(n) for n in range(problem.users)])  # (user, cluster, AP)
    pairs = [problem.affine(clusters.T) for clusters in menus.swapaxes(0, 1)]
    z, sigma = (target * np.stack(each, axis=1) for each in zip(*pairs, strict=True))
    waiting = [(np.ones(sigma.shape, bool), np.zeros(problem.users))]
    while waiting:
        allowed, below = waiting.pop()
        if (found := _least_powers(z, np.where(allowed, sigma, np.inf), below, problem)) is None:
            continue
        powers, chosen = found
        served = menus[users, chosen]
        if (served.sum(axis=0) <= room).all():
            return True
        # What losing each link costs only orders the search; any order would be exact.
        needs = np.where(allowed[..., None] & ~menus, (z @ powers + sigma)[..., None], np.inf)
        effects = np.linalg.inv(np.eye(len(users)) - z[users, chosen]).sum(axis=0)
        costs = np.where(served, (needs.min(axis=1) - powers[:, None]) * effects[:, None], -np.inf)
        dearest = np.argsort(-costs, axis=0)
        overloaded = np.flatnonzero(served.sum(axis=0) > room)
        ap = overloaded[costs[dearest[room[overloaded], overloaded], overloaded].argmax()]
        for n in dearest[: room[ap] + 1, ap]:  # one of them has to leave
            leaves = allowed.copy()
            allowed = allowed.copy()
            leaves[n] &= ~menus[n, :, ap]
            allowed[n] &= menus[n, :, ap]
            if leaves[n].any():
                waiting.append((leaves, powers))
    return False


def _least_powers(
    z: Floats, sigma: Floats, below: Floats, problem: cfbench.Problem
) -> tuple[Floats, Ints] | None:
    """Return the least p with p = min over the clusters of z·p + σ, or None past a limit."""
    users = np.arange(problem.users)

    def powers_of(chosen: Ints) -> Floats:
        return np.asarray(np.linalg.solve(np.eye(len(z)) - z[users, chosen], sigma[users, chosen]))

    while (below <= problem.pmax_mw).all():
        chosen = (z @ below + sigma).argmin(axis=1)
        while (p := powers_of(chosen)).min() > 0:
            needs = z @ p + sigma
            if (needs.min(axis=1) >= p * (1 - 1e-11)).all():
                return (p, chosen) if (p <= problem.pmax_mw).all() else None
            chosen = needs.argmin(axis=1)
        for _ in range(10):  # Yates's iteration never passes the least powers
            below = (z @ below + sigma).min(axis=1)
    return None


def reaches_with_sleep(problem: cfbench.Downlink, target: float) -> bool:
    """Switch the APs off depth first, with the least power on those that are left.

    The power model must be the default one, and every AP a candidate of every user. Fewer APs never
    need less power, so a branch ends once the APs that it keeps and that power pass the target.
    """
    assert problem.antennas
    assert problem.min_se is not None
    awake_w = 0.825 + 0.2 * problem.antennas + 0.25 * 20 * problem.min_se.sum() / 1000
    free = problem.replace(objective="least-power", ap_sleep=False)
    order = np.argsort(-problem.gains.max(axis=1))

    def amplifiers_w(is_on: Bools) -> float:
        found = cfbench.solve(free.replace(candidates=problem.candidates & is_on[:, None]))
        if found.status not in ("optimal", "infeasible"):
            raise RuntimeError("a least power is not proven")
        return found.powers_mw.sum() / 400 if found.status == "optimal" else np.inf

    def reaches(is_on: Bools, decided: int, sent_w: float) -> bool:
        if is_on.sum() * awake_w + sent_w <= target:
            return True
        for place in range(decided, problem.aps):  # it is the next to sleep
            kept_w = is_on[order[:place]].sum() * awake_w
            if kept_w + sent_w > target or is_on.sum() == 1:
                break
            fewer = is_on & (np.arange(problem.aps) != order[place])
            if reaches(fewer, place + 1, amplifiers_w(fewer)):
                return True
        return False

    everyone = np.ones(problem.aps, bool)
    return reaches(everyone, 0, amplifiers_w(everyone))


def reaches_from_every_pattern(problem: cfbench.Problem, target: float) -> bool:
    """Tell whether WMMSE reaches `target` from some pattern of users who are on or off.

    It is a search, and not a proof.
    """
    z, sigma = problem.affine(problem.candidates)
    patterns = np.arange(1, 2**problem.users)[:, None] >> np.arange(problem.users) & 1
    powers = patterns * problem.pmax_mw
    for _ in range(_WMMSE_STEPS):
        heard = powers @ z.T + sigma
        prices = powers / (heard * (heard + powers))
        costs = prices + prices @ z
        powers = np.minimum(powers / (heard * costs) ** 2, problem.pmax_mw)
    return bool(np.log2(1 + powers / (powers @ z.T + sigma)).sum(axis=1).max() >= target)


def reaches_sum_se(problem: cfbench.Problem, target: float) -> bool:
    """Tell whether the sum SE can reach `target`, by outer approximation with HiGHS.

    It takes the fixed scheme with equal weights.

    In y = log(p / pmax) and s = log SINR, tangent planes enclose what can be reached, and the
    chords between knots lie above each user's SE. Each solution adds planes and knots.
    """
    z, sigma = problem.affine(problem.candidates)
    gains = np.column_stack([z * problem.pmax_mw, sigma]) / problem.pmax_mw[:, None]
    planes = list[Floats]()
    identity = np.eye(len(z))
    alone = -np.log(gains.diagonal() + gains[:, -1])
    knots = [np.array([_SILENT, *np.arange(-4, top), top]) for top in alone]

    def cut_off(y: Floats, s: Floats) -> float:
        """Add the planes at y that s breaks, and return the sum at y."""
        heard = gains * np.exp(np.append(y, 0))
        total = heard.sum(axis=1)
        reached = y - np.log(total)
        normals = np.hstack([heard[:, :-1] / total[:, None] - identity, identity])
        planes.extend(
            np.column_stack([normals, normals @ np.append(y, reached)])[s > reached + 1e-4]
        )
        return float(_se(reached).sum())

    best = cut_off(np.zeros(len(z)), np.full(len(z), np.inf))
    while best < target:
        bound, y, s = _relaxed(np.array(planes), knots)
        if bound < target:
            return False
        # On the chords that it chose, further planes cost only linear programs.
        chords = [own[np.searchsorted(own[1:-1], x) :][:2] for own, x in zip(knots, s, strict=True)]
        for n, own in enumerate(knots):
            if np.interp(s[n], own, _se(own)) - _se(s)[n] > 2e-4 * target / len(z):
                knots[n] = np.sort(np.append(own, s[n]))
        for _ in range(_LINEAR_PROGRAMS):
            best = max(best, cut_off(y, s))
            bound, y, s = _relaxed(np.array(planes), chords)
            if bound < 0.999 * target:
                break
    return True


def _relaxed(planes: Floats, knots: list[Floats]) -> tuple[float, Floats, Floats]:
    """Maximise the sum on the chords, within the `planes` (plane, y and s and the right side).

    The unknowns are y, the share of each chord that is used, and whether a chord is used up.
    """
    users = len(knots)
    first = np.array([own[0] for own in knots])
    owners = np.concatenate([np.full(len(own) - 1, n) for n, own in enumerate(knots)])
    to_s = (owners == np.arange(users)[:, None]) * np.concatenate(list(map(np.diff, knots)))
    rises = np.concatenate([np.diff(_se(own)) for own in knots])
    followed = np.flatnonzero(owners[1:] == owners[:-1])
    shares = np.eye(len(owners))
    sizes = (users, len(owners), len(followed))
    used_up = np.eye(len(followed))
    on_y, on_s, right = np.split(planes, [users, 2 * users], axis=1)
    matrix = np.block(
        [
            [on_y, on_s @ to_s, np.zeros((len(planes), len(followed)))],
            [np.zeros((len(followed), users)), -shares[followed], used_up],
            [np.zeros((len(followed), users)), shares[followed + 1], -used_up],
        ]
    )
    sides = np.append(right[:, 0] - on_s @ first, np.zeros(2 * len(followed)))
    point = solve_program(
        np.concatenate([np.zeros(users), -rises, np.zeros(len(followed))]),
        [LinearConstraint(matrix, ub=sides)],
        bounds=(np.repeat([2 * _SILENT, 0, 0], sizes), np.repeat([0, 1, 1], sizes)),
        is_whole=np.repeat([False, False, True], sizes),
    )
    if point is None and not len(followed):
        return -np.inf, first, first
    if point is None or point.least_cost == -np.inf:
        raise RuntimeError("HiGHS has not solved a relaxation that has a solution")
    y, used, _ = np.split(point.x, np.cumsum(sizes[:2]))
    return float(_se(first).sum() - point.least_cost), y, first + to_s @ used


def _se(s: Floats) -> Floats:
    return np.asarray(np.logaddexp(0, s) / np.log(2))
