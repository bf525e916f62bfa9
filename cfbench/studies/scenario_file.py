"""TOML files that name a generator with its parameters, or list positions."""

import tomllib
from pathlib import Path
from typing import Any

from ..core import registry
from ..core.errors import InputError
from ..core.keywords import keywords, unknown
from ..io.text import read_text
from ..options.table import names as option_names
from ..options.values import Options

_NAMING = ("preset", "generator")
_SETTINGS = option_names(lambda o: (o.overrides or o.in_toml) and o.name != "constraints")


def read_scenario(path: Path) -> tuple[str, dict[str, Any], Options]:
    """Read a TOML file, and return the generator's name, its parameters and the other settings."""
    text = read_text(path)
    try:
        return _interpret(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _interpret(keys: dict[str, Any]) -> tuple[str, dict[str, Any], Options]:
    nested = keys.pop("parameters", {})
    if not isinstance(nested, dict):
        raise InputError("parameters must be a table, under a line [parameters]")
    if key := min(nested.keys() & keys.keys(), default=None):
        raise InputError(f"{key} is given twice")
    keys |= nested
    names = [keys.pop(key) for key in _NAMING if key in keys]
    if len(names) > 1:
        raise InputError("give either preset or generator, not both")
    name = str(names[0]) if names else "positions"
    parameters = keywords(registry.load("scenario", name))
    known = list(dict.fromkeys([*_NAMING, "parameters", *parameters, *_SETTINGS]))
    if not names and not {"ap_positions", "user_positions"} & keys.keys():
        if strange := keys.keys() - {*known, *keywords(registry.load("scenario", "hexagonal"))}:
            raise unknown("key", min(strange), known)
        raise InputError('it needs a line such as preset = "large", or a list of ap_positions')
    for key in keys:
        if key not in known:
            raise unknown("key", key, known)
    if ".py" in str(keys.get("objective", "")).lower():
        raise InputError("a scenario file cannot name code to run; give --objective instead")
    settings = Options.stored({key: keys.pop(key) for key in _SETTINGS if key in keys})
    return name, keys, settings
