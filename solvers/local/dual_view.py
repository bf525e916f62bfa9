"""An answer as an uplink sees it, and a downlink's in its dual uplink. It only guides moves."""

from typing import NamedTuple

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.problems.posing.downlink import EitherLink, link_form
from cfbench.problems.posing.user_powers import UserPowerProblem


class View(NamedTuple):
    powers: Floats  # (user,)
    noise: Floats  # (AP,)
    worth: Floats  # (user,): of each log SINR


def view_at(posed: EitherLink, powers_mw: Floats, worth: Floats) -> View:
    """Return the view of an answer without multipliers, whose users have that `worth`."""
    if isinstance(posed, UserPowerProblem):
        return View(powers_mw, np.ones(posed.aps), worth)
    links = link_form(posed)
    q = worth / links.interference(np.sqrt(links.to_ranks(powers_mw)))
    return View(q, np.full(posed.aps, q.sum() / max(powers_mw.sum(), 1e-300)), worth)
