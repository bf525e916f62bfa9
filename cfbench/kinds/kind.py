"""The seam between a kind of problem and the layers that judge, store and show its answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..basics.arrays import AnyArray, Bools, Floats
from ..certificates.certificate import Certificate
from ..networks.network import Network
from ..problems.solution import Solution
from ..problems.uplink import Problem

P = TypeVar("P")
SINGLE_PRECISION = 1 + 1e-6  # a limit that was rounded to single precision can be this far over
Columns = dict[str, Any]  # some of a result row


@dataclass(frozen=True)
class Answer:
    """A feasible answer, with what the certificate says of it."""

    powers_mw: Floats  # with the kind's `power_axes`
    clusters: Bools  # (AP, user)
    certificate: Certificate
    multipliers: Floats | None = None  # the users', and then the APs'


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[P]):
    default_solver: str
    exact_solvers: tuple[str, ...]
    iterative_solvers: tuple[str, ...]  # those whose convergence is drawn
    libraries: tuple[str, ...] = ()  # with a BLAS of their own, which the default solver uses
    power_axes: tuple[str, ...]  # of an answer; the user comes last
    tolerance: float  # optimal SINRs agree to within this, relative

    # From a network's uplink problem to one of this kind.
    pose: Callable[[Problem, Network], P]
    # And back: a network that poses it, and its scheme if it has one.
    unpose: Callable[[P], tuple[Network, str | None]]
    # The numbers that make up its SINRs.
    terms: Callable[[P], Sequence[Any]]
    # As `cfbench.certify`: powers, clusters, budget and multipliers.
    certify: Callable[[P, Any, Any, int, Any], Certificate]
    # Certify an answer, with the allowance for single precision. Raises ValueError if infeasible.
    examine: Callable[[P, Solution], Answer]
    # The same for many at once, sooner. None for each that is left to `examine`.
    examine_many: Callable[[Sequence[P], Sequence[Solution]], Sequence[Answer | None]]
    # How an optimal answer compares with the reference, its SINR aside.
    agreement: Callable[[P, Answer, Answer], Columns]
    # The power limits in mW, on the first of `power_axes`.
    limits: Callable[[P], Floats]
    # The columns that describe the problem.
    heading: Callable[[P], Columns]
    # What an export holds of a row besides its SINR, powers and clusters.
    exported: Callable[[P, Columns], dict[str, AnyArray]]
    # A problem of the same size with other limits, and one that is tiny but runs the same code.
    variant: Callable[[P], P]
    miniature: Callable[[P], P]
    # Compile what the problem's own methods need.
    load_kernels: Callable[[P], object]
