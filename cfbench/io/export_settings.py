"""The settings that `export` leaves in a file."""

import hashlib
import json
from collections.abc import Iterable

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError
from ..models.candidates import RULES
from ..options.table import OPTIONS, names
from ..options.values import Options
from .data_file import DataFile

EXPORT_FORMAT = 6


def exported_options(file: DataFile) -> Options:
    """Return the options that an export has stored, and mark the file as an export.

    Any other file has none.
    """
    try:
        settings = json.loads(file.text("settings") or "{}")
    except (json.JSONDecodeError, RecursionError):
        return Options()
    if not isinstance(settings, dict) or "cfbench_export" not in settings:
        return Options()
    if settings["cfbench_export"] not in range(1, EXPORT_FORMAT + 1):
        raise InputError(f"{file.path} was exported by a newer cfbench; upgrade to read it")
    options = settings.get("options")
    if not isinstance(options, dict):
        raise InputError(f"the settings in {file.path} are damaged: they hold no options")
    for name in names(lambda option: option.per):
        value = options.get(name)
        if isinstance(value, str) and value.partition(":")[0] not in RULES:
            file.read(value)  # a file's settings may name its own variables, and no other file
    if options.get("constraints") or ".py" in str(options.get("objective", "")).lower():
        raise InputError(f"the settings in {file.path} name code to run, which no export does")
    file.is_export = True
    file.digests = settings.get("digests", {})
    return Options.stored({name: value for name, value in options.items() if name in OPTIONS})


def answer_digest(array: AnyArray) -> str:
    """Return an array's digest, which stays the same when MATLAB loads and saves the array."""
    return digest_of_blocks([array])


def digest_of_blocks(blocks: Iterable[AnyArray]) -> str:
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(np.ascontiguousarray(block + 0.0, np.complex128).data)
    return digest.hexdigest()[:16]
