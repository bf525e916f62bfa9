"""Write drops with their optima, in a form that is itself a SOURCE."""

import json
import logging
import os
import pickle
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ..core.errors import InputError, warn
from ..core.limits import MAX_FILE_NUMBERS
from ..io.export_settings import EXPORT_FORMAT, digest_of_blocks
from ..io.spool import Spool
from ..io.writing import check_fits, remove_leftovers, write_arrays
from ..models.network import functions_in
from ..options.signatures import takes_options
from ..options.values import plain
from ..problems.types.catalogue import every_array
from ..studies.loading import single_study
from ..studies.source_names import AnySource
from ..studies.study import Study
from .campaign import Campaign, Progress
from .export_arrays import answer_sizes, exported_names, inputs_of, packed
from .rows import FAILURES, PACKED
from .stored_arrays import Arrays

_COLUMNS = ["drop", "status", "disagrees", "message", PACKED]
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
    """Solve a study's drops and write them to a file. Return how many were written."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write {path}: it must be a file in a folder that exists")
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another name, or add --force to replace it")
    first = study.first()
    if design := first.network.design:
        raise InputError(
            f"an export cannot hold the {design.function.role} {design.function}, which is code. "
            "Keep a design's answers in a run, with compare and --out"
        )
    if functions := functions_in(first.network):
        raise InputError(
            f"an export cannot hold the {functions[0].role} {functions[0]}, which is code. Export "
            "the drops without it, or keep the answers in a run, with compare and --out"
        )
    names = exported_names(first.network)
    inputs, options = inputs_of(first, names, terms)
    count = len(study.drops)
    remove_leftovers(path)  # first, since they may be what fills the disk
    sizes = [*(array.nbytes for array in inputs.values()), *answer_sizes(first)]
    check_fits(path, [count * size for size in sizes])
    if count * max(array.size for array in inputs.values()) > MAX_FILE_NUMBERS:
        warn(
            f"{path} will have an array of over {MAX_FILE_NUMBERS:,} numbers, which is too large "
            "to be a source. Other programs can read it; for cfbench, name the scenario itself."
        )

    with ExitStack() as files:
        # Beside the export, since the system's temporary folder may be held in memory.
        collected = _Collected(
            study.drops, options, lambda: files.enter_context(TemporaryFile(dir=path.parent))
        )
        campaign = Campaign.of_own(
            [replace(study, pack=partial(packed, names, terms))], jobs=jobs, is_timed=False
        )
        campaign.feed(collected.take, _COLUMNS, progress)
        collected.report()
        settings = plain(options) | {"skip_unheard": study.skip_unheard}
        if study.settings[0].scheme:
            settings["scheme"] = study.settings[0].scheme
        spools = collected.spools
        answer_names = [*(array.export_name for array in every_array(first.problem)), "sinr"]
        about = {
            "cfbench_export": EXPORT_FORMAT,
            "options": settings,
            "origin": {"scenario": study.scenario, **study.identity},
            "digests": {name: digest_of_blocks(spools[name].blocks()) for name in answer_names},
        }
        write_arrays(path, spools, json.dumps(about))
    return int(collected.kept.sum())


class _Collected:
    """The drops' arrays, which come in no set order."""

    def __init__(
        self, drops: range, options: dict[str, Any], new_file: Callable[[], IO[bytes]]
    ) -> None:
        self.drops = drops
        self.options = options
        self.new_file = new_file
        self.spools: dict[str, Spool] = {}
        self.kept = np.zeros(len(drops), bool)
        self.unproven = 0
        self.why_left_out = ""

    def take(self, table: pa.Table) -> None:
        for row, own in zip(table.drop_columns(PACKED).to_pylist(), table[PACKED], strict=True):
            drop = row["drop"]
            if row["status"] in FAILURES or row["disagrees"]:
                raise RuntimeError(f"drop {drop} was not solved: {row['message']}")
            if own.is_valid:
                self._put(drop, *pickle.loads(own.as_buffer()))
                self.unproven += row["status"] != "optimal"
            elif not self.why_left_out:
                self.why_left_out = f"drop {drop} has no answer to export: {row['message']}"

    def _put(self, drop: int, arrays: Arrays, options: dict[str, Any]) -> None:
        if not self.spools:
            self.spools = {k: Spool(self.new_file(), v, self.kept) for k, v in arrays.items()}
        shapes = {name: spool.one_drop for name, spool in self.spools.items()}
        if options != self.options or shapes != {k: v.shape for k, v in arrays.items()}:
            raise InputError(f"drop {drop} differs from the first in size or settings")
        index = self.drops.index(drop)
        self.kept[index] = True
        for name, array in arrays.items():
            self.spools[name].put(index, array)

    def report(self) -> None:
        if not self.kept.any():
            raise InputError(self.why_left_out)
        if left_out := int((~self.kept).sum()):
            warn(
                f"{self.why_left_out}. In all, {left_out} are left out; the variable 'drop' names "
                "the others."
            )
        if self.unproven:
            log.warning(
                f"Warning: {self.unproven} drops are not proven optimal; see the variable 'gap'."
            )
