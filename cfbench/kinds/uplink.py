"""The uplink: one power and one cluster for each user."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..basics.arrays import AnyArray, frozen, highest_dbm, non_negative, numbers
from ..certificates.certificate import Certificate
from ..certificates.uplink import certify, certify_alike, likeness
from ..forms.terms import MANY_USERS, MAX_LISTED, SEARCH_BUDGET
from ..networks.network import Network
from ..problems.assembly import checked_powers
from ..problems.solution import POWER_TOLERANCE, SINR_TOLERANCE, Solution
from ..problems.uplink import Problem, network_fields, slot_form
from .kind import SINGLE_PRECISION, Answer, Columns, Kind


def tiny_problem(aps: int = 2, users: int = 2, **settings: Any) -> Problem:
    h: Any = np.random.default_rng(0).standard_normal((aps, 2, 2 * users)).view(np.complex128)
    return Problem.from_channels(h, noise_dbm=20, candidates=aps, **settings)


def _pose(problem: Problem, _: Network) -> Problem:
    slot_form(problem).terms  # noqa: B018  # expanded here, and so on no solver's time
    return problem


def _certify(
    problem: Problem, powers_mw: Any, clusters: Any, budget: int, multipliers: Any
) -> Certificate:
    if multipliers is not None:
        raise ValueError("multipliers belong to the downlink; the uplink's bound needs none")
    return certify(problem, powers_mw, clusters, budget=budget)


def _examine(problem: Problem, solution: Solution) -> Answer:
    powers, pmax = checked_powers(solution.powers_mw, problem.users), problem.pmax_mw
    np.minimum(powers, pmax, out=powers, where=powers <= pmax * SINGLE_PRECISION)
    if solution.clusters is None:
        certificate = certify(problem, powers)
        return Answer(powers, problem.best_clusters(powers), certificate)
    clusters = numbers(solution.clusters, "clusters")
    return Answer(powers, clusters.astype(bool), certify(problem, powers, clusters))


def _examine_many(
    problems: Sequence[Problem], solutions: Sequence[Solution]
) -> list[Answer | None]:
    answers: list[Answer | None] = [None] * len(problems)
    groups = defaultdict(list)
    for index, (problem, solution) in enumerate(zip(problems, solutions, strict=True)):
        shapes = [getattr(each, "shape", None) for each in (solution.powers_mw, solution.clusters)]
        if shapes == [problem.pmax_mw.shape, problem.gains.shape] and (key := likeness(problem)):
            groups[key].append(index)
    for members in groups.values():
        with contextlib.suppress(ValueError):  # one is infeasible, and `examine` will say which
            powers = non_negative([solutions[k].powers_mw for k in members], "powers_mw")
            clusters = np.concatenate([solutions[k].clusters for k in members], axis=1)
            alike = [problems[k] for k in members]
            pmax = np.array([each.pmax_mw for each in alike])
            np.minimum(powers, pmax, out=powers, where=powers <= pmax * SINGLE_PRECISION)
            certificates = certify_alike(alike, powers, clusters, SEARCH_BUDGET)
            for k, own, certificate in zip(members, powers, certificates, strict=True):
                answers[k] = Answer(own, np.array(solutions[k].clusters, bool), certificate)
    return answers


def _agreement(problem: Problem, answer: Answer, reference: Answer) -> Columns:
    if answer is reference:
        return {"power_error": 0.0, "cluster_match": "same"}
    errors = np.abs(answer.powers_mw / reference.powers_mw - 1)
    row: Columns = {"power_error": float(errors.max()), "cluster_match": "same"}
    if errors.max() > POWER_TOLERANCE:
        message = f"user {errors.argmax()}'s power is {errors.max():.2%} off the least optimal one"
        row |= {"disagrees": True, "message": message}
    if not np.array_equal(answer.clusters, reference.clusters):
        z, sigma = problem.affine(answer.clusters, reference.powers_mw)
        sinr = reference.powers_mw / (z @ reference.powers_mw + sigma) * problem.weights
        apart = np.abs(sinr / reference.certificate.user_sinr - 1)
        row["cluster_match"] = "tie"
        if apart.max() > SINR_TOLERANCE:
            message = f"user {apart.argmax()}'s cluster is not the best at the optimal powers"
            row |= {"cluster_match": "differs", "disagrees": True, "message": message}
    return row


def _heading(problem: Problem) -> Columns:
    counts = slot_form(problem).model.counts.tolist()
    return {
        "candidates": max(counts),
        "mean_candidates": sum(counts) / len(counts),
        "pmax_dbm": highest_dbm(problem.pmax_mw),
    }


def _exported(problem: Problem, row: Columns) -> dict[str, AnyArray]:
    weights = problem.best_weights(row["clusters"], row["powers_mw"])
    return {} if weights is None else {"combining_weights": weights}


def _miniature(problem: Problem) -> Problem:
    form = slot_form(problem)
    aps, cap = MAX_LISTED + 1 if form.is_searched else 2, None if form.cap is None else 1
    users = MANY_USERS if form.users >= MANY_USERS else 2
    return tiny_problem(aps, users, scheme=form.scheme, combining=form.combining, max_cluster=cap)


UPLINK: Kind[Problem] = Kind(
    default_solver="policy-iteration",
    exact_solvers=("fixed-point", "spectral", "bisection", "joint-lp", "policy-iteration"),
    iterative_solvers=("fixed-point", "fixed-point:damping=0.5", "joint-lp", "policy-iteration"),
    power_axes=("user",),
    tolerance=SINR_TOLERANCE,
    pose=_pose,
    unpose=lambda problem: (Network(**network_fields(problem)), problem.scheme),
    terms=lambda problem: slot_form(problem).model,
    limits=lambda problem: problem.pmax_mw,
    certify=_certify,
    examine=_examine,
    examine_many=_examine_many,
    agreement=_agreement,
    heading=_heading,
    variant=lambda problem: replace(problem, pmax_mw=frozen(problem.pmax_mw * 0.875)),
    exported=_exported,
    miniature=_miniature,
    load_kernels=lambda problem: problem.best_clusters(problem.pmax_mw),
)
