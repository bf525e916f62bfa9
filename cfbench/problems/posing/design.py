"""One drop's problem with variables of a user's own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import AnyArray, Floats, on_host, read_only
from ...core.errors import InputError, Unsupported
from ...core.keywords import unknown
from ...core.own import FunctionError, OwnFunction
from ...models.design import GivenDesign, Values, as_tensor
from ...models.model import FUNCTION, STANDARD_FUNCTION, Model
from ...models.network import FORMULA_SETTINGS, Network, changed, named_functions, overridden
from ...models.settings import SETTINGS
from ...objectives import objective_for
from ...objectives.objective import UTILITIES, Kind
from ...objectives.outcome import DesignOutcome, Outcome, uneven
from ...objectives.own import OwnObjective
from ...variables.variable import Variable
from ..base import BaseProblem, Nudge, made, objective_of, value_of, variant_of
from ..constraints.catalogue import pose_constraints
from ..constraints.own import NOISE, keeps_constraints, on_variables_alone
from ..decisions.pilots import with_pilots
from ..solution import Solution
from .assembly import checked_weights
from .design_arguments import given_design
from .downlink import EitherLink
from .inner import network_around, posed_at
from .keywords import UnknownKeyword

_FORMULA_KINDS = (Kind.LOWEST_SINR, *UTILITIES, Kind.OWN)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Design(BaseProblem):
    """One drop's problem with variables of your own, such as phases, positions, modes or beams.

    It has exactly one of `problem`, `sinr` and `se`. That function takes the variables as keywords,
    and must always give the same result for the same values.

    Args:
        variables: The kinds in `cfbench.variables`, by name.
        problem: A function that returns a `Problem` or its downlink. The objective and the floors
            are that problem's, and its powers, clusters or precoders belong to the answer too.
        sinr: A function that returns each user's SINR, (user,), linear.
        se: A function that returns each user's SE in bit/s/Hz, (user,). The SINR is 2^SE − 1.
        objective: With `sinr` or `se`: "max-min" (the default), "sum-se", "product-sinr",
            "proportional-fair", or a function(design, answer) to maximise.
        weights: With `sinr` or `se`: the users' weights in the objective, one value or (user,).
        min_se: With `sinr` or `se`: a floor in bit/s/Hz, one value or (user,).
        min_sinr_db: A floor on the SINR instead.
        prelog: With `sinr`: the factor on each user's log₂(1 + SINR).
        constraints: Functions(design, answer), each of which holds where all its entries are at
            most 0. `answer.variables` has the arrays by name.
        data: What a solver may know of the drop, by name.
        autograd: With `sinr` or `se`: every function gets PyTorch tensors, and the search takes
            their gradients. Otherwise it takes differences.

    Examples:
        >>> from cfbench.variables import Choice
        >>> gains = np.array([[1.0, 4.0], [9.0, 2.0]])  # (user, port)
        >>> design = cfbench.Design({"port": Choice(2, 2)}, sinr=lambda port: gains[[0, 1], port])
        >>> solution = cfbench.solve(design)
        >>> solution.status, solution.variables["port"].tolist()
        ('optimal', [1, 0])
    """

    _given: GivenDesign
    _inner: EitherLink | None  # its inner problem at the seeded values, if it has one

    def __init__(
        self,
        variables: Mapping[str, Variable],
        *,
        problem: Callable[..., Any] | None = None,
        sinr: Callable[..., Any] | None = None,
        se: Callable[..., Any] | None = None,
        objective: Any = None,
        weights: ArrayLike | None = None,
        min_se: ArrayLike | None = None,
        min_sinr_db: ArrayLike | None = None,
        prelog: float | None = None,
        constraints: Any = None,
        data: Mapping[str, Any] | None = None,
        autograd: bool = False,
    ) -> None:
        functions = {"problem": problem, "sinr": sinr, "se": se}
        settings = {
            "objective": objective,
            "weights": weights,
            "min_se": min_se,
            "min_sinr_db": min_sinr_db,
        }
        settings = {name: value for name, value in settings.items() if value is not None}
        if problem is not None and settings:
            raise InputError(
                f"with problem=, {next(iter(settings))} is that of the problem which the function "
                "returns; give it there"
            )
        given = given_design(variables, functions, prelog, data, autograd)
        network = network_around(given) if given.has_inner else Network(design=given, **settings)
        own = {"constraints": constraints}
        network = changed(network, own | named_functions(own))
        vars(self).update(vars(design_for(network, None)))

    @property
    def variables(self) -> Mapping[str, Variable]:
        """The kind of each variable, by name."""
        return MappingProxyType(self._given.variables)

    @property
    def data(self) -> Mapping[str, Any]:
        """What a solver may know of the drop, by name."""
        return MappingProxyType(self._given.data)

    @property
    def prelog(self) -> float:
        """The factor on each user's log₂(1 + SINR)."""
        return self._inner.prelog if self._inner else self._given.prelog

    @property
    def link(self) -> str:  # type: ignore[override]
        """The inner problem's link, or else "design"."""
        return self._inner.link if self._inner else "design"

    @property
    def scheme(self) -> str | None:
        """The scheme of an inner uplink, or else None."""
        return self._given.scheme

    @property
    def power_rule(self) -> None:
        """No rule fixes a design's own variables."""

    @property
    def _type(self) -> str:  # type: ignore[override]
        return f"{self._inner._type} design" if self._inner else "design"

    def pose(self, /, **variables: ArrayLike) -> EitherLink:
        """Return the inner problem for these values of the variables. It needs `problem=`."""
        if not self._inner:
            raise Unsupported("it asks for an inner problem, which only a design with problem= has")
        return inner_at(self, checked_values(self, variables))

    def user_sinr(self, /, **variables: ArrayLike) -> Floats:
        """Return each user's SINR for these values, (user,), linear. It needs `sinr=` or `se=`."""
        if self._inner:
            raise Unsupported("it asks for the SINRs, which belong to design.pose(...)")
        return self._given.sinr(checked_values(self, variables))

    def replace(self, **options: Any) -> "Design":
        """Return the same drop under other options.

        Args:
            **options: `objective`, `weights`, `min_se`, `min_sinr_db` or `constraints`. With
                `problem=`, any setting of the inner problem, such as `pmax_dbm`, takes the place of
                the function's own.

        Returns:
            A new design. This one stays as it is.
        """
        of_inner = (*SETTINGS, "ap_pmax_dbm", "precoding", "scheme")
        known = of_inner if self._inner else FORMULA_SETTINGS
        if others := options.keys() - {*known}:
            raise UnknownKeyword(*unknown("design keyword", min(others), known).args)
        return design_for(overridden(self._network, options | named_functions(options)), None)

    def __repr__(self) -> str:
        sizes = (f"{name} {variable.shape}" for name, variable in self.variables.items())
        return f"<Design: {', '.join(sizes)}, {self.users} users, {self.objective}>"

    def _outcome(self, user_sinr: Floats, solution: Solution) -> Outcome:
        arrays = solution.powers_mw, solution.clusters, solution.pilots
        return outcome_at(self, values_in(self, solution), user_sinr, *arrays)

    def _value(self, user_sinr: Floats, solution: Solution) -> float:
        if self._inner:
            inner = with_pilots(inner_at(self, values_in(self, solution)), solution.pilots)
            return value_of(inner, user_sinr, solution.powers_mw, solution.clusters)
        objective = objective_of(self)
        if isinstance(objective, OwnObjective):
            return float(objective.entries(self, self._outcome(user_sinr, solution)).min())
        return super()._value(user_sinr, solution)

    @property
    def _floor_rounding(self) -> float:
        """A formula's answer cannot be repaired, so its floors hold as its constraints do."""
        return super()._floor_rounding if self._inner or is_discrete(self) else NOISE

    def _nudges(self, outcome: Outcome) -> list[Nudge]:
        if is_discrete(self) and not self._inner:
            return []
        values = _values_of(outcome)
        user_sinr = on_host(outcome.user_sinr)

        def of_variable(name: str, step: float) -> Outcome:
            nudged = self.variables[name].nudged(values[name], step * uneven(values[name].shape))
            return outcome_at(self, {**values, name: nudged}, user_sinr, *outcome[2:])

        def of_rest(nudge: Nudge, step: float) -> Outcome:
            moved = nudge(step)
            return outcome_at(self, values, moved.user_sinr, moved.powers_mw, *outcome[3:])

        plain = Outcome.of(self, user_sinr, outcome.powers_mw, outcome.clusters)
        continuous = (name for name, each in self.variables.items() if not each.level_count)
        return [
            *(partial(of_variable, name) for name in continuous),
            *(partial(of_rest, nudge) for nudge in super()._nudges(plain)),
        ]

    def _extremes(self, outcome: Outcome) -> list[Outcome]:
        """Return the answer with every discrete variable at its first level, and at its last."""
        extremes = []
        for level in (0, -1):
            values = _values_of(outcome)
            for name, variable in self.variables.items():
                if count := variable.level_count:
                    values[name] = variable.decode(np.full(variable.size, level % count), np)
            extremes.append(outcome_at(self, values, on_host(outcome.user_sinr), *outcome[2:]))
        return extremes


def given_of(design: Design) -> GivenDesign:
    return design._given


def first_inner_of(design: Design) -> EitherLink | None:
    """Return the inner problem at the seeded values, or None if the design has none."""
    return design._inner


def inner_at(design: Design, values: Values) -> EitherLink:
    """Pose the inner problem, with those of the design's constraints that read its answer."""
    inner = posed_at(design._given, values)
    judging = [f for f in design.constraints if on_variables_alone(f, design, values) is None]
    if not judging:
        return inner

    def bound(own: OwnFunction) -> OwnFunction:
        def constraint(_: object, outcome: Outcome) -> Any:
            return own.function(design, outcome_at(design, values, outcome[0], *outcome[2:]))

        return OwnFunction(constraint, own.role, own.name)

    try:
        return inner.replace(constraints=[*inner.constraints, *map(bound, judging)])
    except FunctionError:
        raise
    except InputError as error:
        raise judging[0].fault(f"reads more than the variables, but {error}") from None


def is_ruled_out(design: Design, values: Values) -> bool:
    """Tell whether these values break a constraint, whatever the inner answer is."""
    entries = ((each, on_variables_alone(each, design, values)) for each in design.constraints)
    doubted = [each for each, excess in entries if excess is not None and (excess > 0).any()]
    # They read the variables alone, so any SINRs will do.
    outcome = outcome_at(design, values, np.ones(design.users))
    return not keeps_constraints(design, outcome, functions=doubted)


def is_discrete(design: Design) -> bool:
    return all(variable.level_count for variable in design.variables.values())


def values_in(design: Design, solution: Solution) -> dict[str, AnyArray]:
    return {name: solution.variables[name] for name in design.variables}


def checked_values(
    design: Design, given: Mapping[str, Any], forgives: bool = False, is_whole: bool = True
) -> dict[str, AnyArray]:
    """Hold each array to its variable's kind. Unless the answer `is_whole`, some may be missing."""
    variables = design.variables
    if others := given.keys() - variables.keys():
        raise unknown("variable", min(others), variables)
    if is_whole and (missing := [name for name in variables if name not in given]):
        raise InputError(f"the variable {missing[0]} has no value")
    return {
        name: variable.checked(given[name], name, forgives)
        for name, variable in variables.items()
        if name in given
    }


def outcome_at(
    design: Design,
    values: Mapping[str, Any],
    user_sinr: Any,
    powers_mw: Any = None,
    clusters: Any = None,
    pilots: Any = None,
) -> Outcome:
    """Return what a design's objective and constraints are called with."""
    if design._given.autograd:
        user_sinr = as_tensor(user_sinr)
        user_se = user_sinr.log1p() * (design.prelog / math.log(2))
        return DesignOutcome.alone({k: as_tensor(v) for k, v in values.items()}, user_sinr, user_se)
    outcome = DesignOutcome(*Outcome.of(design, user_sinr, powers_mw, clusters)[:-1], pilots)
    outcome.variables = {name: read_only(np.asarray(array)) for name, array in values.items()}
    return outcome


def _values_of(outcome: Outcome) -> dict[str, AnyArray]:
    return {name: on_host(array) for name, array in cast(DesignOutcome, outcome).variables.items()}


def design_for(network: Network, scheme: str | None) -> Design:
    """Build the design that a network holds, under that network's settings."""
    assert network.design
    if scheme and scheme != network.design.scheme:
        network = overridden(network, {"scheme": scheme})
    given = network.design
    assert given
    fields = {"pilots": None, "_obstacle": "", "_network": network, "_given": given}
    if not given.has_inner:
        return made(Design, fields | _of_formula(network, given))
    first = posed_at(given, given.seeded_values()) if given.overrides else given.first
    design = made(Design, fields | _around(first, network))
    for seed in (0, 1) if given.overrides or design.constraints else ():  # a conflict shows at once
        inner_at(design, given.seeded_values(seed))
    return design


def _of_formula(network: Network, given: GivenDesign) -> dict[str, Any]:
    objective = objective_for(network.objective)
    if objective.kind not in _FORMULA_KINDS:
        raise InputError(
            f"{objective.name} cannot be combined with {given.returns}=, since nothing says which "
            "variable is a power; write that objective as a function, or use problem="
        )
    users = len(given.first)
    no_terms: Any = None
    model = Model(no_terms, FUNCTION, np.ones((1, users)), stated_prelog=given.prelog)
    constraints, variant = pose_constraints(network, model, "design")
    return {
        "weights": checked_weights(1.0 if network.weights is None else network.weights, users),
        "objective": objective.label,
        "_constraints": constraints,
        "_variant": variant,
        "_inner": None,
    }


def _around(first: EitherLink, network: Network) -> dict[str, Any]:
    constraints = {"floors": first.min_sinr, "constraints": network.constraints}
    constraints = {trait: value for trait, value in constraints.items() if value is not None}
    variant = variant_of(first)
    traits = {FUNCTION, "inner", *constraints, *variant.traits & {STANDARD_FUNCTION}}
    traits |= {"own"} if network.constraints else set()
    return {
        "weights": first.weights,
        "objective": first.objective,
        "_constraints": constraints,
        "_variant": variant._replace(problem="design", traits=frozenset(traits)),
        "_inner": first,
    }
