"""Judge every stored answer again with today's objective, constraints and SINR function.

A row holds all that these functions are called with, without any solver. Of the reference it holds
only the spectral efficiencies, which are enough for a function that reads nothing else.
"""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np

from ...answers.examination import filled_in
from ...core.arrays import Floats, read_only
from ...core.own import OwnFunction
from ...core.terms import SEARCH_BUDGET
from ...models.network import functions_in, model_function
from ...objectives.outcome import Outcome, PartlyKnown, Unknown
from ...problems.base import BaseProblem, network_of, objective_of
from ...problems.constraints.constraint import Outage
from ...problems.constraints.floors import meets_floors
from ...problems.constraints.own import OWN, excess_of
from ...problems.default_solvers import by_default
from ...problems.evaluated import Evaluated
from ...problems.posing.design import Design, given_of
from ...problems.types.catalogue import type_of
from ...studies.instances import Instance
from ...studies.study import Study
from ..rows import Group, Row, group_of, groups_in
from ..stored_arrays import ANSWER_COLUMNS, OF_REFERENCE, solution_of
from .design_references import is_proven, reference_change
from .extension import refuse
from .manifest import Manifest
from .own_functions import update_signatures
from .probes import named, signature_of
from .store import read_parts

_COLUMNS = [
    *Group._fields,
    *("drop", "solver", "status", "message", "value"),
    *ANSWER_COLUMNS,
    *("reference_value", "reference_user_se", "reference_gap", "tolerance", OF_REFERENCE),
]
_SAME_VALUE = 1e-6
_NEARLY_EXACT = 1e-10
_SEARCHES = 3  # in a run without signatures, where the rows alone leave a doubt
_CLEARLY_BETTER = 1e-3
_SAME_SINR = 1e-5  # a function may compute in single precision
_CANCELLED = 1e-3  # a value under this share of its usual size is held to the rounding of that
_CLEARLY_BROKEN = 1e-4  # of a constraint's usual size; releases have forgiven different excesses
_NUDGES = (1.0, 1 + 1e-12, 1 - 1e-12)  # rounding may put an SINR on either side of a step
_OLD_SLACK = 1e-6
_OLD_RULE = f"; or it is the same, and a version before 0.3.0 forgave {_OLD_SLACK:g} in any unit"


def check_functions(
    folder: Path, manifest: Manifest, places: dict[Group, Group], studies: Sequence[Study]
) -> None:
    """Refuse a run whose rows today's functions would not give. The manifest gains signatures."""
    points = {Group(*point["stored"]): point for point in manifest["points"]}
    asked = {places[group_of(s, each)]: (s, each) for s in studies for each in s.settings}
    asked = {group: each for group, each in asked.items() if "functions" in points[group]}
    stored_drops = defaultdict[Group, set[int]](set)
    searches = 0
    listings = 0
    for table in read_parts(folder, _COLUMNS) if asked else ():
        rows = table.to_pylist()
        keys = ((group, row["drop"]) for group, row in zip(groups_in(table), rows, strict=True))
        for (group, drop), pairs in itertools.groupby(zip(keys, rows, strict=True), itemgetter(0)):
            if group not in asked:
                continue
            study, setting = asked[group]
            if drop >= (study.source.count or math.inf):
                continue
            stored_drops[group].add(drop)
            instance = study.instance(study.source.network(drop), setting, drop)
            own = [row for _, row in pairs]
            may_search = searches < _SEARCHES and "signatures" not in points[group]["functions"]
            with study.naming(drop):
                change = next(_changes(instance, own, _SAME_VALUE), None)
                if not change and isinstance(design := instance.problem, Design):
                    if how := reference_change(design, own, may_list=listings < _SEARCHES):
                        change = named(given_of(design).function, design), how
                    listings += is_proven(own[0])
                elif not change and may_search and _is_in_doubt(instance, own):
                    searches += 1
                    change = _change_by_search(instance.problem, own[0]["reference_value"])
            if change:
                name, how = change
                refuse(folder, [f"the {name} has changed (on drop {drop}, {how})"])
    for group, (study, setting) in asked.items():
        if reason := update_signatures(points[group], study, setting, stored_drops[group]):
            refuse(folder, [reason])


def _changes(
    instance: Instance, rows: Sequence[Row], tolerance: float
) -> Iterator[tuple[str, str]]:
    """Yield each function that judges one of a drop's answers otherwise, and how it does."""
    for row in rows:
        if not row["user_sinr"]:
            continue
        solution = solution_of(row, instance)
        problem = type_of(instance.problem).posed_by(instance.problem, solution)
        answer = Evaluated(solution, instance.narrow(np.array(row["user_sinr"])), SEARCH_BUDGET)
        whose = f"the answer of {row['solver']}"
        yield from _sinr_changes(problem, answer, whose)
        yield from _value_changes(problem, answer, row["value"], whose, tolerance)
        yield from _verdict_changes(problem, answer, row, whose)
    if rows[0]["reference_user_se"]:
        yield from _reference_changes(instance.problem, rows[0], tolerance)


def _sinr_changes(problem: BaseProblem, answer: Evaluated, whose: str) -> Iterator[tuple[str, str]]:
    if (function := model_function(network_of(problem))) is None:
        return
    before = answer.user_sinr
    now = type_of(problem).evaluate(problem, answer.solution, answer.budget).user_sinr
    differs = ~np.isclose(now, before, _SAME_SINR, _SAME_SINR**2 * before.max())
    if differs.any():
        user = differs.argmax()
        change = f"gave user {user} an SINR of {before[user]:.8g}, and now gives {now[user]:.8g}"
        yield named(function, problem), f"{whose} {change}"


def _value_changes(
    problem: BaseProblem, answer: Evaluated, stored: float | None, whose: str, tolerance: float
) -> Iterator[tuple[str, str]]:
    if stored is None or not (function := _objective_function(problem)):
        return
    now = answer.value(problem)
    if now > stored and _is_short(problem, answer.user_sinr):
        return
    nudged = (answer._replace(user_sinr=answer.user_sinr * nudge) for nudge in _NUDGES)
    values = (each.value(problem) for each in nudged)
    if not any(_is_same_value(function, problem, stored, value, tolerance) for value in values):
        yield named(function, problem), f"{whose} had the value {stored:.8g}, and now {now:.8g}"


def _verdict_changes(
    problem: BaseProblem, answer: Evaluated, row: Row, whose: str
) -> Iterator[tuple[str, str]]:
    """Yield each constraint that an answer now breaks and did not, or the other way round.

    An excess near 0 shows no change, since it may have been forgiven or not.
    """
    functions = problem.constraints
    outcomes = _nudged(problem, answer)
    if row["value"] is not None and functions:
        try:
            OWN.check(problem, answer)  # type: ignore[misc]
        except Outage:
            for function in functions:
                excess = min(_worst_excess(function, problem, each) for each in outcomes)
                if _is_clearly_broken(function, problem, excess):
                    change = f"was stored as keeping it, but breaks it by {excess:.4g}"
                    change += _OLD_RULE * (excess <= _OLD_SLACK)
                    yield named(function, problem), f"{whose} {change}"
    broken = [each for each in functions if f"constraint {each} " in (row["message"] or "")]
    if row["value"] is None and broken:
        excesses = (_worst_excess(each, problem, own) for each in broken for own in outcomes)
        if max(excesses) <= 0:
            yield named(broken[0], problem), f"{whose} was stored as breaking it, but keeps it"


def _reference_changes(
    problem: BaseProblem, row: Row, tolerance: float
) -> Iterator[tuple[str, str]]:
    user_se = np.array(row["reference_user_se"])
    user_sinr = np.expm1(user_se * math.log(2) / problem.prelog)
    known = {} if problem.choose_pilots else {"pilots": problem.pilots}
    posed = PartlyKnown(users=problem.users) if problem.choose_pilots else problem

    def results(function: OwnFunction) -> Iterator[Floats]:
        for nudge in _NUDGES:
            arrays = {"user_se": user_se * nudge, "user_sinr": user_sinr * nudge}
            arrays = {name: read_only(array) for name, array in arrays.items()}
            yield function(posed, PartlyKnown(**known, **arrays))

    # A function that fails on a stand-in says nothing by that, and neither does a wrong shape.
    if (objective := _objective_function(problem)) and not _is_short(problem, user_sinr):
        stored = row["reference_value"]
        with contextlib.suppress(Unknown, ValueError):
            values = [each.item() for each in results(objective)]
            if not any(
                _is_same_value(objective, problem, stored, value, tolerance) for value in values
            ):
                change = f"the reference had the value {stored:.8g}, and now {values[0]:.8g}"
                yield named(objective, problem), change
    for function in problem.constraints:
        with contextlib.suppress(Unknown, ValueError):
            excess = min(each.max(initial=0.0) for each in results(function))
            if _is_clearly_broken(function, problem, excess):
                yield named(function, problem), f"the reference breaks it by {excess:.4g}"


def _is_in_doubt(instance: Instance, rows: Sequence[Row]) -> bool:
    """Tell whether only a new search can show that a run without signatures is unchanged."""
    if rows[0]["reference_value"] is None:
        return False
    if _tiny_constraints(instance.problem):
        return True
    # Only an objective's values are held to the tolerance. All else has been judged already.
    is_own = _objective_function(instance.problem) is not None
    return is_own and any(_changes(instance, rows, _NEARLY_EXACT))


def _tiny_constraints(problem: BaseProblem) -> list[OwnFunction]:
    """Return those in whose unit the old slack was a clear excess."""
    sizes = ((each, signature_of(each, problem).size) for each in problem.constraints)
    return [each for each, size in sizes if 0 < _CLEARLY_BROKEN * size < _OLD_SLACK]


def _change_by_search(problem: BaseProblem, stored: float) -> tuple[str, str] | None:
    """Solve the problem again, and say which function is why the reference's value has moved.

    A search stops right at a cap, so a higher cap hardly changes the value of its answer. And no
    row holds the powers by which a reference may have passed a tiny limit.
    """
    now = filled_in(problem, by_default(problem))
    if now.status == "outage" or now.value is None:
        return None
    objective = objective_of(problem)
    how = f"the reference had the value {stored:.8g}, and {now.value:.8g} is now reached"
    function = _objective_function(problem)
    if function and objective.beats(now.value, stored, _CLEARLY_BETTER):
        return named(function, problem), how
    if (tiny := _tiny_constraints(problem)) and objective.beats(stored, now.value, _CLEARLY_BETTER):
        return named(tiny[0], problem), how + _OLD_RULE
    return None


def _objective_function(problem: BaseProblem) -> OwnFunction | None:
    functions = functions_in(network_of(problem))
    return next((each for each in functions if each.role == "objective"), None)


def _is_short(problem: BaseProblem, user_sinr: Floats) -> bool:
    """Say whether it misses a floor by noise. Versions before 0.3.0 clipped such a value."""
    return not meets_floors(problem, user_sinr)


def _nudged(problem: BaseProblem, answer: Evaluated) -> list[Outcome]:
    nudged = (answer._replace(user_sinr=answer.user_sinr * nudge) for nudge in _NUDGES)
    return [each.outcome(problem) for each in nudged]


def _is_same_value(
    function: OwnFunction, problem: BaseProblem, stored: float, now: float, tolerance: float
) -> bool:
    if math.isclose(stored, now, rel_tol=tolerance):
        return True
    return abs(stored - now) <= tolerance * _CANCELLED * signature_of(function, problem).size


def _worst_excess(function: OwnFunction, problem: BaseProblem, outcome: Outcome) -> float:
    return float(excess_of(function, problem, outcome).max(initial=0.0))


def _is_clearly_broken(function: OwnFunction, problem: BaseProblem, excess: float) -> bool:
    return excess > 0 and excess > _CLEARLY_BROKEN * signature_of(function, problem).size
