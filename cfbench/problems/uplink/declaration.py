"""What the uplink declares."""

import numpy as np

from ...core.arrays import mask, numbers
from ...models.network import Network
from ..declaration import (
    Answer,
    AnswerArray,
    Columns,
    Completed,
    ProblemType,
    scaled_back,
    without_noise,
)
from ..solution import POWER_TOLERANCE, SINR_TOLERANCE, Solution, amended
from .assembly import checked_powers
from .certificate import certify, stated_choice
from .problem import Problem, limits_of, network_fields, uplink_form
from .stacked_certificates import certify_many
from .structured import structure_of


def _arrays(problem: Problem) -> tuple[AnswerArray, ...]:
    arrays = (
        AnswerArray("powers_mw", ("user",), float),
        AnswerArray("clusters", ("ap", "user"), bool),
    )

    axes = ("ap", "antenna", "user") if problem.combining == "mmse" else ("ap", "user")
    return *arrays, AnswerArray("combining_weights", axes, complex)


def _prepare(problem: Problem) -> object:
    form = uplink_form(problem)
    return form.model if structure_of(form) else form.terms


def _complete(problem: Problem, solution: Solution) -> Completed:
    form, clusters = uplink_form(problem), solution.clusters
    powers = np.array(numbers(solution.powers_mw, "powers_mw"), np.float64)
    if powers.shape != problem.pmax_mw.shape or not all(0 <= p < np.inf for p in powers.tolist()):
        powers = without_noise(powers, True, problem.pmax_mw, problem.pmax_mw.shape)
        powers = checked_powers(powers, problem.users)
    excess = scaled_back(max(limits_of(problem).loads(powers).tolist()))
    powers /= excess
    if clusters is not None:
        clusters = mask(clusters, "clusters", (problem.aps, problem.users))
    elif (ranks := stated_choice(problem, solution)[0]) is not None:
        clusters = form.to_clusters(ranks)
    else:
        clusters = problem.best_clusters(powers)
    return Completed(amended(solution, powers_mw=powers, clusters=clusters), excess)


def _agreement(problem: Problem, answer: Answer, reference: Answer) -> Columns:
    """Only the paper's optimum is unique: the least powers that reach it."""
    if problem.objective != "max-min" or problem.max_load is not None:
        return {}
    row: Columns = {"power_error": 0.0, "cluster_match": "same"}
    if answer is reference:
        return row
    own, best = answer.solution, reference.solution
    errors = np.abs(own.powers_mw / best.powers_mw - 1)
    row["power_error"] = float(errors.max())
    if errors.max() > POWER_TOLERANCE:
        message = f"user {errors.argmax()}'s power is {errors.max():.2%} off the least optimal one"
        row |= {"disagrees": True, "message": message}
    if not np.array_equal(own.clusters, best.clusters):
        sinr = problem.user_sinr(best.powers_mw, own.clusters)
        apart = np.abs(sinr / reference.certificate.user_sinr - 1)
        row["cluster_match"] = "tie"
        if apart.max() > SINR_TOLERANCE:
            message = f"user {apart.argmax()}'s cluster is not the best at the optimal powers"
            row |= {"cluster_match": "differs", "disagrees": True, "message": message}
    return row


UPLINK: ProblemType[Problem] = ProblemType(
    name="uplink",
    selected_by={"link": "uplink"},
    options=("scheme", "combining", "max_cluster", "max_load", "pmax_dbm"),
    tolerance=SINR_TOLERANCE,
    arrays=_arrays,
    power_axes=("user",),
    limits_mw=lambda problem: problem.pmax_mw if problem.shares is None else problem.ap_pmax_mw,
    attributes=(
        "gains",
        "candidates",
        "pmax_mw",
        "weights",
        "pilots",
        "h",
        "noise_mw",
        "max_load",
        "shares",
        "ap_pmax_mw",
    ),
    terms=Problem.terms,
    prepare=_prepare,
    build=lambda problem, _: problem,
    network=lambda problem: Network(**network_fields(problem)),
    complete=_complete,
    certify=certify,
    certify_many=certify_many,
    agreement=_agreement,
)
