"""Tiny problems that cover every pair of the features which the package declares."""

import itertools
from functools import cache, partial

import numpy as np
from support import channels

import cfbench
from cfbench.core.terms import COMBININGS
from cfbench.kernels.modes import Mode, using
from cfbench.models import catalogue
from cfbench.objectives import OBJECTIVES, objective_named
from cfbench.objectives.objective import CONSUMING
from cfbench.problems.base import variant_of
from cfbench.problems.declarations.variant import TRAIT_PHRASES
from cfbench.problems.types.catalogue import PROBLEM_TYPES

MODELS = [
    each.constructor for each in vars(catalogue).values() if isinstance(each, catalogue.DataKind)
]
FEATURES = {
    "link": [name for name in PROBLEM_TYPES if not name.endswith("design")],
    "objective": [*OBJECTIVES, "own"],
    "model": MODELS,
    "receiver": [*COMBININGS, "partial-zf"],
    "constraint": ["none", *TRAIT_PHRASES],
}
# A new constraint or model fails by its name, until it has a line here.
CONSTRAINTS = {
    "none": {},
    "max_cluster": {"max_cluster": 1},
    "shares": {"shares": np.array([[1, 0.5, 0], [0, 0.5, 1]])},
    "max_load": {"max_load": 2},
    "min_cluster": {"min_cluster": 2},
    "max_awake": {"max_awake": 2},
    "ap_sleep": {"ap_sleep": True, "sleep_w": 0.1},
    "link_w": {"link_w": 0.1},
    "power_rule": {"power_rule": "fractional"},
    "floors": {"min_sinr_db": -25},
    "choose_pilots": {"choose_pilots": True},
    "constraints": {"constraints": [lambda _, answer: answer.powers_mw.sum() - 150]},
}


def own(_problem, answer):
    return np.sqrt(answer.user_se).sum() - 0.01 * answer.powers_mw.sum()


def data_of(model, seed, losses=1.0):
    """Return the keywords of that constructor. `losses` (AP, user) are factors on the gains."""
    h, gains = channels(seed, aps=3, users=3)
    losses = np.broadcast_to(losses, gains.shape)
    h = h * np.sqrt(losses)[:, None]
    gains = gains * losses
    mean = np.einsum("rkn,rki->rni", h.conj(), h)
    correlation = np.array([[1, 0.5j], [-0.5j, 1]])
    links = {"candidates": 2}
    pilots = links | {"pilot_length": 2}
    return {
        "from_channels": links | {"h": h, "gains": gains},
        "from_gains": pilots | {"gains": gains, "antennas": 2},
        "from_covariances": pilots | {"cov": gains[..., None, None] * correlation},
        "from_moments": links
        | {"mean": mean, "square": 1.5 * abs(mean) ** 2, "norm": (abs(h) ** 2).sum(axis=1)},
        "from_estimates": links | {"estimates": np.stack([h, h * [1, 1j, 2]]), "errors": gains / 9},
        "from_coefficients": {"signal": 1e9 * gains[0], "interference": 1e7 * gains, "noise": 1},
        "from_function": {
            "sinr": lambda p: 1e9 * gains[0] * p / (1e7 * p @ gains + 1),
            "users": 3,
            "standard": True,
        },
    }[model]


def posed(link, objective, model, receiver, constraint, seed=0, losses=1.0, **changes):
    is_sampled = _is_sampled(link, receiver)
    uplink = _uplink(objective, model, receiver, constraint, is_sampled, seed, losses, **changes)
    return _on_link(link, uplink)


def design_around(case, variable):
    """Return a design whose one variable weakens the first AP of a combination."""

    def inner(loss):
        return posed(*case, losses=np.array([[1 / (1 + 3 * loss[0])], [1], [1 + loss[0]]]))

    return cfbench.Design({"loss": variable}, problem=inner)


def _is_sampled(link, receiver):
    return receiver == "mmse" or link == "centralised"


def _uplink(objective, model, receiver, constraint, is_sampled, seed=0, losses=1.0, **changes):
    keywords = (
        data_of(model, seed, losses)
        | CONSTRAINTS[constraint]
        | {"objective": own if objective == "own" else objective}
    )
    if model == "from_function" and constraint != "shares":
        keywords["pmax_dbm"] = 20 - seed % 40  # all that tells MATLAB the drops apart
    if receiver != "equal":
        keywords["combining" if receiver in COMBININGS else "local_combiner"] = receiver
    if is_sampled and "pilot_length" in keywords:
        keywords["realizations"] = 4
    if objective_named(objective).is_minimised:
        keywords |= CONSTRAINTS["floors"]
    if objective_named(objective).kind in CONSUMING:
        keywords["antenna_w"] = 0
    return getattr(cfbench.Problem, model)(**keywords | changes)


def _on_link(link, uplink):
    if link == "uplink":
        return uplink
    rule = "proportional-share" if uplink.power_rule else None
    return uplink.downlink(precoding=PROBLEM_TYPES[link].selected_by["precoding"], power_rule=rule)


def _or_refusal(pose, *arguments):
    """Return the problem, or else the text with which it is refused."""
    try:
        with using(Mode.PLAIN):
            return pose(*arguments)
    except (ValueError, TypeError) as error:
        return str(error)


_uplink_once = cache(partial(_or_refusal, _uplink))  # the links share it


@cache
def outcome(case):
    """Return the `Variant` of a combination, or else the text with which it is refused."""
    link, objective, model, receiver, constraint = case
    problem = _uplink_once(objective, model, receiver, constraint, _is_sampled(link, receiver))
    if not isinstance(problem, str):
        problem = _or_refusal(_on_link, link, problem)
    return problem if isinstance(problem, str) else variant_of(problem)


@cache
def accepted():
    """Return the `Variant` of each combination that can be posed.

    Every process needs these before its first test. So where a link, a model and a receiver do not
    go together under max-min, no other objective or constraint is tried on them.
    """
    return {
        case: outcome(case)
        for case in itertools.product(*FEATURES.values())
        if not isinstance(outcome((case[0], "max-min", *case[2:4], "none")), str)
        and not isinstance(outcome(case), str)
    }


@cache
def covering(together):
    """Choose few cases, among which any `together` features meet that can."""
    return covering_among(accepted(), together)


def covering_among(cases, together=2):
    groups = {case: set(itertools.combinations(enumerate(case), together)) for case in cases}
    left = set().union(*groups.values())
    chosen = []
    while left:
        chosen.append(max(groups, key=lambda case: len(groups[case] & left)))
        left -= groups[chosen[-1]]
    return chosen


def key_of(problem):
    return problem.gains.sum() * getattr(problem, "pmax_mw", [1])[0]


def replaying(keys, solutions):
    """Return solvers that hand in those answers.

    They are here because a worker imports this file sooner than a test's.
    """

    def best(problem):
        return solutions[keys.index(key_of(problem))]

    return {"python": best, "batched": cfbench.batched(lambda batch: [*map(best, batch.problems)])}
