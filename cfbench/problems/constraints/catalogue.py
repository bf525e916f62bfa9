"""Every constraint, in the order in which an answer is checked."""

from functools import cache
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...models.model import FUNCTIONS, Model
from ...models.network import Network
from ...objectives import objective_for
from ...objectives.objective import CONSUMING, Kind
from ..base import BaseProblem, variant_of
from ..declarations.conflicts import first_conflict
from ..declarations.variant import LINK_COSTS, LINK_LIMITS, Variant
from ..evaluated import Evaluated
from .constraint import Constraint
from .floors import FLOORS
from .link_costs import AP_SLEEP, LINK_W
from .link_limits import MAX_AWAKE, MAX_CLUSTER, MAX_LOAD, MIN_CLUSTER
from .own import OWN
from .pilots import CHOOSE_PILOTS
from .power_limits import APS_POWER, SHARED_POWER, USERS_POWER
from .power_rule import POWER_RULE


def _check_inner(_design: BaseProblem, answer: Evaluated) -> None:
    """Hold a design's answer to the constraints of the problem that its variables pose."""
    assert answer.inner
    check_all(answer.inner, answer)


CONSTRAINTS = (
    *(USERS_POWER, SHARED_POWER, APS_POWER, CHOOSE_PILOTS),
    *(MAX_LOAD, MAX_CLUSTER, MIN_CLUSTER, MAX_AWAKE, AP_SLEEP, LINK_W, POWER_RULE),
    Constraint(trait="inner", check=_check_inner),
    *(FLOORS, OWN),  # last, since an answer is in outage only if it keeps all the others
)
CONFLICTS = tuple(conflict for each in CONSTRAINTS for conflict in each.conflicts)
_POSED = tuple((each.trait, each.pose) for each in CONSTRAINTS if each.pose)
_ON_LINKS = frozenset((*LINK_LIMITS, *LINK_COSTS, "power_rule"))


class Posed(NamedTuple):
    values: dict[str, Any]  # by trait
    variant: Variant


def pose_constraints(network: Network, model: Model, problem: str, *features: str) -> Posed:
    """Check the options of every constraint, and refuse those that conflict.

    `problem` is the name of the problem's type. `features` are its scheme, its combining and its
    trait "affine", where it has them.
    """
    values = {trait: value for trait, pose in _POSED if (value := pose(network, model)) is not None}
    objective = objective_for(network.objective)
    variant = _variant(
        problem, objective.name, objective.kind, model.structure, (*values,), features
    )
    return Posed(values, variant)


@cache
def _variant(
    problem: str,
    objective: str,
    kind: Kind,
    structure: str,
    limits: tuple[str, ...],
    more: tuple[str, ...],
) -> Variant:
    if message := first_conflict(CONFLICTS, {problem, kind, structure, *limits, *more}):
        raise InputError(message)
    traits = {structure, *limits, *({"affine"} & {*more})}
    if traits & _ON_LINKS or (kind == Kind.CONSUMPTION and structure not in FUNCTIONS):
        traits.add("links")
    if traits & {"links", "choose_pilots"}:
        traits.add("decisions")
    if kind == Kind.OWN or "constraints" in traits:
        traits.add("own")
    return Variant(problem, objective, kind, frozenset(traits))


@cache
def constraints_of(variant: Variant) -> tuple[Constraint, ...]:
    return tuple(each for each in CONSTRAINTS if each.applies_to(variant))


def check_all(problem: BaseProblem, answer: Evaluated) -> None:
    """Raise InputError if the answer breaks a constraint. A missed floor raises `Outage`."""
    for constraint in constraints_of(variant_of(problem)):
        if constraint.check:
            constraint.check(problem, answer)


def chooses_links(network: Network) -> bool:
    """Tell whether a network's settings need the exhaustive scheme."""
    is_limited = any(getattr(network, n) is not None for n in LINK_LIMITS if n != "max_cluster")
    has_estimates = network.combining == "mmse" and (
        network.model == "statistical" or network.estimates is not None
    )
    has_costs = objective_for(network.objective).kind in CONSUMING and any(
        getattr(network, n) for n in LINK_COSTS
    )
    return is_limited or has_costs or (has_estimates and network.max_cluster is not None)
