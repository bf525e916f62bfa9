"""What the downlink's solvers share: a starting point, and the answer for given powers."""

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats, Ints
from cfbench.problems.base import utility_of, value_of
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.posing.downlink import link_form

_DAMPED_STEPS = 30


def at_limits(problem: Downlink, x: Floats) -> Floats:
    """Scale the amplitudes `x` (user, rank) until the first AP touches its limit."""
    loads = link_form(problem).loads(x * x, problem.aps)
    return np.asarray(x / np.sqrt((loads / problem.ap_pmax_mw).max()))


def balanced(problem: Downlink) -> Floats:
    """Return amplitudes in proportion to the links' signal, at which the SINRs are about equal."""
    links = link_form(problem)
    x = at_limits(problem, links.signal / (links.signal**2).sum(axis=1, keepdims=True))
    for _ in range(_DAMPED_STEPS):
        x = at_limits(problem, x * links.sinr(x)[:, None] ** -0.25)
    return x


def answer(problem: Downlink, x: Floats, steps: int = 0) -> Solution:
    """Return the solution with the amplitudes `x` (user, rank), without a bound."""
    links = link_form(problem)
    powers = links.to_powers(x * x, problem.aps)
    sinr = links.sinr(x)
    value = value_of(problem, sinr * problem.weights, powers, powers > 0)
    return Solution(float(sinr.min()), powers, powers > 0, "feasible", steps, value=value)


def gradient_of(links: LinkForm, x: Floats, slopes: Floats) -> Floats:
    """Return the gradient of Σ slopes_n log SINR_n in the amplitudes `x` (user, rank)."""
    costs = slopes / links.interference(x)
    gains = slopes / np.maximum((links.signal * x).sum(axis=1), 1e-150)
    coherent = ((costs[links.interfered_users] * links.leaked(x))[:, None] @ links.coherent_gains)[
        :, 0
    ]
    noncoherent = (links.noncoherent @ costs)[links.lines] * x
    return np.asarray(2 * (gains[:, None] * links.signal - coherent - noncoherent))


def mean_utility(problem: Downlink, x: Floats) -> tuple[float, Floats]:
    """Return Σ w f(log SINR) / Σ w and its slope in each log SINR, for the objective's utility."""
    f = utility_of(problem)
    shares = problem.weights / problem.weights.sum()
    logs = np.log(np.maximum(link_form(problem).sinr(x) * problem.weights, 1e-300))
    return float(shares @ f.of(logs)), shares * f.slope(logs)


def shared_out(problem: Downlink, claims: Floats) -> Solution:
    """Share all of each AP's power among its links, in proportion to `claims` (user, rank)."""
    links = link_form(problem)
    claims = claims * (links.signal > 0)
    totals = links.loads(claims, problem.aps)
    per_claim = problem.ap_pmax_mw / np.where(totals > 0, totals, np.inf)
    return answer(problem, np.sqrt(claims * per_claim[links.aps]))


def links_by_ap(links: LinkForm, ap_count: int) -> tuple[Ints, Ints, Ints]:
    """Return the links' `users` and `ranks` in the order of their APs, and the APs' `starts`.

    AP r has the links from `starts[r]` up to `starts[r + 1]`.
    """
    users, ranks = links.signal.nonzero()
    order = np.argsort(links.aps[users, ranks], kind="stable")
    starts = np.searchsorted(links.aps[users, ranks][order], np.arange(ap_count + 1))
    return users[order], ranks[order], starts
