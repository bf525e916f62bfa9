"""Show the shared options in a function's signature and its docstring."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from .table import OPTIONS

F = TypeVar("F", bound=Callable[..., Any])


def takes_options(function: F) -> F:
    """Add the shared options to the signature and docstring of a function with `**options`.

    The signature leaves out the types, which would drown it.
    """
    plain = inspect.Parameter.empty
    *own, rest = inspect.signature(function).parameters.values()
    shared = [inspect.Parameter(name, rest.KEYWORD_ONLY, default=None) for name in OPTIONS]
    parameters = [each.replace(annotation=plain) for each in (*own, *shared, rest)]
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    lines = (
        textwrap.fill(f"{name}: {option.described}", 92, subsequent_indent="    ")
        for name, option in OPTIONS.items()
    )
    listed = textwrap.indent("\n".join(lines), "    ")
    function.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:\n{listed}"
    return function
