"""The paper's Proposition 3.

`proposition_3` is the statement. `spectral` gets the same answer with pruning, with a rule for
ties, and with powers that keep their digits at any SNR.
"""

import contextlib
import itertools

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats, Ints
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.forms.limits import Limits
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ..declaring import solves
from ..numerics.noda import inverse_step
from .assignments import MAX_ASSIGNMENTS, OutOfSteps, Steps, cheapest, listed_menus, walk
from .menus import Menus

_TIE = 1e-12  # spectral radii this close are equal
_SHIFT = 1e-9  # keeps λI − Z clear of singular, however high the SNR
_BATCH_ENTRIES = 2**22


def proposition_3(menus: Menus, limits: Limits) -> tuple[float, Floats, Ints]:
    """Return the SINR, the powers and the assignment, word for word as the paper states them."""
    least = np.inf
    for clusters in itertools.product(*map(range, menus.starts[:-1], menus.starts[1:])):
        z = menus.rows[[*clusters]]
        sigma = menus.noise[[*clusters]]
        # Equation (16): the max over j of ρ(Z + σ e_jᵀ / pmax_j).
        radius = max(_radius(z + np.outer(sigma, row)) for row in limits.matrix())
        if radius < least:  # equation (17): the min over the assignments
            least = float(radius)
            best = np.array(clusters)
    shifted = least * np.eye(len(best)) - menus.rows[best]
    return 1 / least, np.linalg.solve(shifted, menus.noise[best]), best  # equation (18)


@solves(Cases(("uplink",), limits=("shares", "max_load")), exact=2)
def spectral(
    problem: UserPowerProblem,
    *,
    prune: bool = True,
    max_assignments: int = MAX_ASSIGNMENTS,
    max_iter: int | None = None,
) -> Solution:
    """Apply the paper's Proposition 3: the least spectral radius of any assignment.

    1 / SINR = min over assignments of max_j ρ(Z + σ e_jᵀ / pmax_j), and the powers are its
    eigenvector. One assignment costs O(N⁴), and their number is the product of the menus' sizes.

    prune: false lists every assignment
    max_assignments: skip a problem that has more
    max_iter: the most assignments, whole or partial, to evaluate
    """
    menus = listed_menus(problem, max_assignments)
    steps = Steps(max_iter)
    limits = limits_of(problem)
    powers = limits.scaled_to_limit(menus.noise[menus.starts[1:] - 1])
    best = menus.first(powers)
    finished = False
    radii = _radii(menus, best)

    def cost(z: Floats, sigma: Floats) -> Floats:
        """Bound each radius from below by one j: that of the best assignment, which does well."""
        steps.take(len(z))
        return _radius(z + sigma[..., None] * limits.matrix()[radii.argmax()])

    def ceiling() -> float:
        return float(radii.max()) * (1 - _TIE)

    with contextlib.suppress(OutOfSteps):
        if len(menus.rows) > problem.users:
            powers = _eigenvector(menus, best, radii.max())
            for assignment, _ in walk(menus, cost, ceiling, prune, powers):
                other_radii = _radii(menus, assignment)
                if other_radii.max() < ceiling():  # equations (16) and (17)
                    best = assignment
                    radii = other_radii
            best = _least_powers_among_ties(menus, best, radii.max(), prune, steps)
        finished = True
    powers = _eigenvector(menus, best, radii.max())
    return menus.solution(best, powers, finished, max(steps.taken, 1))


def _radius(matrices: Floats) -> Floats:
    return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=-1))


def _radii(menus: Menus, assignment: Ints) -> Floats:
    """Return ρ(Z + σ e_jᵀ / pmax_j) for every j. A shared limit has its row of shares for e_jᵀ."""
    z = menus.rows[assignment]
    sigma = menus.noise[assignment]
    columns = limits_of(menus.problem).matrix()
    stride = max(1, _BATCH_ENTRIES // z.size)
    batches = (columns[j : j + stride, None, :] for j in range(0, len(columns), stride))
    return np.concatenate([_radius(z + sigma[:, None] * batch) for batch in batches])


def _eigenvector(menus: Menus, assignment: Ints, radius: float) -> Floats:
    """Find the powers by inverse iteration, from the closed form (λI − Z)⁻¹σ of equation (18).

    The closed form alone turns rounding in λ into large errors in the powers.
    """
    limits = limits_of(menus.problem)
    sigma = menus.noise[assignment]
    powers = sigma
    for shift in (1e-3, 1e-6, _SHIFT, _SHIFT):
        stepped = inverse_step(menus.rows[assignment], sigma, powers, limits, radius * (1 + shift))
        if stepped is None:
            break  # λ is less exact than this shift
        powers = stepped
    return limits.scaled_to_limit(powers)


def _least_powers_among_ties(
    menus: Menus, best: Ints, radius: float, prune: bool, steps: Steps
) -> Ints:
    """Return the assignment with the least powers, among those that have this radius.

    A user who disturbs nobody has no say in the radius, so it gets its most frugal cluster.
    """
    powers = _eigenvector(menus, best, radius)
    if menus.is_best(best, powers):
        return best
    shifted = radius * (1 + _SHIFT) * np.eye(len(powers))

    def total_power(z: Floats, sigma: Floats) -> Floats:
        """Add up the powers in units of `powers`, in which `best` itself gives all ones."""
        steps.take(len(z))
        sides = (sigma / powers + radius * _SHIFT)[..., None]
        x = np.linalg.solve(shifted - z * powers / powers[:, None], sides)[..., 0]
        return np.where(((x > 0) & (x < 1 + 1e-4)).all(axis=1), x.sum(axis=1), np.inf)

    return cheapest(menus, total_power, best, prune, powers)
