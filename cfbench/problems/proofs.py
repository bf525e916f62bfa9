"""What a solver may hand the certificate, for it to replay a bound. None of it is trusted."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..core.arrays import Complexes, Floats, Ints


class Boxes(NamedTuple):
    """A tree whose leaves cover all SINRs, whatever numbers it holds.

    Node 0 is everything. Split j cuts the node `parents[j]` in two: node 2j + 1 has the SINR of
    `users[j]` below `cuts[j]`, and node 2j + 2 has it above. Each node that is never split has a
    plane, in the order of the nodes.
    """

    parents: Ints
    users: Ints
    cuts: Floats
    powers: Floats  # (leaf, user)
    alpha: Floats  # (leaf, user)
    mu: Floats  # (leaf, shared limit)


class Relaxation(NamedTuple):
    """Under a cap, the bound is taken at these powers, with y = Gᴴw."""

    powers_mw: Floats
    w: Complexes  # (user, row)


class Tangent(NamedTuple):
    """For a concave utility, the plane is taken at these powers, with these multipliers."""

    powers_mw: Floats
    mu: Floats  # (shared limit,)
    nu: Floats  # (user,), of the floors


class Witness(NamedTuple):
    """What an ordinary problem's certificate needs of an answer in order to bound the optimum."""

    powers_mw: Any = None  # on the uplink
    multipliers: Any = None  # on the downlink
    proof: Any = None
    is_refutation: bool = False  # whether it is to show that the floors cannot be met
    links: Any = None  # on the downlink, those with power, as a boolean (AP, user) array


class Branch(NamedTuple):
    node: int
    decision: str  # "pilots" or "clusters"
    split: Any  # what that decision makes the node's children from


class Tree(NamedTuple):
    """A tree over the decisions, whose leaves cover all answers whatever numbers it holds.

    Node 0 is the whole problem, and each branch's children take the next numbers. A leaf is bounded
    by its own witness, or else by that of its nearest ancestor which has one.
    """

    branches: Sequence[Branch]
    witnesses: Mapping[int, Witness]  # by node


class Unconstrained(NamedTuple):
    """The answer without the user's constraints, whose own proof then bounds the optimum."""

    solution: Any


class EveryChoice(NamedTuple):
    """For each choice of a design's variables, the inner answer whose own proof bounds it."""

    solutions: Mapping[tuple[int, ...], Any]  # by the levels of all the variables, in one row


class ConeMultipliers(NamedTuple):
    """Under a downlink's `max_load`, the multipliers of the users' cones in `forms/cones.py`."""

    interference: Floats  # y: (row,)
    noise: Floats  # ν: (user,)


class DualUplink(NamedTuple):
    """Under a downlink's `max_cluster`, the multipliers at which each user picks its cluster."""

    powers: Floats  # q: (user,)
    prices: Floats  # λ: (AP,)


class Groups(NamedTuple):
    """Groups of an uplink's users, between which the interference is dropped."""

    labels: Ints  # (user,): the number of its group


class GroupTrees(NamedTuple):
    """Such groups, and a tree of boxes for each, by the groups' rising numbers."""

    labels: Ints
    trees: Sequence[Boxes]


class ApPrices(NamedTuple):
    """For the downlink's sum SE, the prices of `certificates/tight/ap_prices.py`."""

    theta: Floats  # (level, near AP, user)
    psi: Floats  # (level, AP)
    alpha: Floats  # (interval, user)
    beta: Floats  # (interval, user)


TightProof = ApPrices | ConeMultipliers | DualUplink | Groups | GroupTrees
Proof = Boxes | Relaxation | Tangent | Tree | Unconstrained | EveryChoice | TightProof
