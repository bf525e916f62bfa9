"""The least power by one cone program. A second, scaled by the first, follows only if needed."""

import contextlib

import numpy as np

from cfbench import Downlink, Solution
from cfbench.answers.examination import examine
from cfbench.core.arrays import Floats
from cfbench.core.errors import InputError
from cfbench.problems.constraints.floors import least_powers, max_min_over_floors
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.solution import Multipliers, amended

from ..least_power import attach_bound, scale_user_powers
from .amplitudes import amplitudes_of

_MOST_PROGRAMS = 3


def by_cone_program(problem: Downlink) -> Solution | None:
    """Find the least power. None means that no answer was found, not that there is none."""
    from .program import least_amplitudes

    weighted = max_min_over_floors(problem)
    form = amplitudes_of(weighted)
    x = _at_floors(form.links, form.start, np.ones(problem.aps))[0]
    best = None
    for count in range(1, _MOST_PROGRAMS + 1):
        if not (found := least_amplitudes(weighted, form, x)):
            break
        x, q = _at_floors(form.links, found[0], 1 + found[1])
        load = (form.links.loads(x * x, problem.aps) / problem.ap_pmax_mw).max()
        at_limit = form.answer(x / np.sqrt(load), count)
        answer = scale_user_powers(problem, at_limit, np.full(problem.users, load))
        multipliers = Multipliers(q, found[1])
        with contextlib.suppress(InputError):
            checked = examine(problem, amended(answer, multipliers=multipliers), forgives=False)
            best = attach_bound(problem, answer, checked.certificate.bound, multipliers, count)
            if best.status == "optimal":
                break
    return best


def _at_floors(links: LinkForm, x: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Scale each user's amplitudes to just meet its floor, and also return the dual powers q."""
    own = (links.signal * x).sum(axis=1) ** 2
    coupling = links.coupling(x)
    ones = np.ones(len(x))
    levels = least_powers(coupling / own[:, None], 1 / own, ones, ones)
    costs = (x * x * noise[links.aps]).sum(axis=1)
    q = least_powers(coupling.T / own[:, None], costs / own, ones, costs)
    if levels is None or q is None:
        return x, 0 * ones
    return x * np.sqrt(levels)[:, None], q
