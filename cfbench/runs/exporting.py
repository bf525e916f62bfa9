"""Write drops with their optima, in a form that is itself a SOURCE."""

import json
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.arrays import AnyArray, per_user
from ..basics.limits import check_file_size
from ..files.writing import check_fits, write_arrays
from ..forms.terms import SCHEMES
from ..kinds import kind_of
from ..sources import posing
from ..sources.exports import EXPORT_FORMAT
from ..sources.given import plain
from ..sources.loading import single_study
from ..sources.opening import AnySource
from ..sources.options import OPTIONS
from ..sources.posing import Posed
from ..sources.study import Study
from .campaign import Campaign, Progress
from .rows import Row, cluster_matrix

log = logging.getLogger("cfbench")


def export(
    source: AnySource,
    out: str | os.PathLike[str],
    *,
    force: bool = False,
    jobs: int = 1,
    **options: Any,
) -> None:
    """Write a source's drops, with their optimal SINR, powers and clusters, to `out`.

    Its name ends in .npz, .mat or .h5. An existing file is replaced only with `force`. Further
    keywords are the command line's options, such as `drops` or `scheme`.
    """
    write_export(single_study(source, options), Path(out), force, jobs)


def write_export(
    study: Study, path: Path, force: bool, jobs: int, progress: Progress | None = None
) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: it must be a file in a folder that exists")
    if path.exists() and not force:
        raise ValueError(f"{path} exists; choose another name, or add --force to replace it")
    first, count = next(iter(study))[2], len(study.drops)
    inputs, settings = _inputs(first)
    check_file_size(count * max(array.size for array in inputs.values()), "the export")
    check_fits(path, count * max(array.nbytes for array in inputs.values()))

    campaign = Campaign.of_own([study], lambda kind: [kind.default_solver], jobs=jobs)
    rows = campaign.frame(progress=progress)
    for row in rows[~rows.status.isin(["optimal", "limit"])].itertuples():
        raise RuntimeError(f"drop {row.drop} was not solved: {row.message}")
    if unfinished := int((rows.status == "limit").sum()):
        log.warning(f"Warning: {unfinished} drops are not proven optimal; see the variable 'gap'.")

    arrays: dict[str, AnyArray] = {}
    for index, ((drop, _, posed), row) in enumerate(zip(study, rows.itertuples(), strict=True)):
        found, own = _inputs(posed)
        found |= _answers(posed, row._asdict())
        arrays = arrays or {k: np.empty((count, *v.shape), v.dtype) for k, v in found.items()}
        if own != settings or any(found[k].shape != v.shape[1:] for k, v in arrays.items()):
            raise ValueError(f"drop {drop} differs from the first in size or settings")
        for name, array in found.items():
            arrays[name][index] = array
    arrays |= {name: rows[name].to_numpy() for name in ("sinr", "gap", "drop")}
    settings["skip_unheard"] = study.skip_unheard
    if study.settings[0].scheme in SCHEMES:
        settings["scheme"] = study.settings[0].scheme
    origin = {"scenario": study.scenario, **study.identity}
    text = json.dumps({"cfbench_export": EXPORT_FORMAT, "options": settings, "origin": origin})
    write_arrays(path, {**arrays, "settings": text})


def _answers(posed: Posed, row: Row) -> dict[str, AnyArray]:
    found = {"powers_mw": row["powers_mw"]}
    found["clusters"] = cluster_matrix(row["clusters"], posed.problem.aps)
    heard = {name: array[..., posed.heard] for name, array in found.items()}
    further = kind_of(posed.problem).exported(posed.problem, row | heard)
    if "combining_weights" in further:
        further["combining_weights"] = posed.widen(further["combining_weights"])
    return found | further


def _inputs(posed: Posed) -> tuple[dict[str, AnyArray], dict[str, Any]]:
    """One drop's arrays, and the options that make the same problem of them again."""
    network, users = posed.network, len(posed.heard)
    arrays: dict[str, Any] = {}
    options: dict[str, Any] = {}
    if network.coefficients is not None:
        arrays = dict(zip(("signal", "interference", "noise"), network.coefficients, strict=True))
    elif network.moments is not None:
        arrays = dict(zip(("mean", "square", "norm"), network.moments, strict=True))
        arrays |= {} if network.gains is None else {"gains": network.gains}
        options = {"moments_var": "mean,square,norm", "axes": "drop,ap,user,interferer"}
    elif network.covariances is not None and network.model == "statistical":
        arrays = {"covariances": network.covariances}
        options = {"covariances_var": "covariances", "axes": "drop,ap,user,antenna,antenna"}
    else:
        options = {"antennas": posing.antennas(network), "axes": "drop,ap,user"}
        if network.gains is not None:
            arrays["gains"] = network.gains
        if network.model != "statistical":
            options |= {"axes": "drop,ap,antenna,user", "var": "h"}
            h = np.asarray(network.h, dtype=np.complex128)
            arrays["h"] = h.reshape(len(h), -1, users)
    for name, option in OPTIONS.items():
        if option.exported and not option.why_idle(network):
            value = options[name] = posed.in_effect(name)
            if np.ndim(value):
                count = users if option.per == "user" else posed.problem.aps
                arrays[name] = value if name == "candidates" else per_user(value, name, count)
                options[name] = name
    for name in ("ap_positions", "user_positions"):
        if getattr(network, name) is not None:
            arrays[name] = getattr(network, name)
    return {name: np.asarray(array) for name, array in arrays.items()}, plain(options)
