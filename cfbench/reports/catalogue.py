"""What `list` prints: the solvers and scenarios, described by their docstrings, and the tracks."""

import inspect
import re
from collections.abc import Sequence
from typing import Any

from ..core import registry
from ..core.keywords import keywords
from ..options.values import as_text, plain
from ..studies.standard import TRACKS, Track
from . import formats
from .formats import Column, Record, words
from .grid import wrap


def entries() -> list[dict[str, Any]]:
    installed = [(kind, name) for kind in ("solver", "scenario") for name in registry.entries(kind)]
    return [*(_entry(*each) for each in installed), *map(_track, TRACKS.values())]


def _track(track: Track) -> dict[str, Any]:
    options = {"scenario": track.scenario, "drops": track.drops} | track.parameters | track.options
    entry = {"kind": "track", "name": track.name, "description": track.about, "options": options}
    return entry | {"help": {}, "error": ""}


def _entry(kind: str, name: str) -> dict[str, Any]:
    entry = {"kind": kind, "name": name, "description": "", "options": {}, "help": {}, "error": ""}
    try:
        function = registry.load(kind, name)
        options = keywords(function)
    except (ValueError, TypeError) as error:
        return entry | {"error": str(error)}
    text = inspect.getdoc(function) or ""
    explained = dict(re.findall(r"^(\w+): (.+)$", text, re.MULTILINE))
    return entry | {
        "description": " ".join(text.split("\n\n")[0].split()),
        "options": {
            k: "required" if v is inspect.Parameter.empty else plain(v) for k, v in options.items()
        },
        "help": {option: explained[option] for option in options if option in explained},
    }


def listing(found: Sequence[Record], style: str) -> str:
    if style == "json":
        return formats.as_json(found)
    if style != "table":
        flat = [
            {k: v for k, v in e.items() if k != "help"} | {"options": _options(e)} for e in found
        ]
        columns: list[Column] = [words(key, key) for key in flat[0]]
        return formats.render(style, flat, columns)
    lines: list[str] = []
    for kind, usage in (
        ("solver", "--solvers NAME:option=value"),
        ("scenario", "--set option=value"),
        ("track", "cfbench score --tracks NAME"),
    ):
        lines += ["", f"{kind.capitalize()}s ({usage})"]
        for entry in (each for each in found if each["kind"] == kind):
            about = f"BROKEN: {entry['error']}" if entry["error"] else entry["description"]
            lines.append(wrap(f"{entry['name']:18} {about}", "  ", " " * 21))
            if entry["help"]:
                for option, value in entry["options"].items():
                    setting = f"{option}={as_text(value)}"
                    lines.append(
                        wrap(f"{setting:24} {entry['help'].get(option, '')}", " " * 6, " " * 31)
                    )
            elif entry["options"]:
                lines.append(wrap(_options(entry), " " * 6))
    return "\n".join(lines[1:])


def _options(entry: Record) -> str:
    return " ".join(f"{option}={as_text(value)}" for option, value in entry["options"].items())
