"""The field's method for energy efficiency (Ngo, Tran, Duong, Matthaiou and Larsson, 2018)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cfbench import Downlink, Solution, Unsupported
from cfbench.core.arrays import Floats, fraction, whole
from cfbench.objectives.objective import Kind
from cfbench.problems.base import floors_of
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.floors import max_min_over_floors
from cfbench.problems.declarations.cases import Cases
from cfbench.problems.default_solvers import by_default
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of
from cfbench.problems.solution import amended

from ..best_clusters import with_best_clusters
from ..declaring import UNHEEDED, solves
from ..downlink.link_powers import answer, shared_out
from ..floors import infeasible_solution

_MOST_USERS = 200
_INSIDE = 1 + 1e-7  # of each floor, so that the back end's last digits do not miss it


@solves(Cases(("uplink", "downlink"), (Kind.EFFICIENCY,), limits=("shares", *UNHEEDED)))
def successive_cones(problem: EitherLink, *, tol: float = 1e-5, max_iter: int = 500) -> Solution:
    """Energy efficiency heuristic: successive cone programs in cvxpy.

    It starts from the max-min answer. Each program maximises the rate less θ times the power, with
    every SINR replaced by a concave lower bound that is exact at the last answer. On the uplink, it
    takes turns with the best clusters and weights.

    tol: stop when a step gains less than this fraction
    max_iter: the most programs
    """
    tol = fraction(tol, "tol")
    if problem.users > _MOST_USERS:
        raise Unsupported(f"it takes at most {_MOST_USERS} users")
    with_given_pilots = problem.replace(choose_pilots=False)
    start = by_default(max_min_over_floors(with_given_pilots))
    if start.sinr < 1 and (fair := max_min_answer(with_given_pilots)):
        if fair.sinr < 1:
            return infeasible_solution(problem, fair)
        start = fair
    step: Callable[[Solution], Solution | None]
    if not isinstance(problem, UserPowerProblem):
        step = _downlink_steps(problem)
        best = answer(problem, np.sqrt(link_form(problem).to_ranks(start.powers_mw)))
    else:
        step = partial(_uplink_step, problem)
        best = with_best_clusters(problem, start.powers_mw)
    steps = 0
    while steps < whole(max_iter, "max_iter") and (solution := step(best)):
        steps += 1
        gained = (solution.value or 0.0) / (best.value or 1e-300) - 1
        best = solution if gained > 0 else best
        if not gained > tol:
            break
    return amended(best, iterations=steps)


def _downlink_steps(problem: Downlink) -> Callable[[Solution], Solution | None]:
    links = link_form(problem)
    at_start = np.sqrt(links.to_ranks(shared_out(problem, np.ones(links.aps.shape)).powers_mw))
    program = _Program(problem, links, problem.ap_pmax_mw, at_start)

    def step(last: Solution) -> Solution | None:
        x = program.improved(np.sqrt(links.to_ranks(last.powers_mw)))
        return None if x is None else answer(problem, x)

    return step


def _uplink_step(problem: UserPowerProblem, last: Solution) -> Solution | None:
    """Improve the uplink's answer `last` by one cone program.

    Under one policy, the uplink is a downlink in which each user is its own AP.
    """
    z, sigma = problem.affine(last.clusters, last.powers_mw)
    users = np.arange(problem.users)[:, None]
    no_leaks = np.zeros((problem.users, 0, 1))
    links = LinkForm(users, sigma[:, None] ** -0.5, users[:, :0], no_leaks, z.T / sigma, users)
    limits = limits_of(problem)
    x = np.sqrt(np.maximum(last.powers_mw, 1e-9 * np.minimum(sigma, limits.pmax)))[:, None]
    amplitudes = _Program(problem, links, limits.pmax, x, limits.shares).improved(x)
    if amplitudes is None:
        return None
    powers = amplitudes[:, 0] ** 2
    return with_best_clusters(problem, powers / max(1.0, limits.loads(powers).max()))


class _Program:
    """SINR ≥ u is interference ≤ signal² / u, whose right side is replaced by its tangent."""

    def __init__(
        self,
        problem: EitherLink,
        links: LinkForm,
        limits_mw: Floats,
        x: Floats,
        shares: Floats | None = None,
    ) -> None:
        import cvxpy as cp

        from ..downlink.cones import Cones

        self.problem = problem
        self.parts = parts = Cones(links, links.signal > 0, limits_mw, x)
        users = problem.users
        gain = cp.Variable(users, nonneg=True)  # u, over the last SINR
        norms = cp.Variable(users)
        self.tangent = cp.Parameter((2, users), nonneg=True)
        self.rates = cp.Parameter((2, users), nonneg=True)
        self.price = cp.Parameter(nonneg=True)
        floors = np.sqrt(floors_of(problem) / problem.weights * _INSIDE)
        constraints = [
            *(cp.SOC(norms[n], received) for n, received in enumerate(parts.received)),
            cp.square(norms) + cp.multiply(self.tangent[1], gain)
            <= cp.multiply(self.tangent[0], parts.signal),
            cp.multiply(floors, norms) <= parts.signal,
            *parts.within_limits,
        ]
        if shares is not None:
            constraints.append(shares @ cp.square(parts.amplitudes) <= 1)
        rate = cp.sum(cp.log(self.rates[0] + cp.multiply(self.rates[1], gain)))
        power = cp.Variable()
        self.unit = float((x * x).sum())
        constraints.append(cp.sum_squares(parts.amplitudes / self.unit**0.5) <= power)
        self.program = cp.Problem(cp.Maximize(rate - self.price * power), constraints)

    def improved(self, x: Floats) -> Floats | None:
        parts = self.parts
        model = self.problem.power_model
        assert model
        interference = parts.links.interference(x) / parts.interference
        signal = np.maximum(
            (parts.links.signal * x).sum(axis=1) / np.sqrt(parts.interference), 1e-6
        )
        sinr = parts.links.sinr(x) * self.problem.weights
        self.tangent.value = np.array([2 * interference / signal, interference])
        self.rates.value = np.array([np.ones(len(x)), sinr]) / (1 + sinr)
        without_traffic = model.consumed_w(0.0, (x * x).sum())
        self.price.value = self.unit * model.w_per_mw * np.log1p(sinr).sum() / without_traffic
        amplitudes = parts.solve(self.program)
        return None if amplitudes is None else amplitudes / max(1.0, parts.load(amplitudes)) ** 0.5
