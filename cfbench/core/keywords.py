"""Options given by name: reading them from text, and checking them against a function."""

import difflib
import inspect
import json
import math
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .errors import InputError

_WORDS = {"true": True, "false": False, "none": None}


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """Return the error for a name that is not among `known`, with the nearest one that is."""
    known = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    choices = (
        f"{'Choose' if hint else 'choose'} from {', '.join(known)}" if known else "it has none"
    )
    return InputError(f"unknown {kind} {name!r}; {hint}{choices}")


def split_list(text: str) -> list[str]:
    """Split at the commas that are outside square brackets and braces."""
    items = []
    depth = 0
    start = 0
    for position, character in enumerate(text + ","):
        depth += (character in "[{") - (character in "]}")
        if depth < 0:
            break
        if character == "," and depth == 0:
            items.append(text[start:position].strip())
            start = position + 1
    if depth:
        raise InputError(f"the brackets in {text!r} do not match")
    if "" in items:
        raise InputError(f"{text!r} has an empty item; separate items with single commas")
    return items


def parse_value(text: str) -> Any:
    """Read a text as a whole number, a number, true, false, none or a [list of numbers].

    Any other text is returned as it is.
    """
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if text.startswith("["):
        try:
            return json.loads(_with_zeros(text))
        except (ValueError, RecursionError):
            raise InputError(f"cannot read {text!r}; a list looks like [1,2,3]") from None
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text


def _with_zeros(text: str) -> str:
    """Rewrite numbers such as .5, 5., +5 and -inf in the forms that `json.loads` takes."""
    text = re.sub(r"(?<![\w.])\+(?=[\d.])", "", text)
    text = re.sub(r"(?<![\w.])\.(?=\d)", "0.", text)
    text = re.sub(r"(?<=\d)\.(?!\d)", ".0", text)
    return re.sub(r"\binf\b", "Infinity", text, flags=re.IGNORECASE)


def parse_assignments(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Read `--set` values such as "users=20,40" or "users=20,aps=9": each name's values."""
    values: dict[str, list[Any]] = {}
    for text in texts:
        name = ""
        for item in split_list(text):
            value = item
            if "=" in item:
                name, _, value = (part.strip() for part in item.partition("="))
            if not name or not value:
                raise InputError(f"cannot read --set {text!r}; write NAME=VALUE, as in users=40")
            values.setdefault(name.replace("-", "_"), []).append(parse_value(value))
    return values


def keywords(function: Callable[..., Any]) -> dict[str, Any]:
    """Return a solver's or scenario's options, which follow its first argument, with defaults."""
    parameters = list(inspect.signature(function).parameters.values())[1:]
    named = (p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return {parameter.name: parameter.default for parameter in named}


def check_options(function: Callable[..., Any], options: Mapping[str, Any], owner: str) -> None:
    """Raise ValueError unless `function` takes these `options`, of the kinds of its defaults."""
    defaults = keywords(function)
    parameters = inspect.signature(function).parameters.values()
    takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)
    for name, value in options.items():
        if name not in defaults and not takes_any:
            raise unknown(f"{owner} option", name, defaults)
        default = defaults.get(name)
        if isinstance(default, bool):
            if not (np.isscalar(value) and value in (True, False)):
                raise InputError(f"{owner}'s {name} must be true or false, not {value!r}")
        elif isinstance(default, float) and (
            isinstance(value, str | bool) or (isinstance(value, float) and math.isnan(value))
        ):
            raise InputError(f"{owner}'s {name} must be a number, not {value!r}")
    for name, default in defaults.items():
        if default is inspect.Parameter.empty and name not in options:
            raise InputError(f"{owner} needs a value for {name}")


def command_line(words: Iterable[str]) -> str:
    """Join words into a command that can be pasted into a shell.

    Double quotes are preferred, since sh, cmd.exe and PowerShell read them alike.
    """

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w@+=:,./-]+", word):
            return word
        if sys.platform == "win32":
            return '"' + word.replace('"', '\\"') + '"'
        return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'

    return " ".join(map(quoted, words))
