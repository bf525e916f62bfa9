"""The drops and the calls that the benchmarks share. They use the public API only."""

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import numpy as np

import cfbench

if TYPE_CHECKING:  # asv also runs commits that lack it
    from cfbench.problems.posing.downlink import EitherLink

# A name stands for a scenario and its parameters.
NETWORKS: dict[str, tuple[str, dict[str, int]]] = {
    "360x580": ("large", {"aps": 360, "users": 580}),
    "3600x5800": ("large", {"aps": 3600, "users": 5800}),
    "360 APs": ("large", {"aps": 360}),
    "24x9": ("large", {"aps": 24, "antennas": 1, "users": 9}),
    "1 antenna": ("textbook", {"antennas": 1, "pilot_length": 20}),
}


def drops(name: str, count: int, **parameters: int) -> list[cfbench.Network]:
    scenario, own = NETWORKS.get(name, (name, {}))
    return list(cfbench.load_networks(scenario, drops=count, set=own | parameters))


def pose(
    network: cfbench.Network, candidates: Any = None, scheme: str = "exhaustive", **more: Any
) -> cfbench.Problem:
    assert network.h is not None
    assert network.gains is not None
    more |= {"scheme": scheme, "candidates": candidates or network.candidates}
    if network.model != "statistical":
        return cfbench.Problem.from_channels(
            network.h, gains=network.gains, pmax_dbm=network.pmax_dbm, **more
        )
    more["pilot_length"] = network.pilot_length
    if network.covariances is not None:
        return cfbench.Problem.from_covariances(network.covariances, **more)
    return cfbench.Problem.from_gains(network.gains, antennas=network.h.shape[1], **more)


def under_shared_limits(network: cfbench.Network, limits: int, objective: str) -> cfbench.Problem:
    """Pose a drop's coefficients under limits that its users share.

    With fewer limits than users, each is a cell's. Otherwise each is an AP's, over its users.
    """
    plain = pose(network, 5, "fixed")
    z, sigma = plain.affine(plain.candidates)
    if limits < plain.users:
        shares = 1.0 * (np.arange(plain.users) % limits == np.arange(limits)[:, None])
    else:
        shares = plain.gains / plain.gains.sum(axis=0)
    return cfbench.Problem.from_coefficients(
        np.ones(plain.users), z.T, sigma, shares=shares, ap_pmax_dbm=23, objective=objective
    )


def gap(problem: "EitherLink", solution: cfbench.Solution) -> float:
    return cfbench.certify(problem, solution).gap


def warm_up(solver: str = "policy-iteration", candidates: int = 2, users: int = 2) -> None:
    """Compile or load what `solver` and the certificate need for menus of that length."""
    problem = pose(drops("large", 1, users=users)[0], 13 if candidates > 12 else 2)
    gap(problem, cfbench.solve(problem, solver))


def on_threads(problems: list[cfbench.Problem], threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(cfbench.solve, problems))
