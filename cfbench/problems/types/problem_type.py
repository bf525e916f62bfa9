"""What a type of problem declares. Runs, storage, `export`, `check` and reports work from this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ...core.arrays import AnyArray, Floats, numbers
from ...models.network import Network
from ..evaluated import Evaluated
from ..solution import Solution

P = TypeVar("P")
Columns = dict[str, Any]  # some of a result row

TERM_NAMES = ("term_a", "term_c", "term_d", "term_v")  # in an export, and for a MATLAB solver

SHARED_ATTRIBUTES = (
    *("gains", "candidates", "weights", "pilots", "h", "noise_mw"),
    *(
        "antennas",
        "pilot_length",
        "pilot_dbm",
        "prelog",
        "min_sinr",
        "min_sinr_db",
        "min_se",
        "choose_pilots",
    ),
    *("max_load", "min_cluster", "max_awake", "power_rule", "ap_sleep", "sleep_w", "link_w"),
)

# A numerical solver's noise is not infeasibility. Both are shares of a power limit.
NEGLIGIBLE = 1e-6  # a power this small may be negative, or off the candidates
MOST_EXCESS = 1e-3  # an answer this far over a limit is scaled back


class AnswerArray(NamedTuple):
    """One array of an answer, named as in `Solution`."""

    name: str
    axes: tuple[str, ...]  # the user comes last
    dtype: type


CLUSTERS = AnswerArray("clusters", ("ap", "user"), bool)


def with_any_pilots(problem: Any, *arrays: AnswerArray) -> tuple[AnswerArray, ...]:
    return (*arrays, AnswerArray("pilots", ("user",), int)) if problem.choose_pilots else arrays


class Forgiven(NamedTuple):
    """An answer without its solver's noise."""

    solution: Solution
    excess: float = 1.0  # the factor by which its powers were scaled down


@dataclass(frozen=True, kw_only=True)
class ProblemType(Generic[P]):
    name: str
    selected_by: dict[str, str]  # the fields of a `Network` that ask for it
    options: tuple[str, ...]  # those that not every type takes
    tolerance: float  # the gap that counts as optimal for max-min
    arrays: Callable[[P], tuple[AnswerArray, ...]]  # the first alone is a complete answer
    power_axes: tuple[str, ...]
    limits_mw: Callable[[P], Floats]

    attributes: tuple[str, ...]  # what a `Batch` stacks, and a MATLAB solver gets as fields
    terms: Callable[[P], Sequence[AnyArray]] | None  # a, c, d and perhaps v, as dense arrays

    prepare: Callable[[P], object]  # does now what would otherwise be on the first solver's time
    build: Callable[[Any, Network], P]  # from the network's uplink problem
    fill_in: Callable[[P, Solution], Solution]  # what only a solver can give an answer
    # Both raise ValueError if the answer is malformed. The number is a search's budget.
    forgive: Callable[[P, Solution], Forgiven]
    evaluate: Callable[[P, Solution, int], Evaluated]
    # An answer nearby that meets the floors, or None if there is none.
    raised_to_floors: Callable[[P, Evaluated], Evaluated | None]
    # Optional: how an optimal answer compares with the reference, where the optimum is unique.
    agreement: Callable[[P, Evaluated, Evaluated], Columns] | None = None


def scaled_back(load: float) -> float:
    """What to divide all powers by, given the highest share of a limit that they use.

    Less power for everyone lowers every SINR, so this cannot flatter an answer.
    """
    return load if 1 + 1e-12 < load <= 1 + MOST_EXCESS else 1.0


def without_noise(powers_mw: Any, allowed: Any, limits_mw: Floats, shape: tuple[int, ...]) -> Any:
    """Powers of negligible size count as 0 where they are negative, or not `allowed`."""
    powers = np.array(numbers(powers_mw, "powers_mw"), np.float64)
    if powers.shape == shape:
        stray = (powers < 0) | np.logical_not(allowed)
        powers[stray & (np.abs(powers) < NEGLIGIBLE * limits_mw)] = 0.0
    return powers
