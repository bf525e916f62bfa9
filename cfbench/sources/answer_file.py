"""Read powers and clusters that were computed elsewhere, and match them to a study's drops."""

import logging
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..basics.arrays import numbers, require
from ..files.axes import fit
from ..files.data_file import DataFile
from .posing import shape
from .source import PerDrop
from .study import Study

log = logging.getLogger("cfbench")


def read_answers(
    study: Study,
    drops_chosen: bool,
    path: str | os.PathLike[str],
    powers_var: str | None,
    clusters_var: str | None,
    in_dbm: bool,
    drops_last: bool,
) -> tuple[Study, PerDrop, PerDrop | None]:
    """The study, powers in mW, and clusters. A generator yields as many drops as are answered."""
    file = DataFile(Path(path), decibels=in_dbm)
    aps, users = shape(study.source.network(study.drops[0]))
    clusters_var = None if clusters_var == "none" else clusters_var or file.find("clusters")
    others = [name for name in file.numeric() if name != clusters_var]
    name = powers_var or file.find("powers_mw", "powers_dbm", "powers", "p")
    if name is None and len(others) != 1:
        raise ValueError(f"name the powers in {path} with --powers-var; {file.listing()}")
    name = name or others[0]
    in_dbm = in_dbm or name.lower().endswith("_dbm")
    like = (("ap",), ("user",), ("drop",)) if drops_last else ()

    found = numbers(file.read(name), f"{name!r} in {path}")
    finite = found < np.inf if in_dbm else np.isfinite(found)
    require(finite, found, f"in {path}, {name}", "a power must be finite")
    powers, order = fit(found, f"{name!r} in {path}", {"user": users}, None, like)
    log.info(f"Read {name!r} from {path} as {order}: powers in {'dBm' if in_dbm else 'mW'}.")
    if in_dbm:
        powers = 10 ** (np.minimum(powers.astype(np.float64), 1000) / 10)

    if study.source.count is None and not drops_chosen:
        study = replace(study, drops=range(len(powers)))
    # The answers are for just the chosen drops, or for all from 0 if only some are chosen.
    first = study.drops.start if len(powers) == len(study.drops) else 0
    if len(powers) != len(study.drops) and (not drops_chosen or len(powers) < study.drops.stop):
        raise ValueError(
            f"{path} answers {len(powers)} drops, but {study.scenario} has {len(study.drops)} to "
            "check; --drops N checks the first N"
        )
    if clusters_var is None:
        log.info("No clusters are given, so each user gets its best one for these powers.")
        return study, PerDrop(powers, first), None
    found, where = numbers(file.read(clusters_var), clusters_var), f"{clusters_var!r} in {path}"
    require((found == 0) | (found == 1), found, where, "clusters are a mask of 0 and 1")
    clusters, order = fit(found, where, {"ap": aps, "user": users}, len(powers), like)
    log.info(f"Read {clusters_var!r} as {order}: clusters.")
    return study, PerDrop(powers, first), PerDrop(clusters, first)
