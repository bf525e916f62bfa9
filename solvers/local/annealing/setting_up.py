"""From a problem to its `Aim`, and from an answer to a `Walk`."""

import numpy as np

from cfbench.objectives import sum_se
from cfbench.objectives.objective import CONSUMING, Kind
from cfbench.problems.base import objective_of
from cfbench.problems.network_problem import consumers_in
from cfbench.problems.posing.downlink import EitherLink

from ..spots import Spot
from . import arrays
from .arrays import Aim, Coupling, Rules, Scratch, State, Walk

_DRAWS = 2**13
_KINDS = {
    Kind.LOWEST_SINR: arrays.MAX_MIN,
    Kind.CONCAVE: arrays.MEAN_UTILITY,
    Kind.SUM_RATE: arrays.SUM_RATE,
    Kind.EFFICIENCY: arrays.SUM_RATE,
    Kind.LEAST_POWER: arrays.ONLY_COST,
    Kind.CONSUMPTION: arrays.ONLY_COST,
}


def aim_of(problem: EitherLink, is_scored_outside: bool) -> Aim:
    """Return the aim, without targets. Where a caller scores the moves, it is max-min's."""
    objective = objective_of(problem)
    kind = Kind.LOWEST_SINR if is_scored_outside else objective.kind
    logs = np.arange(arrays.LOWEST_LOG, -arrays.LOWEST_LOG, 1 / arrays.STEPS_PER_LOG)
    aim = Aim(
        kind=_KINDS[kind],
        weights=problem.weights / problem.weights.mean(),
        utility=np.array((objective.utility or sum_se.SUM_RATE).of(logs)),
        fixed_w=float(kind != Kind.LEAST_POWER),
        awake_w=0.0,
        link_w=0.0,
        radiated_w=float(kind == Kind.LEAST_POWER),
        traffic_w=0.0,
        awake_traffic_w=0.0,
        log_targets=np.full(problem.users, -np.inf),
        multipliers=np.zeros(problem.users),
    )
    if kind not in CONSUMING:
        return aim
    consumers = consumers_in(problem)
    assert consumers
    return aim._replace(
        weights=np.ones(problem.users),
        fixed_w=consumers.idle_w,
        awake_w=consumers.waking_w,
        link_w=consumers.link_w,
        radiated_w=consumers.w_per_mw,
        traffic_w=consumers.idle_w_per_mbit_s * consumers.data_mhz,
        awake_traffic_w=consumers.waking_w_per_mbit_s * consumers.data_mhz,
    )


def walk_from(coupling: Coupling, rules: Rules, start: Spot) -> Walk:
    """Return a walk in which every user is stale, so that its first step works out the SINRs."""
    links, point = start
    users, rows = coupling.signal.shape
    if coupling.is_downlink:
        powers = np.ones(users)
        # A link without power could never get any by scaling.
        faint = 1e-6 * np.sqrt(rules.ap_pmax[rules.aps])
        weights = links * (
            coupling.usual_weights if rules.has_fixed_powers else np.maximum(point, faint)
        )
    else:
        powers = point if rules.has_fixed_powers else np.maximum(point, 1e-12 * rules.pmax)
        powers = powers * links.any(axis=1)
        weights = coupling.usual_weights * links.repeat(rows // links.shape[1], axis=1)
    state = State(
        links=links,
        weights=weights,
        powers=powers,
        sizes=links.sum(axis=1),
        loads=np.bincount(rules.aps[links], minlength=len(rules.max_load)),
        heard=np.zeros((users, users)),
        gains=np.zeros(users),
        interference=np.ones(users),
        sinr=np.zeros(users),
        sent=np.zeros((users, links.shape[1] * coupling.is_downlink)),
        ap_powers=np.zeros(len(rules.max_load)),
    )
    solved_rows = rows * coupling.has_free_weights
    scratch = Scratch(
        draws=np.zeros(_DRAWS),
        counters=np.zeros(2, np.int64),
        is_stale=np.ones(users, bool),
        is_moved=np.ones(users, bool),
        is_reweighed=np.ones(users, bool),
        slopes=np.zeros(users),
        price=np.zeros(1),
        row=np.zeros(users),
        leaks=np.zeros(coupling.leak_users.shape[1]),
        active=np.zeros(rows, np.int64),
        gram=np.zeros((solved_rows, solved_rows + 1)),
    )
    return Walk(coupling, rules, copied(state), scratch)


def copied(state: State) -> State:
    return State._make(np.array(array, order="C") for array in state)
