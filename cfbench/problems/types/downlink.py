"""What the downlink with local precoding declares."""

from functools import partial

import numpy as np

from ...core.arrays import Bools, Floats, mask, require
from ...core.errors import InputError
from ...core.noise import scaled_back, without_noise
from ..base import floors_of, variant_of
from ..completion.filling import with_powers
from ..completion.raising import raised_to_floors
from ..constraints.floors import meeting_floors
from ..evaluated import Evaluated
from ..forms.affine import Affine
from ..posing.downlink import (
    NO_CANDIDATE,
    Downlink,
    checked_link_powers,
    checked_multipliers,
    link_form,
)
from ..solution import DOWNLINK_TOLERANCE, Solution, amended, refuse_precoders
from .both_links import BOTH_LINKS, SHARED_ATTRIBUTES
from .link_arrays import Sizes, link_power_arrays
from .problem_type import Forgiven, ProblemType


def _forgive(problem: Downlink, solution: Solution) -> Forgiven:
    refuse_precoders(solution)
    allowed = allowed_links(problem, solution)
    limits = problem.ap_pmax_mw
    powers = without_noise(solution.powers_mw, allowed, limits[:, None], allowed.shape)
    powers = checked_link_powers(problem, powers)
    excess = scaled_back(float((powers.sum(axis=1) / limits).max()))
    return Forgiven(amended(solution, powers_mw=powers / excess), excess)


def _evaluate(problem: Downlink, solution: Solution, budget: int) -> Evaluated:
    refuse_precoders(solution)
    powers = checked_link_powers(problem, solution.powers_mw)
    return Evaluated(with_links(problem, solution, powers), problem.user_sinr(powers), budget)


def _levelled(problem: Downlink, answer: Evaluated) -> Solution | None:
    links = link_form(problem)
    powers = answer.solution.powers_mw
    x = np.sqrt(links.to_ranks(powers))
    own = (links.signal * x).sum(axis=1) ** 2 * problem.weights
    levels = stream_levels(problem, own, links.coupling(x), powers)
    return None if levels is None else amended(answer.solution, powers_mw=powers * levels)


def stream_levels(
    problem: Downlink, own: Floats, coupling: Floats, powers: Floats
) -> Floats | None:
    """Return the factor on each stream's `powers` (AP, user) that meets the floors, if any does.

    `own` and `coupling` (user, stream) are what is received at present, over the noise.
    """
    sigma = 1 / np.where(own > 0, own, 1)
    unlimited = np.full(problem.users, np.inf)
    shares = powers / problem.ap_pmax_mw[:, None]
    model = Affine(
        coupling * sigma[:, None], sigma, unlimited, shares, problem.weights, floors_of(problem)
    )
    return meeting_floors(model, np.where(own > 0, 1.0, 0.0))


def allowed_links(problem: Downlink, solution: Solution) -> Bools:
    """Return the candidates (AP, user), within the answer's clusters if it has any."""
    if solution.clusters is None:
        return problem.candidates
    if np.shape(solution.clusters) not in (problem.gains.shape, (problem.users,)):
        raise InputError("a downlink's clusters are its links with power; name the multipliers")
    return problem.candidates & mask(solution.clusters, "clusters", problem.gains.shape)


def with_links(problem: Downlink, solution: Solution, powers: Floats) -> Solution:
    """Check an answer's links against its `powers` (AP, user), and return it with both."""
    if solution.combining_weights is not None:
        raise InputError("combining weights belong to the uplink")
    if powers[~allowed_links(problem, solution)].any():
        raise InputError("a link outside the clusters has power")
    multipliers = checked_multipliers(problem, solution.multipliers)
    clusters = powers > 0
    if solution.clusters is not None and "links" in variant_of(problem).traits:  # they all count
        clusters = mask(solution.clusters, "clusters", powers.shape)
        require(problem.candidates | ~clusters, clusters, "clusters", NO_CANDIDATE)
    return amended(solution, powers_mw=powers, clusters=clusters, multipliers=multipliers)


DOWNLINK: ProblemType[Downlink] = ProblemType(
    name="downlink",
    selected_by={"link": "downlink", "precoding": "local"},
    options=("ap_pmax_dbm", "precoding", "choice of links"),
    tolerance=DOWNLINK_TOLERANCE,
    arrays=lambda problem: link_power_arrays(Sizes.of(problem)),
    has_link_powers=True,
    attributes=(*SHARED_ATTRIBUTES, "ap_pmax_mw"),
    terms=Downlink.coefficients,
    prepare=link_form,
    fill_in=with_powers,
    forgive=_forgive,
    evaluate=_evaluate,
    raised_to_floors=partial(raised_to_floors, _evaluate, _levelled),
    **BOTH_LINKS,
)
