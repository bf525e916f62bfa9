"""A good answer to start from: assign clusters at a price, find their powers, and repeat."""

import numpy as np

from cfbench import Problem, Solution, solve
from cfbench.problems.uplink.assignment import Undecided, cheapest, most_mixed, offers_at
from cfbench.problems.uplink.completion import with_best_powers
from cfbench.problems.uplink.problem import uplink_form

from ..importance import importance

_ROUNDS = 12


def good_answer(problem: Problem, free: Solution) -> Solution:
    """`free` is the optimum without the limit. A cluster costs I_n times its user's importance."""
    form = uplink_form(problem)
    max_load = problem.max_load
    best = solve(problem, "strongest-users")
    assert max_load is not None
    last = free
    seen = set[bytes]()
    shares = np.zeros(form.users)
    logs = np.zeros(form.users)
    mixed = most_mixed(form, 64 if form.combining == "mmse" else 256)
    for count in range(1, _ROUNDS + 1):
        z, sigma = problem.affine(last.clusters, last.powers_mw)
        shares += (importance(z, sigma, last.powers_mw, problem.pmax_mw) - shares) / count
        logs += (np.log(last.powers_mw) - logs) / count
        offers = offers_at(form, np.exp(logs), mixed)
        costs = ((shares + 1e-7) / np.exp(logs))[offers.users] * offers.interference * last.sinr
        try:
            ranks = cheapest(form, offers, np.minimum(1e3 * costs, 1e9), max_load)
        except Undecided:
            break
        if ranks is None or ranks.tobytes() in seen:
            break
        seen.add(ranks.tobytes())
        last = with_best_powers(problem, ranks)
        best = max(best, last, key=lambda each: each.sinr)
    return best
