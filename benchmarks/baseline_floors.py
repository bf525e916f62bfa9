"""What a careful user would write for floors and for channel estimates, from the gains."""

import numpy as np
import scipy.optimize
import scipy.sparse

import cfbench
from cfbench.core.arrays import AnyArray, Floats

from .baseline import estimates, strongest


def least_power_by_cones(network: cfbench.Network, candidates: int, floor: float) -> float:
    """Return the downlink's least power, by one cone program in the links' amplitudes.

    Each AP's amplitude is a variable too.
    """
    import cvxpy as cp

    beta, gamma, shared = estimates(network)
    aps, users = np.nonzero(strongest(network, candidates))
    limit = 10 ** (float(np.asarray(network.ap_pmax_dbm)) / 10)
    roots = np.sqrt(gamma[aps] * limit)  # (link, user)
    x = cp.Variable(len(aps), nonneg=True)
    loads = cp.Variable(len(beta))
    rules = [loads <= 1, loads >= 0]
    rules += [cp.SOC(loads[r], x[aps == r]) for r in np.unique(aps)]
    for n in range(beta.shape[1]):
        streams = scipy.sparse.csr_array((roots[:, n], (users, np.arange(len(aps)))))
        streams = streams / (scale := np.linalg.norm(roots[users == n, n]))
        others = [i for i in np.flatnonzero(shared[n]) if i != n]
        spread = cp.multiply(np.sqrt(beta[:, n] * limit) / scale, loads)
        heard = cp.hstack([*([streams[others] @ x] if others else []), spread, np.ones(1) / scale])
        rules.append(cp.SOC(cp.sum(streams[[n]] @ x) / np.sqrt(floor), heard))
    program = cp.Problem(cp.Minimize(cp.norm(x)), rules)
    program.solve(solver=cp.CLARABEL)
    return float(program.value**2 * limit)


def mmse_on_estimates(arrays: tuple[AnyArray, Floats, Floats], candidates: int) -> float:
    """Return the optimal SINR by the fixed point, with one batched solve for each user.

    The noise and the limit are 1.
    """
    h, errors, gains = arrays
    count, _, antennas, users = h.shape
    clusters = np.argsort(-gains, axis=0)[:candidates].T
    local = [h[:, aps].reshape(count, -1, users) for aps in clusters]
    powers = np.ones(users)
    while True:
        least = np.empty(users)
        for n, (aps, own) in enumerate(zip(clusters, local, strict=True)):
            floor = np.diag(np.repeat(errors[aps] @ powers + 1, antennas))
            q = (own * powers) @ own.conj().swapaxes(1, 2) + floor
            combiners = np.linalg.solve(q, own[:, :, n, None])[..., 0]
            gain = np.vecdot(own[:, :, n], combiners).real.mean()
            least[n] = 1 / gain - powers[n]
        updated = least / least.max()
        if np.abs(updated / powers - 1).max() < 1e-9:
            return float((powers / least).min())
        powers = updated


def slsqp(problem: cfbench.Problem) -> float:
    """Return the value that one run of SLSQP reaches under shared limits.

    It runs in the logarithms of the powers, with exact gradients.
    """
    assert problem.shares is not None
    z, sigma = problem.affine(problem.candidates)
    shares = problem.shares / np.asarray(problem.ap_pmax_mw)[:, None]
    is_sum = problem.objective == "sum-se"

    def cost(y: Floats) -> tuple[float, Floats]:
        powers = np.exp(y)
        heard = z @ powers + sigma
        sinr = powers / heard
        slope = sinr / (1 + sinr) if is_sum else np.ones(len(y))
        value = np.log1p(sinr) if is_sum else np.log(sinr)
        return -value.sum(), powers * ((slope / heard) @ z) - slope

    limits = {"type": "ineq", "fun": lambda y: 1 - shares @ np.exp(y)}
    limits["jac"] = lambda y: -shares * np.exp(y)
    start = np.full(problem.users, -np.log(shares.sum(axis=1).max()))
    options = {"maxiter": 1000, "ftol": 1e-9}
    found = scipy.optimize.minimize(
        cost, start, jac=True, method="SLSQP", constraints=[limits], options=options
    )
    return float(-found.fun / np.log(2) if is_sum else np.exp(-found.fun / problem.users))
