"""The uplink's SINRs for many drops, written once against the array API."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, non_negative, on_host
from ..core.errors import InputError
from ..kernels.modes import run_in_best_mode
from ..models.model import ESTIMATES
from ..problems.base import variant_of
from ..problems.forms.choice import on_clusters
from ..problems.forms.policy import RowsAt, best_rows
from ..problems.network_problem import model_of, uplink_form
from ..problems.posing.uplink import Problem
from ..problems.posing.user_powers import affine_of
from .drops import Drops, stacked
from .library import ratio
from .terms import received, stacked_terms


def uplink_sinr(drops: Drops, powers: Any, clusters: Any, weights: Any) -> Any:
    is_equal = drops.first.combining == "equal"
    if weights is not None and is_equal:
        raise InputError("combining_weights belong to lsfd and mmse combining")
    if weights is not None and model_of(drops.first).structure == ESTIMATES:
        raise InputError(f"the combining_weights of {ESTIMATES} follow the powers; leave them out")
    if weights is not None or (clusters is not None and is_equal):
        return _with_given_weights(drops, powers, clusters, weights)
    if clusters is None and drops.of_all(_are_affine):
        rows = drops.arrays(_fixed_rows)
    else:
        rows = run_in_best_mode(
            _best_rows, lambda: _best_rows(drops, powers, clusters), lambda: False
        )
    return powers / ((rows["z"] @ powers[..., None])[..., 0] + rows["sigma"])


def _are_affine(problems: Sequence[Problem]) -> bool:
    return all("affine" in variant_of(problem).traits for problem in problems)


def _fixed_rows(problems: Sequence[Problem]) -> dict[str, AnyArray]:
    return stacked([{"z": each.z, "sigma": each.sigma} for each in map(affine_of, problems)])


def _row_functions(problems: Sequence[Problem]) -> list[RowsAt]:
    return [best_rows(uplink_form(problem)) for problem in problems]


def _best_rows(drops: Drops, powers: Any, clusters: Any) -> dict[str, Any]:
    """Return each drop's Z and σ for the best clusters and weights at its powers.

    They are found on the CPU, and count as constants.

    The gradient is still exact: the best choice does not move with a small change of the powers,
    or gains nothing by moving.
    """
    on_cpu = non_negative(on_host(powers), "powers_mw")
    problems = drops.each(tuple)
    z = np.empty((*on_cpu.shape, on_cpu.shape[1]))
    sigma = np.empty(on_cpu.shape)
    if clusters is None:
        for k, rows_at in enumerate(drops.each(_row_functions)):
            z[k], sigma[k] = rows_at(on_cpu[k])
    else:
        for k, served in enumerate(np.asarray(on_host(clusters))):
            form = uplink_form(problems[k])
            ranks = form.to_ranks(served, silent=on_cpu[k] == 0)
            z[k], sigma[k] = on_clusters(form, on_cpu[k], ranks).affine(form)
    weights = np.array([problem.weights for problem in problems])  # the rows are weighted
    z /= weights[..., None]
    return {"z": drops.library.convert(z), "sigma": drops.library.convert(sigma / weights)}


def _with_given_weights(drops: Drops, powers: Any, clusters: Any, weights: Any) -> Any:
    terms = drops.arrays(stacked_terms)
    w = terms["candidates"]
    if clusters is not None:
        w = w * drops.library.convert(clusters, as_number=True)
    if weights is not None:
        weights = drops.library.convert(weights, as_number=True)
        w = weights * (w[:, :, None, :] if weights.ndim == 4 else w)
    own, coupling, noise = received(terms, w, drops.xp, is_free=weights is not None)
    return ratio(powers * own, (coupling @ powers[..., None])[..., 0] + noise, drops.xp)
