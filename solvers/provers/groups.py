"""Groups of the users who disturb each other most, and each group's tree of boxes."""

import numpy as np

from cfbench import Solution
from cfbench.certificates.bounds.efficiency import with_utility
from cfbench.certificates.tight.groups import group_model, members_of
from cfbench.certificates.tight.menu_groups import LARGEST_GROUP, menu_rows
from cfbench.core.arrays import Floats, Ints
from cfbench.kernels.modes import run_in_best_mode
from cfbench.problems.forms.affine import Affine
from cfbench.problems.posing.user_powers import UserPowerProblem, affine_of
from cfbench.problems.proofs import Boxes, Groups, GroupTrees

from ..utility.branch_and_bound.tree import prove
from ..utility.climbing import best_of_starts

_LARGEST_WITH_TREES = 10
_BOXES = 12_000  # for each group
_TOLERANCE = 4e-3
_LEAST_POWER = 0.1  # of its limit: a user who is silent in the answer may send in a group's optimum


def groups_with_trees(problem: UserPowerProblem, answer: Solution) -> GroupTrees:
    model = affine_of(with_utility(problem))
    harm = _harm(model.z[:, None], model.sigma[:, None], problem, answer)
    labels = merged(harm, _LARGEST_WITH_TREES)
    members = members_of(labels, problem.users)
    starts = [answer.powers_mw[group] for group in members]
    models = [group_model(model, group) for group in members]
    trees = run_in_best_mode(_tree, lambda: list(map(_tree, models, starts)), is_large=lambda: True)
    return GroupTrees(labels, trees)


def groups_alone(problem: UserPowerProblem, answer: Solution) -> Groups:
    harm = _harm(*menu_rows(problem), problem, answer)
    return Groups(merged(harm, LARGEST_GROUP))


def _tree(model: Affine, start: Floats) -> Boxes:
    """Bound one group. Its powers in the answer, `start`, meet any floors."""
    best = best_of_starts(model, start if model.floors.any() else None)
    return prove(model, best, _TOLERANCE, _BOXES).proof


def _harm(z: Floats, sigma: Floats, problem: UserPowerProblem, answer: Solution) -> Floats:
    """Return the rate that each user loses to each other alone, as (user, interferer).

    `z` (user, cluster, interferer) and `sigma` (user, cluster) are the users' menus.
    """
    powers = np.maximum(answer.powers_mw, _LEAST_POWER * problem.pmax_mw)
    heard = z * powers
    own = np.einsum("ncn->nc", heard) + sigma
    alone = np.log1p(powers / own.min(axis=1))
    disturbed = np.log1p(powers[:, None] / (own[..., None] + heard).min(axis=1))
    return np.asarray(problem.weights[:, None] * (alone[:, None] - disturbed))


def merged(harm: Floats, largest: int) -> Ints:
    """Merge the two groups that harm each other most, until no two fit together."""
    between = harm + harm.T
    labels = np.arange(len(harm))
    while True:
        sizes = np.bincount(labels, minlength=len(harm))
        may_merge = np.triu(np.outer(sizes, sizes) > 0, 1) & (sizes[:, None] + sizes <= largest)
        gains = between * may_merge
        if not gains.max() > 0:
            return labels
        first, second = np.unravel_index(gains.argmax(), gains.shape)
        labels[labels == second] = first
        between[first] += between[second]
        between[:, first] += between[:, second]
