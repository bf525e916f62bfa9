"""The settings that `export` leaves in a file."""

import json

from ..models.candidates import RULES
from ..options.table import OPTIONS, names
from ..options.values import Options
from .data_file import DataFile

EXPORT_FORMAT = 3


def exported_options(file: DataFile) -> Options:
    """Nothing, unless the file is an export; then it is marked as one."""
    try:
        settings = json.loads(file.text("settings") or "{}")
    except (json.JSONDecodeError, RecursionError):
        return Options()
    if not isinstance(settings, dict) or "cfbench_export" not in settings:
        return Options()
    if settings["cfbench_export"] not in range(1, EXPORT_FORMAT + 1):
        raise ValueError(f"{file.path} was exported by a newer cfbench; upgrade to read it")
    options = settings.get("options")
    if not isinstance(options, dict):
        raise ValueError(f"the settings in {file.path} are damaged: they hold no options")
    for name in names(lambda option: option.per):
        value = options.get(name)
        if isinstance(value, str) and value.partition(":")[0] not in RULES:
            file.read(value)  # a file's settings may name its own variables, and no other file
    file.is_export = True
    return Options.stored({name: value for name, value in options.items() if name in OPTIONS})
