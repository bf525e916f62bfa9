"""What designs declare. There is one type for formulas, and one around each type of link."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...models.design import at
from ...variables import Choice
from ..base import has_user_powers, network_of
from ..constraints.constraint import Outage
from ..default_solvers import by_default
from ..evaluated import Evaluated
from ..posing.design import (
    Design,
    checked_values,
    design_for,
    first_inner_of,
    given_of,
    inner_at,
    values_in,
)
from ..posing.downlink import EitherLink
from ..solution import ATTRIBUTES, Solution, amended, array_in, arrays_in, names_in, with_arrays
from .problem_type import AnswerArray, Columns, Forgiven, ProblemType

LinkType = ProblemType[Any]


def _own_arrays(design: Design) -> tuple[AnswerArray, ...]:
    return tuple(
        AnswerArray(
            name,
            {f"{name} {axis}": length for axis, length in enumerate(variable.shape)},
            variable.dtype,
            is_variable=True,
        )
        for name, variable in design.variables.items()
    )


def _with_variables(design: Design, solution: Solution, **how: bool) -> Solution:
    """Check an answer's own arrays, and put them among its `variables`, whatever their names."""
    given = {name: array_in(solution, name) for name in design.variables}
    values = checked_values(design, {k: v for k, v in given.items() if v is not None}, **how)
    cleared = {name: None for name in ATTRIBUTES if name in design.variables}
    solution = amended(solution, variables=values, **cleared)
    if not first_inner_of(design) and (others := {*names_in(solution)} - values.keys()):
        raise InputError(f"the answer holds {min(others)}, which is no variable of the design")
    return solution


def _with_every_variable(design: Design, solution: Solution) -> Solution:
    """Have the search find the variables that an answer leaves out."""
    held = _with_variables(design, solution, forgives=True, is_whole=False)
    if held.variables.keys() == design.variables.keys():
        return solution
    found = by_default(design, given=arrays_in(held))
    return with_arrays(amended(held, multipliers=found.multipliers), arrays_in(found))


def _forgive(design: Design, solution: Solution) -> Forgiven:
    """Take out a solver's noise. The SINR that it states may then be off by a little."""
    forgiven = _with_variables(design, solution, forgives=True)
    pairs = ((array_in(solution, name), array) for name, array in forgiven.variables.items())
    is_same = all(np.array_equal(np.ravel(before), now.ravel()) for before, now in pairs)
    return Forgiven(forgiven, 1.0 if is_same else 1.01)


def _evaluate(design: Design, solution: Solution, budget: int) -> Evaluated:
    solution = _with_variables(design, solution)
    given = given_of(design)
    user_sinr = given.sinr(solution.variables)
    given.function.check_repeated(user_sinr, given.sinr(solution.variables))
    return Evaluated(solution, user_sinr, budget)


def _miniature(inner: EitherLink | None) -> Design:
    """Return a design with a single choice, whose function is none of the user's."""
    if inner is None:
        return Design({"only": Choice(1, 1)}, sinr=lambda only: only + 1.0)
    return Design({"only": Choice(1, 1)}, problem=lambda only: inner)


def _held_bytes(design: Design) -> int:
    """Count the data, and a megabyte for whatever else the function holds."""
    return 2**20 + sum(getattr(each, "nbytes", 0) for each in design.data.values())


def _solver_fields(design: Design) -> dict[str, Any]:
    kinds = {
        name: {"kind": type(variable).__name__} | vars(variable)
        for name, variable in design.variables.items()
    }
    return {"variables": kinds, **design.data}


FORMULA: ProblemType[Design] = ProblemType(
    name="design",
    selected_by={},
    build=design_for,
    arrays=_own_arrays,
    attributes=("weights", "prelog", "min_sinr", "min_sinr_db", "min_se"),
    further_fields=_solver_fields,
    fill_in=_with_every_variable,
    forgive=_forgive,
    evaluate=_evaluate,
    problem_columns=lambda design: {"model": f"{given_of(design).returns} design"},
    held_bytes=_held_bytes,
    miniature=lambda _: _miniature(None),
)


def _first(design: Design) -> EitherLink:
    inner = first_inner_of(design)
    assert inner
    return inner


def _posed(link: LinkType, design: Design, solution: Solution) -> Any:
    """Return the inner problem that a whole answer poses, with its variables and its pilots."""
    return link.posed_by(inner_at(design, values_in(design, solution)), solution)


def _inner_arrays(link: LinkType, design: Design) -> tuple[AnswerArray, ...]:
    def best(array: AnswerArray, design: Design, solution: Solution) -> Any:
        assert array.best
        return array.best(_posed(link, design, solution), solution)

    return tuple(
        array._replace(best=partial(best, array)) if array.best else array
        for array in link.arrays(_first(design))
    )


def inner_answer(link: LinkType, inner: EitherLink, held: Solution, quickly: bool) -> Solution:
    """Give the inner arrays that an answer has `held` the best of the rest.

    Without any, it is the default solver's answer, with its status and its proof.
    """
    if not any(name in ATTRIBUTES for name in names_in(held)):
        return by_default(inner, quickly)
    posed = link.posed_by(inner, held)
    whole = link.fill_in(posed, held)
    return amended(whole, status="feasible", pilots=posed.pilots if inner.choose_pilots else None)


def _fill_in(link: LinkType, design: Design, solution: Solution) -> Solution:
    solution = _with_every_variable(design, solution)
    values = _with_variables(design, solution, forgives=True).variables
    found = inner_answer(link, inner_at(design, values), solution, quickly=False)
    whole = amended(
        solution,
        multipliers=found.multipliers,
        **{name: getattr(found, name) for name in ATTRIBUTES},
    )
    if found.status == "infeasible":
        raise Outage(
            f"the problem that {given_of(design).function} returns {at(values)} has no answer, "
            "since its floors cannot be met",
            _evaluate_inner(link, design, amended(whole, variables=values), 0),
        )
    return whole


def _forgive_inner(link: LinkType, design: Design, solution: Solution) -> Forgiven:
    outer = _forgive(design, solution)
    inner = link.forgive(_posed(link, design, outer.solution), outer.solution)
    return Forgiven(inner.solution, outer.excess * inner.excess)


def _evaluate_inner(link: LinkType, design: Design, solution: Solution, budget: int) -> Evaluated:
    solution = _with_variables(design, solution)
    posed = _posed(link, design, solution)
    answer = link.evaluate(posed, solution, budget)
    again = link.evaluate(_posed(link, design, solution), solution, budget)
    given_of(design).function.check_repeated(answer.user_sinr, again.user_sinr)
    return answer._replace(inner=posed)


def _raised_to_floors(link: LinkType, design: Design, answer: Evaluated) -> Evaluated | None:
    return link.raised_to_floors(_posed(link, design, answer.solution), answer)


def _answer_columns(link: LinkType, design: Design, answer: Evaluated) -> Columns:
    """Describe the answer's own problem too, since the variables may decide its settings."""
    posed = _posed(link, design, answer.solution)
    noise = {} if posed.noise_mw is None else {"noise_dbm": float(network_of(posed).noise_dbm)}
    return link.problem_columns(posed) | noise | link.answer_columns(posed, answer)


def _plain_seconds(link: LinkType, design: Design) -> float:
    """Estimate a listing's time, or else a search's.

    Its effort counts on the kernels, which it can do without only while it climbs over an uplink.
    """
    inner = _first(design)
    has_levels = any(each.level_count for each in design.variables.values())
    searching = 10.0 if has_user_powers(inner) and not has_levels else 60.0
    return min(searching, given_of(design).choice_count * link.plain_seconds(inner))


def around(link: LinkType) -> ProblemType[Design]:
    """Return the type of the designs whose function returns a problem of the type `link`."""
    return replace(
        FORMULA,
        name=f"{link.name} design",
        arrays=lambda design: (*_own_arrays(design), *_inner_arrays(link, design)),
        reported=lambda design: link.reported(_first(design)),
        tolerance=link.tolerance,
        fill_in=partial(_fill_in, link),
        forgive=partial(_forgive_inner, link),
        evaluate=partial(_evaluate_inner, link),
        raised_to_floors=partial(_raised_to_floors, link),
        problem_columns=lambda design: link.problem_columns(_first(design)),
        answer_columns=partial(_answer_columns, link),
        has_array_columns=link.has_array_columns,
        has_link_powers=link.has_link_powers,
        plain_seconds=partial(_plain_seconds, link),
        miniature=lambda design: _miniature(link.miniature(_first(design))),  # type: ignore[arg-type]
    )
