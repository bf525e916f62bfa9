"""The values that a user gives the shared options."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.keywords import command_line, parse_assignments, parse_value, split_list, unknown
from ..core.limits import check_sweep_size
from ..core.own import OwnFunction, refuse_matlab
from .table import OPTIONS, OVERRIDES, SWEPT, Option


class Options(dict[str, Any]):
    """The options that were given, by name. As an attribute, one that was not given is None.

    A tuple is a sweep. An option with a value per user or per link holds a number, an array, the
    name of a variable in the source, or "FILE[:VARIABLE]".
    """

    def __getattr__(self, name: str) -> Any:
        if name not in OPTIONS:
            raise AttributeError(name)
        return self.get(name, {} if name == "set" else None)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """Read and check options from keywords or the command line. A list or "a,b" is a sweep."""
        values = cls()
        for name, value in given.items():
            if name not in OPTIONS:
                raise unknown("option", name, OPTIONS)
            if value is None or (value is False and OPTIONS[name].type is bool):
                continue
            if name == "set":
                value = _assignments(value)
            elif name == "constraints":
                value = _functions(value, "constraint")
            elif name in SWEPT:
                value = _sweep(value, name)
            elif name in OVERRIDES and isinstance(value, str):
                items = [parse_value(item) for item in split_list(value)]
                value = items[0] if len(items) == 1 else items
            _check(OPTIONS[name], value)
            if name != "set" or value:
                values[name] = value
        for name in ("skip_unheard", "choose_pilots", "ap_sleep"):
            if given.get(name) is False:  # it overrides an export's setting
                values[name] = False
        return values

    @classmethod
    def stored(cls, given: Mapping[str, Any]) -> "Options":
        """Read options from the settings in a file, where a list holds a value for each user."""
        whole = [k for k in SWEPT if not OPTIONS[k].choices and isinstance(given.get(k), list)]
        return cls.of({k: (v,) if k in whole else v for k, v in given.items()})

    def over(self, defaults: Mapping[str, Any]) -> "Options":
        """Return these options, with `defaults` for those that are not given."""
        return Options({**defaults, **self})

    def but(self, **changes: Any) -> "Options":
        """Return a copy with these `changes`; None takes an option away."""
        merged = self | changes
        return Options({k: v for k, v in merged.items() if v is not None or k not in changes})


def as_text(value: Any) -> str:
    """Write a value as the command line takes it."""
    if isinstance(value, str | OwnFunction):
        return str(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(plain(value), separators=(",", ":")).replace("null", "none")


def plain(value: Any) -> Any:
    """Convert a value to the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return value if isinstance(value, str | int | float | None) else str(value)


def _check(option: Option, value: Any) -> None:
    if option.choices:
        for each in value if option.sweeps else (value,):
            if option.name == "objective" and (callable(each) or ".py" in str(each).lower()):
                continue
            if option.name == "objective":
                refuse_matlab(each, "objective")
            if not (isinstance(each, str | None) and each in option.choices):
                raise unknown(option.name, each, filter(None, option.choices))
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if option.type is float and not option.overrides and not is_number:
        raise InputError(f"{option.name} must be a number, not {value!r}")


def _sweep(value: Any, name: str) -> tuple[Any, ...]:
    values: list[Any] = []
    check_sweep_size(len(value) if isinstance(value, range) else 1)
    for item in value if isinstance(value, list | tuple | range) else [value]:
        if callable(item) and name == "objective":
            values.append(OwnFunction.of(item, name))
        else:
            values += map(parse_value, split_list(item)) if isinstance(item, str) else [item]
    return _distinct(values, name)


def _functions(value: Any, role: str) -> list[str | OwnFunction]:
    """List the functions given, each as itself or as the text that names one in a file."""
    functions: list[str | OwnFunction] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        is_text = isinstance(item, str) and not callable(item)
        functions += split_list(item) if is_text else [OwnFunction.of(item, role)]
    return functions


def _distinct(values: list[Any], name: str) -> tuple[Any, ...]:
    texts = [as_text(value) for value in values]
    if not values:
        raise InputError(f"{name} needs at least one value")
    if len(set(texts)) < len(texts):
        hint = "; one value per user goes in brackets, as in [20,20,23]" if name in SWEPT else ""
        raise InputError(f"the sweep over {name} has a value twice: {','.join(texts)}{hint}")
    return tuple(value.item() if isinstance(value, np.generic) else value for value in values)


def _assignments(value: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(value, Mapping):
        value = parse_assignments([value] if isinstance(value, str) else value)
    swept = {}
    for name, values in value.items():
        is_sweep = isinstance(values, list | tuple | range)
        if name.endswith("positions") and is_sweep and np.ndim(values[0]) == 1:
            is_sweep = False  # one list of [x, y] pairs
        check_sweep_size(len(values) if is_sweep else 1)
        swept[name] = _distinct(list(values) if is_sweep else [values], name)
    return swept


def arguments_of(
    options: Mapping[str, Any], left_out: Sequence[str] = ("drops", "drop")
) -> Iterator[str]:
    """Yield the command-line arguments that give these options, with a sweep's first value."""
    for name, value in options.items():
        flag = OPTIONS[name].flag
        if name == "set":
            for parameter, values in value.items():
                yield from (flag, f"{parameter}={as_text(values[0])}")
        elif name == "constraints":
            yield from (flag, ",".join(value)) if value else ()
        elif value is True:
            yield flag
        elif value is not False and name not in left_out:
            yield from (flag, as_text(value[0] if isinstance(value, tuple) else value))


def holds_function(options: Mapping[str, Any]) -> bool:
    """Tell whether any option is a function in memory, which no command line can name."""
    return any(map(callable, (options.get("objective"), *options.get("constraints", ()))))


def solve_command(file: object, options: Mapping[str, Any]) -> str:
    return command_line(["cfbench", "solve", str(file), *arguments_of(options, ())])
