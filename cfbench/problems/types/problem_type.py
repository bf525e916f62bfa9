"""What a type of problem declares. Runs, storage, `export`, `check` and reports work from this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from ...core.arrays import AnyArray
from ...models.network import Network
from ..base import BaseProblem
from ..evaluated import Evaluated
from ..solution import SINR_TOLERANCE, Solution

P = TypeVar("P", bound=BaseProblem)
Columns = dict[str, Any]  # some of a result row

TERM_NAMES = ("term_a", "term_c", "term_d", "term_v")  # in an export, and for a MATLAB solver


class AnswerArray(NamedTuple):
    """One array of an answer. Rows, exports, `check` and MATLAB know it only from this."""

    name: str
    axes: dict[str, int]  # their names and lengths; an axis "user" comes last
    dtype: type
    unit: str = ""
    aliases: tuple[str, ...] = ()  # its other names in a user's file
    exported_as: str = ""  # where its name is taken by one of the problem's own arrays
    # If the best one follows from the other arrays: how, from the problem and the answer. Rows then
    # hold the array only where it is not that one.
    best: Callable[[Any, Solution], AnyArray | None] | None = None
    is_redundant: bool = False  # an answer may hold it, but it says nothing that the others do not
    is_variable: bool = False  # a user has named it, so its name says nothing of what it is

    @property
    def export_name(self) -> str:
        return self.exported_as or self.name


class Forgiven(NamedTuple):
    """An answer without its solver's noise."""

    solution: Solution
    excess: float = 1.0  # the factor by which its powers were scaled down


@dataclass(frozen=True, kw_only=True)
class ProblemType(Generic[P]):
    """A type needs only the fields without a default. `tests/invented_type.py` is an example."""

    name: str
    selected_by: dict[str, str]  # the fields of a `Network` that ask for it
    # Pose a network, under a scheme if it takes one. Refuse any constraint that is not posed.
    build: Callable[[Network, str | None], P]
    arrays: Callable[[P], tuple[AnswerArray, ...]]  # the first alone is a complete answer
    attributes: tuple[str, ...]  # what a `Batch` stacks, and a MATLAB solver gets as fields
    # Recompute the SINRs without any solver, or raise ValueError if the answer is malformed. The
    # number is the budget of one user's search of a long menu.
    evaluate: Callable[[P, Solution, int], Evaluated]

    further_fields: Callable[[P], dict[str, Any]] = lambda _: {}  # for a MATLAB solver
    options: tuple[str, ...] = ()  # those of the shared options that not every type takes
    tolerance: float = SINR_TOLERANCE  # the gap that counts as optimal for max-min

    # The steps before the certificate, in their order.
    # The problem that an answer poses, as with its own pilots. The later steps get this one.
    posed_by: Callable[[P, Solution], P] = lambda problem, _: problem
    fill_in: Callable[[P, Solution], Solution] = lambda _, solution: solution  # it may solve
    forgive: Callable[[P, Solution], Forgiven] = lambda _, solution: Forgiven(solution)
    # An answer nearby that meets the floors, or None if there is none.
    raised_to_floors: Callable[[P, Evaluated], Evaluated | None] = lambda *_: None

    # What rows and exports hold beside the answer's arrays. The columns are those of `rows.py`.
    reported: Callable[[P], tuple[AnswerArray, ...]] = lambda _: ()  # `evaluate` adds these arrays
    problem_columns: Callable[[P], Columns] = lambda _: {}
    answer_columns: Callable[[P, Evaluated], Columns] = lambda *_: {}
    # How an optimal answer compares with the reference, where the optimum is unique.
    agreement: Callable[[P, Evaluated, Evaluated], Columns] = lambda *_: {}
    terms: Callable[[P], Sequence[AnyArray]] | None = None  # a, c, d and perhaps v, as dense arrays
    has_array_columns: bool = False  # for powers, clusters, precoders and pilots; else `variables`
    has_link_powers: bool = False  # its powers are (AP, user), and its proofs are `Multipliers`

    # What a run needs in order to plan its work, and to time only the solvers.
    prepare: Callable[[P], object] = lambda _: None  # do what the first solver would be timed on
    plain_seconds: Callable[[P], float] = lambda _: 0.0  # of the default solver in NumPy
    held_bytes: Callable[[P], int] = lambda _: 0
    miniature: Callable[[P], BaseProblem] = lambda problem: problem  # it runs the same code
    sibling: Callable[[P], P] | None = None  # another of its size, to warm up a user's solver on
