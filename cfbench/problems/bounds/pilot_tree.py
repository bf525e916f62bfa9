"""Bounds that hold for all pilots, in plain NumPy: a tree over the assignments is replayed."""

from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...models.model import CORRELATED_MR, INDEPENDENT_MR
from ...objectives.objective import WEIGHTED, Kind
from ...objectives.product_sinr import PRODUCT_SINR
from ...objectives.sum_se import SUM_RATE
from ..base import model_of, objective_of, utility_of
from ..certificates.proofs import PilotTree
from ..decisions.pilots import UNDECIDED, pilot_children, point_of, relaxed_pilots
from ..declarations.problem_type import Evaluated
from ..declarations.variant import variant_of
from ..solution import bare
from ..uplink.assembly import checked_powers
from ..uplink.problem import uplink_form
from .bound import Bound
from .multipliers import checked_multipliers
from .shared_antennas import shared_antennas_total


def _replayed(problem: Any, answer: Evaluated) -> float:
    """The loosest bound of any leaf. A malformed proof gives no bound."""
    objective = objective_of(problem)
    proof: Any = answer.solution.proof
    root = np.full(problem.users, UNDECIDED)
    if not isinstance(proof, PilotTree):
        is_fit = problem.link == "uplink" or answer.solution.multipliers is not None
        return (
            _of_leaf(problem, root, point_of(answer.solution), answer.budget)
            if is_fit
            else objective.no_bound
        )
    try:
        leaves = {0: root}
        count = 1
        for node, user in zip(proof.nodes, proof.users, strict=True):
            for child in pilot_children(leaves.pop(node), user, problem.pilot_length):
                leaves[count] = child
                count += 1
        pairs = zip(leaves.values(), np.array(proof.points, float), strict=True)
        return objective.best(_of_leaf(problem, *pair, answer.budget) for pair in pairs)
    except (TypeError, ValueError, LookupError):
        return objective.no_bound


def _of_leaf(problem: Any, pilots: Ints, point: Floats, budget: int) -> float:
    from .catalogue import bounds_of

    objective = objective_of(problem)
    leaf = relaxed_pilots(problem, pilots)
    if leaf is None:
        return objective.no_bound
    if leaf.link == "uplink":
        form = uplink_form(leaf)
        powers = checked_powers(point, leaf.users)
        solution = bare(powers_mw=powers, clusters=form.to_clusters(form.largest()))
    else:
        solution = bare(powers_mw=leaf.candidates, multipliers=checked_multipliers(leaf, point))
    answer = Evaluated(solution, np.empty(0), budget)
    found = (each.of(leaf, answer) for each in bounds_of(variant_of(leaf)) if each.uses_answer)
    return objective.tightest(bound for bound in found if not np.isnan(bound))


def _of_own_pilots(problem: Any, _answer: object) -> float:
    from .catalogue import prior_bound

    return prior_bound(relaxed_pilots(problem, np.full(problem.users, UNDECIDED)))


def _under_correlation(problem: Any, _answer: object) -> float:
    """The bound of the shared antennas, with the quality that an estimate has at its best."""
    model = model_of(problem)
    known = model.estimation
    assert known
    assert model.covariances is not None
    largest = np.linalg.eigvalsh(model.covariances[known.aps, np.arange(problem.users)[:, None]])
    heard = largest[..., -1] * known.energy[:, None] / known.noise_mw
    kappa = problem.antennas * heard / (1 + heard) * known.in_use
    kind = objective_of(problem).kind
    weights = problem.weights
    if kind == Kind.EFFICIENCY:
        rates = shared_antennas_total(problem.replace(weights=None), SUM_RATE, kappa)
        return float(problem.power_model.efficiency(rates, 0.0))
    if kind == Kind.LOWEST_SINR:  # the lowest is at most the geometric mean
        assert PRODUCT_SINR.utility
        total = shared_antennas_total(problem, PRODUCT_SINR.utility, kappa)
        return float(np.exp((total - weights @ np.log(weights)) / weights.sum()))
    f = utility_of(problem)
    return f.value(shared_antennas_total(problem, f, kappa), weights.sum())


PILOT_TREE = Bound(
    "the bound of the tree over pilots",
    _replayed,
    ("uplink", "downlink"),
    (Kind.LOWEST_SINR, Kind.LEAST_POWER),
    needs=("choose_pilots",),
)
OWN_PILOTS = Bound(
    "the bound of orthogonal pilots",
    _of_own_pilots,
    ("uplink", "downlink"),
    (*WEIGHTED, Kind.EFFICIENCY),
    needs=("choose_pilots", INDEPENDENT_MR),
    uses_answer=False,
)
ANY_CORRELATED_PILOTS = OWN_PILOTS._replace(
    name="the bound of the shared antennas",
    of=_under_correlation,
    needs=("choose_pilots", CORRELATED_MR),
)
