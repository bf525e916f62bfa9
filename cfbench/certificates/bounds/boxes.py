"""Replay a branch and bound over boxes of SINRs, for a convex f, in plain NumPy."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...objectives.objective import Kind, Utility
from ...problems.base import utility_of
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ...problems.forms.affine import Affine
from ...problems.posing.user_powers import UserPowerProblem, affine_of
from ...problems.proofs import Boxes
from .bound import ORDINARY, Bound
from .planes import plane_at

EASED = 1 - 1e-9  # lower ends are eased by this factor, so that rounding cannot close a box
_BATCH_NUMBERS = 2**17


def replayed_boxes(model: Affine, f: Utility, proof: Any) -> float:
    """Return the highest bound of any leaf, or infinity if `proof` is malformed."""
    try:
        tree = Boxes(*map(np.asarray, proof))
        low, high = _leaves(tree, model.floors)
        shapes = low.shape, low.shape, (len(low), len(model.shares))
        parts = [np.reshape(a, s).astype(float) for a, s in zip(tree[3:], shapes, strict=True)]
    except (TypeError, ValueError, IndexError):
        return np.inf
    if not (len(tree.parents) or model.floors.any()):  # it says no more than each user alone does
        return np.inf
    step = _BATCH_NUMBERS // model.z.size + 1
    total = 0.0
    with np.errstate(all="ignore"):
        for some in (slice(first, first + step) for first in range(0, len(low), step)):
            ends = np.log([low[some], np.fmin(high[some], reachable(model, low[some]))])
            normal, offset = plane_at(model, *(part[some] for part in parts))
            # w f(s) − normal · s is convex, so it is highest at one end.
            above = model.weights * f.of(ends) - np.where(normal == 0, 0, normal * ends)
            bounds = np.fmin(offset + above.max(axis=0).sum(axis=1), f.of(ends[1]) @ model.weights)
            is_empty = (ends[1] < ends[0]).any(axis=1)
            total = np.max(bounds[~is_empty], initial=total)
    return f.value(float(total), model.weights.sum()) if total >= 0 else np.inf


def _leaves(tree: Boxes, floors: Floats) -> tuple[Floats, Floats]:
    """Return the leaves' lower and upper SINRs, each (leaf, user), from the floors upwards."""
    users = len(floors)
    if any(each.size and each.dtype.kind not in "iu" for each in (tree.parents, tree.users)):
        raise ValueError("a split names one node and one user")
    nodes = 2 * len(tree.parents) + 1
    low = np.zeros((nodes, users))
    high = np.full((nodes, users), np.inf)
    is_leaf = [True] * nodes
    low[0] = floors
    splits = zip(tree.parents.tolist(), tree.users.tolist(), tree.cuts.tolist(), strict=True)
    for j, (parent, user, cut) in enumerate(splits):
        below = 2 * j + 1
        above = 2 * j + 2
        if not (0 <= parent < below and 0 <= cut < np.inf):
            raise ValueError("no tree")
        low[below] = low[above] = low[parent]
        high[below] = high[above] = high[parent]
        high[below, user] = min(cut, high[parent, user])
        low[above, user] = max(cut, low[parent, user])
        is_leaf[parent] = False
    return low[is_leaf], high[is_leaf]


def reachable(model: Affine, low: Floats) -> Floats:
    """Return each user's highest SINR while the others hold `low`, as (box, user).

    It is 0 if they cannot hold that.

    With M = (I − ΓZ)⁻¹, the least powers that reach Γ = diag(low) are MΓσ. From there, user n gains
    along column n of M, until a limit is met.
    """
    target = low * EASED
    users = np.arange(low.shape[1])
    m = np.eye(len(users)) - target[..., None] * model.z
    is_stable = np.ones(len(low), dtype=bool)
    for k in users:  # Gauss-Jordan needs no row exchanges here, and keeps the small entries exact
        pivot = m[:, k, k].copy()
        column = m[:, :, k].copy()
        is_stable &= pivot > 0
        m[:, :, k] = 0
        m[:, k, k] = 1
        column[:, k] = 0
        m[:, k] /= pivot[:, None]
        m -= column[..., None] * m[:, None, k]
    least = (m @ (target * model.sigma)[..., None])[..., 0]
    limits = np.vstack([np.diag(1 / model.pmax), model.shares])
    spare_load = 1 - least @ limits.T
    step = 1 / (np.abs(limits @ m) / spare_load[..., None]).max(axis=1)
    own = least + step * m[:, users, users]
    added = step * (model.z.T * m).sum(axis=1)
    sinr = own / (least @ model.z.T + model.sigma + added) / EASED
    return np.where((is_stable & (spare_load > 0).all(axis=1))[:, None], sinr, 0.0)


def _tree_bound(problem: UserPowerProblem, answer: Evaluated) -> float:
    if answer.solution.proof is None:
        return np.inf
    return replayed_boxes(affine_of(problem), utility_of(problem), answer.solution.proof)


BOX_TREE = Bound(
    "the bound of the tree of boxes",
    _tree_bound,
    Cases(("uplink",), (Kind.SUM_RATE,), ORDINARY, ("affine",)),
)
