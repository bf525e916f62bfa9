"""A second exact method under `max_load`: one mixed-integer program, solved by HiGHS."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import cfbench
from cfbench.core.arrays import Floats


def is_reachable(
    problem: cfbench.Problem, sinr: float, units: Floats, seconds: float
) -> bool | None:
    """Whether any clusters and powers reach `sinr`; None if it is not settled in time.

    The unknowns are the powers in `units`, and a binary for each cluster. A chosen cluster needs
    p_n ≥ γ I_n. The row of any other is switched off by the most that its I_n can be.
    """
    assert problem.max_load is not None
    users, most = problem.users, problem.pmax_mw / units
    menus = np.array([problem.menu(user) for user in range(users)])  # (user, cluster, AP)
    pairs = [problem.affine(menus[:, k].T) for k in range(menus.shape[1])]
    z = sinr * np.stack([z for z, _ in pairs], axis=1) * units / units[:, None, None]
    sigma = (sinr * np.stack([s for _, s in pairs], axis=1) / units[:, None]).ravel()
    z, owners = z.reshape(-1, users), np.eye(users).repeat(menus.shape[1], axis=0)
    switches, loads = z @ most + sigma, menus.reshape(len(z), -1).T
    constraints = (
        LinearConstraint(np.hstack([owners - z, -np.diag(switches)]), lb=sigma - switches),
        LinearConstraint(np.hstack([np.zeros((users, users)), owners.T]), 1, 1),
        LinearConstraint(np.hstack([np.zeros((len(loads), users)), loads]), ub=problem.max_load),
    )
    found = milp(
        np.zeros(users + len(z)),
        integrality=np.arange(users + len(z)) >= users,
        bounds=Bounds(0, np.append(most, np.ones(len(z)))),
        constraints=constraints,
        options={"time_limit": seconds},
    )
    return {0: True, 2: False}.get(found.status)
