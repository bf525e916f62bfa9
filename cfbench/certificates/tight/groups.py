"""The sum SE with one power for each user and nothing else to choose: the bounds of groups.

No user loses if the interference between groups of users is dropped, nor if each group has any
shared limits to itself. A group is then a small problem of its own, which a tree of boxes bounds.
"""

import numpy as np

from ...core.arrays import Ints
from ...objectives.objective import Kind
from ...objectives.sum_se import SUM_RATE
from ...problems.declarations.cases import Cases
from ...problems.forms.affine import Affine
from ...problems.posing.user_powers import UserPowerProblem, affine_of
from ...problems.proofs import GroupTrees
from ..bounds.bound import ORDINARY
from ..bounds.boxes import replayed_boxes
from ..bounds.efficiency import value_from, with_utility
from .tight_bound import LEAST_GAP, TightBound


def members_of(labels: Ints, users: int) -> list[Ints]:
    """List each group's users, by the groups' rising numbers. Every user is in exactly one."""
    labels = np.asarray(labels)
    if labels.shape != (users,) or labels.dtype.kind not in "iu":
        raise ValueError("each user needs the number of one group")
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def group_model(model: Affine, members: Ints) -> Affine:
    """Return the problem of these users while all others are silent."""
    shares = model.shares[:, members]
    can_bind = shares @ model.pmax[members] > 1
    return Affine(
        model.z[np.ix_(members, members)],
        model.sigma[members],
        model.pmax[members],
        np.ascontiguousarray(shares[can_bind]),
        model.weights[members],
        model.floors[members],
    )


def _bound(problem: UserPowerProblem, proof: GroupTrees) -> float:
    model = affine_of(with_utility(problem))
    total = 0.0
    for members, tree in zip(members_of(proof.labels, problem.users), proof.trees, strict=True):
        group = group_model(model, members)
        alone = float(group.weights @ SUM_RATE.of(np.log(group.alone())))
        total += min(alone, replayed_boxes(group, SUM_RATE, tree))
    return value_from(problem, total)


GROUPS = TightBound(
    "the sum of the groups' trees of boxes",
    "groups",
    GroupTrees,
    _bound,
    Cases(("uplink",), (Kind.SUM_RATE, Kind.EFFICIENCY), (*ORDINARY, "constraints"), ("affine",)),
    least_gap=LEAST_GAP,
    has_kernels=True,
)
