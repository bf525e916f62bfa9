"""Write drops with their optima, in a form that is itself a SOURCE."""

import json
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError, warn
from ..core.limits import check_file_size
from ..io.answer_names import ANSWER_NAMES
from ..io.export_settings import EXPORT_FORMAT, answer_digest
from ..io.writing import check_fits, write_arrays
from ..models.network import antennas_of, ap_limits_of
from ..options.signatures import takes_options
from ..options.table import OPTIONS
from ..options.values import plain
from ..problems.catalogue import type_of
from ..problems.declaration import TERM_NAMES
from ..problems.downlink.problem import uplink_of
from ..studies.instances import Instance
from ..studies.loading import single_study
from ..studies.source_names import AnySource
from ..studies.study import Study
from .campaign import Campaign, Progress
from .rows import FAILURES, Row, solution_of

log = logging.getLogger("cfbench")


@takes_options
def export(
    source: AnySource,
    out: str | os.PathLike[str],
    *,
    force: bool = False,
    jobs: int = 1,
    terms: bool = False,
    **options: Any,
) -> None:
    """Write a source's drops with their optimal answers, as a file that is itself a source.

    Args:
        source: As in `load_problems`.
        out: The file, whose name ends in .npz, .mat or .h5.
        force: Replace that file if it exists.
        jobs: The number of local processes; 0 uses every core.
        terms: Also write the SINR's terms for each AP: `term_a`, `term_c`, `term_d` and `term_v`.
        **options: The command line's options, with one value each.

    Examples:
        >>> cfbench.export("small", "optima.npz", drops=3)
        >>> np.load("optima.npz")["powers_mw"].shape
        (3, 6)
    """
    write_export(single_study(source, options), Path(out), force, jobs, terms)


def write_export(
    study: Study, path: Path, force: bool, jobs: int, terms: bool, progress: Progress | None = None
) -> int:
    """Returns the number of drops written."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write {path}: it must be a file in a folder that exists")
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another name, or add --force to replace it")
    first, count = study.first(), len(study.drops)
    inputs, settings = _inputs(first)
    inputs |= _terms(first) if terms else {}
    check_file_size(count * max(array.size for array in inputs.values()), "the export")
    check_fits(path, count * max(array.nbytes for array in inputs.values()))

    rows = Campaign.of_own([study], jobs=jobs).frame(progress=progress)
    failed = rows[rows.status.isin(FAILURES) | rows.disagrees]
    if len(failed):
        raise RuntimeError(
            f"drop {failed['drop'].iloc[0]} was not solved: {failed.message.iloc[0]}"
        )
    skipped = rows[rows.value.isna()]
    rows = rows[rows.value.notna()]
    if len(skipped):
        why = f"drop {skipped['drop'].iloc[0]} has no answer to export: {skipped.message.iloc[0]}"
        if rows.empty:
            raise InputError(why)
        warn(f"{why}. In all, {len(skipped)} are left out; the variable 'drop' names the others.")
    count, answered = len(rows), {*rows["drop"]}
    kept = (each for each in study if each[0] in answered)
    if unfinished := int((rows.status != "optimal").sum()):
        log.warning(f"Warning: {unfinished} drops are not proven optimal; see the variable 'gap'.")

    arrays: dict[str, AnyArray] = {}
    for index, ((drop, _, instance), row) in enumerate(zip(kept, rows.itertuples(), strict=True)):
        found, own = _inputs(instance)
        found |= _answers(instance, row._asdict()) | (_terms(instance) if terms else {})
        arrays = arrays or {k: np.empty((count, *v.shape), v.dtype) for k, v in found.items()}
        if own != settings or any(found[k].shape != v.shape[1:] for k, v in arrays.items()):
            raise InputError(f"drop {drop} differs from the first in size or settings")
        for name, array in found.items():
            arrays[name][index] = array
    arrays |= {name: rows[name].to_numpy() for name in ("sinr", "value", "gap", "drop")}
    settings["skip_unheard"] = study.skip_unheard
    if study.settings[0].scheme:
        settings["scheme"] = study.settings[0].scheme
    origin = {"scenario": study.scenario, **study.identity}
    digests = {name: answer_digest(arrays[name]) for name in ANSWER_NAMES if name in arrays}
    about = {"options": settings, "origin": origin, "digests": digests}
    text = json.dumps({"cfbench_export": EXPORT_FORMAT} | about)
    write_arrays(path, {**arrays, "settings": text})
    return count


def _terms(instance: Instance) -> dict[str, AnyArray]:
    terms_of = type_of(instance.problem).terms
    if terms_of is None or not instance.heard.all():
        cause = (
            "users who are left out" if terms_of else "optimal precoding, whose SINR needs only h"
        )
        raise InputError(f"--terms cannot be combined with {cause}")
    return dict(zip(TERM_NAMES, terms_of(instance.problem), strict=False))


def _answers(instance: Instance, row: Row) -> dict[str, AnyArray]:
    problem, solution = instance.problem, solution_of(row, instance)
    found = {"powers_mw": solution.powers_mw, "clusters": solution.clusters}
    for name, _, _ in type_of(problem).arrays(problem):
        found[name] = getattr(solution, name)
        if found[name] is None:  # rows do not hold the weights, which follow from the rest
            found[name] = uplink_of(problem).best_weights(solution.clusters, solution.powers_mw)
    found = {name: instance.widen(array) for name, array in found.items() if array is not None}
    if len(row["multipliers"]):
        found["user_multipliers"], found["ap_multipliers"] = np.split(
            row["multipliers"], [-problem.aps]
        )
    return found


def _inputs(instance: Instance) -> tuple[dict[str, AnyArray], dict[str, Any]]:
    """One drop's arrays, and the options that make the same problem of them again."""
    network, users = instance.network, len(instance.heard)
    arrays: dict[str, Any] = {}
    options: dict[str, Any] = {}
    if network.coefficients is not None:
        arrays = dict(zip(("signal", "interference", "noise"), network.coefficients, strict=True))
        arrays |= {} if network.shares is None else {"shares": np.atleast_2d(network.shares)}
    elif network.moments is not None:
        arrays = dict(zip(("mean", "square", "norm"), network.moments, strict=True))
        arrays |= {} if network.gains is None else {"gains": network.gains}
        options = {"moments_var": "mean,square,norm", "axes": "drop,ap,user,interferer"}
    elif network.covariances is not None and network.model == "statistical":
        arrays = {"covariances": network.covariances}
        options = {"covariances_var": "covariances", "axes": "drop,ap,user,antenna,antenna"}
    else:
        options = {"antennas": antennas_of(network), "axes": "drop,ap,user"}
        if network.gains is not None:
            arrays["gains"] = network.gains
        if network.model != "statistical":
            options |= {"axes": "drop,ap,antenna,user", "var": "h"}
            h = np.asarray(network.h, dtype=np.complex128)
            arrays["h"] = h.reshape(len(h), -1, users)
    for name, option in OPTIONS.items():
        if option.exported and not option.why_idle(network):
            value = options[name] = instance.in_effect(name)
            if np.ndim(value):
                count = users if option.per == "user" else ap_limits_of(network)
                arrays[name] = (
                    value if name == "candidates" else np.full(count, np.ravel(value), float)
                )
                options[name] = name
    for name in ("ap_positions", "user_positions"):
        if getattr(network, name) is not None:
            arrays[name] = getattr(network, name)
    return {name: np.asarray(array) for name, array in arrays.items()}, plain(options)
