"""What a solver may hand the certificate, for it to replay a bound. None of it is trusted."""

from collections.abc import Sequence
from typing import NamedTuple

from ...core.arrays import Complexes, Floats, Ints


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


class Branch(NamedTuple):
    """An AP with room for k more users, and k + 1 users. One of them cannot be served by it."""

    node: int
    ap: int
    users: tuple[int, ...]


class Branches(NamedTuple):
    """Node 0 is the whole problem, and each branch's children take the next numbers."""

    branches: Sequence[Branch]
    powers: Floats  # (leaf, user), for the nodes without a branch, in their order


class Relaxation(NamedTuple):
    """Under a cap, the bound is taken at these powers, with y = Gᴴw."""

    powers_mw: Floats
    w: Complexes  # (user, row)


class PilotTree(NamedTuple):
    """A tree whose leaves cover all assignments of pilots, whatever numbers it holds.

    In node 0 no user has a pilot. Branch j gives `users[j]` each pilot that the node `nodes[j]`
    uses, and a new one if any is left; those children take the next numbers.
    """

    nodes: Sequence[int]
    users: Sequence[int]
    points: Floats  # for each node without a branch: the powers, or a downlink's q and λ


Proof = Boxes | Branches | Relaxation | PilotTree
