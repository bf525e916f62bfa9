"""What the uplink declares."""

from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import mask, numbers
from ...core.noise import scaled_back, without_noise
from ...models.estimates import Estimates
from ...models.model import ESTIMATES, FUNCTIONS
from ...objectives.objective import Kind
from ..base import variant_of
from ..completion.filling import clusters_for, needs_clusters, with_powers
from ..completion.raising import raised_to_floors
from ..constraints.floors import meeting_floors
from ..evaluated import Evaluated
from ..forms.affine import Affine
from ..forms.choice import on_clusters
from ..forms.structured import structure_of
from ..forms.weights import weighted_rows
from ..network_problem import model_of, uplink_form
from ..posing.user_powers import UserPowerProblem, checked_powers, limits_of
from ..solution import POWER_TOLERANCE, SINR_TOLERANCE, Solution, amended
from .both_links import (
    BOTH_LINKS,
    SHARED_ATTRIBUTES,
)
from .link_arrays import Sizes, user_power_arrays
from .problem_type import AnswerArray, Columns, Forgiven, ProblemType
from .uplink_evaluation import evaluate


def _arrays(problem: UserPowerProblem) -> tuple[AnswerArray, ...]:
    has_weights = model_of(problem).structure != ESTIMATES  # there, they follow the powers
    return user_power_arrays(Sizes.of(problem), problem.combining if has_weights else None)


def _prepare(problem: UserPowerProblem) -> object:
    form = uplink_form(problem)
    if isinstance(form.model, Estimates):
        return form.model.source.realisations
    return form.model if structure_of(form) else form.terms


def _fill_in(problem: UserPowerProblem, solution: Solution) -> Solution:
    solution = with_powers(problem, solution)
    if not needs_clusters(problem, solution):
        return solution
    powers = _forgive(problem, solution).solution.powers_mw
    return amended(solution, clusters=clusters_for(problem, powers))


def _forgive(problem: UserPowerProblem, solution: Solution) -> Forgiven:
    powers = np.array(numbers(solution.powers_mw, "powers_mw"), np.float64)
    shape = problem.pmax_mw.shape
    has_cluster: Any = True
    if np.shape(solution.clusters) == problem.gains.shape:
        has_cluster = mask(solution.clusters, "clusters", problem.gains.shape).any(axis=0)
    if powers.shape != shape or not ((powers >= 0) & (powers < np.inf) & has_cluster).all():
        powers = without_noise(powers, has_cluster, problem.pmax_mw, shape)
        powers = checked_powers(powers, problem.users)
    excess = scaled_back(float(limits_of(problem).loads(powers).max()))
    return Forgiven(amended(solution, powers_mw=powers / excess), excess)


def _levelled(problem: UserPowerProblem, answer: Evaluated) -> Solution | None:
    form = uplink_form(problem)
    solution = answer.solution
    if model_of(problem).structure in FUNCTIONS:
        return None
    if solution.combining_weights is not None and form.has_free_weights:
        rows = weighted_rows(form.model, form.from_weights(solution.combining_weights)[0])
    else:
        ranks = form.to_ranks(solution.clusters, solution.powers_mw == 0)
        rows = on_clusters(form, solution.powers_mw, ranks).affine(form)
    model = Affine.of(*rows, limits_of(problem), problem.weights, problem.min_sinr)
    powers = meeting_floors(model, solution.powers_mw)
    return None if powers is None else amended(solution, powers_mw=powers)


def _agreement(problem: UserPowerProblem, answer: Evaluated, reference: Evaluated) -> Columns:
    """Compare an answer's powers and clusters with the reference's.

    Only the paper's optimum is unique: the least powers that reach it.
    """
    variant = variant_of(problem)
    if variant.kind != Kind.LOWEST_SINR or variant.has_decisions or variant.has_functions:
        return {}
    row: Columns = {"power_error": 0.0, "cluster_match": "same"}
    if answer.solution is reference.solution:
        return row
    own = answer.solution
    best = reference.solution
    errors = np.abs(own.powers_mw / best.powers_mw - 1)
    row["power_error"] = float(errors.max())
    if errors.max() > POWER_TOLERANCE:
        message = f"user {errors.argmax()}'s power is {errors.max():.2%} off the least optimal one"
        row |= {"disagrees": True, "message": message}
    if not np.array_equal(own.clusters, best.clusters):
        sinr = problem.user_sinr(best.powers_mw, own.clusters)
        apart = np.abs(sinr / reference.user_sinr - 1)
        row["cluster_match"] = "tie"
        if apart.max() > SINR_TOLERANCE:
            message = f"user {apart.argmax()}'s cluster is not the best at the optimal powers"
            row |= {"cluster_match": "differs", "disagrees": True, "message": message}
    return row


UPLINK: ProblemType[UserPowerProblem] = ProblemType(
    name="uplink",
    selected_by={"link": "uplink"},
    options=("scheme", "combining", "pmax_dbm", "choice of links"),
    tolerance=SINR_TOLERANCE,
    arrays=_arrays,
    attributes=(*SHARED_ATTRIBUTES, "pmax_mw", "shares", "ap_pmax_mw"),
    terms=UserPowerProblem.terms,
    prepare=_prepare,
    fill_in=_fill_in,
    forgive=_forgive,
    evaluate=evaluate,
    raised_to_floors=partial(raised_to_floors, evaluate, _levelled),
    agreement=_agreement,
    **BOTH_LINKS,
)
