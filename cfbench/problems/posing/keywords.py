"""The keywords of `Problem`'s constructors and of `replace`, which follow from `Settings`."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ...core.arrays import AnyArray, frozen, is_sealed
from ...core.errors import InputError
from ...core.keywords import unknown
from ...models.catalogue import DataKind
from ...models.model import Model
from ...models.network import Network, changed, named_functions
from ...models.settings import SETTINGS, Part

F = TypeVar("F", bound=Callable[..., Any])

_SCALARS = (int, float, str, type(None))
_COPIED_BY_MODELS = ("h", "gains", "covariances")
_ARRAYS = tuple(
    name
    for name, each in Network.__dataclass_fields__.items()
    if name not in (*_COPIED_BY_MODELS, "objective", "constraints", "function", "design")
    and each.type not in (int, float, str, bool, int | None, str | None)
)
_SCHEME = (
    'A user is served by all its candidates ("fixed"), by its strongest few ("add-ap"), or by '
    'any subset of them ("exhaustive").'
)


def takes_settings(kind: DataKind) -> Callable[[F], F]:
    """Show the settings in the signature and the help of a constructor that has `**settings`."""
    keywords = {
        name: (kind.defaults.get(name, SETTINGS[name].default), SETTINGS[name].metadata["about"])
        for name in kind.settings
    }
    if Part.LINKS in kind.parts:
        keywords["scheme"] = "exhaustive", _SCHEME

    def show(constructor: F) -> F:
        signature = inspect.signature(constructor)
        *own, rest = signature.parameters.values()
        for name, (default, _) in keywords.items():
            own.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=default))
        constructor.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        lines = (
            textwrap.fill(f"{name}: {about}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for name, (_, about) in keywords.items()
        )
        constructor.__doc__ = f"{inspect.getdoc(constructor)}\n\nKeyword Args:\n" + "\n".join(lines)
        return constructor

    return show


class UnknownKeyword(InputError, TypeError):
    """It is a TypeError too, as Python's own is."""


def with_keywords(
    kind: DataKind, network: Network, scheme: str, keywords: Mapping[str, Any]
) -> tuple[Network, str]:
    """Return the network and the scheme, with the values of a constructor's `keywords`."""
    fields: dict[str, Any] = {}
    for name, value in keywords.items():
        if name in kind.arguments:
            field, place = kind.arguments[name]
            if place is not None:
                parts = dict(enumerate(fields.get(field) or getattr(network, field) or ()))
                value = tuple((parts | {place: value}).values())
            fields[field] = value
        elif name in kind.settings:
            fields[name] = value
        elif name == "scheme" and Part.LINKS in kind.parts:
            scheme = value
        else:
            known = [*kind.arguments, *kind.settings, *["scheme"] * (Part.LINKS in kind.parts)]
            raise UnknownKeyword(*unknown(f"{kind.constructor} keyword", name, known).args)
    if "ap_pmax_dbm" in fields:
        if fields["ap_pmax_dbm"] is None:
            fields["ap_pmax_dbm"] = Network.ap_pmax_dbm
        elif fields.get("shares", network.shares) is None:
            raise InputError("ap_pmax_dbm sets the shared limits, so it needs shares")
    return changed(network, fields | named_functions(fields)), scheme


def own_record(network: Network, model: Model) -> Network:
    """Give a record that is ours copies of its arrays, since the caller may reuse them."""
    fields = vars(network)
    for name in _ARRAYS:
        value = fields[name]
        if isinstance(value, _SCALARS):
            continue
        if name in ("coefficients", "moments", "estimates"):
            fields[name] = tuple(map(_copy, value))
        else:
            fields[name] = _copy(np.atleast_2d(value) if name == "shares" else value)
    for name in _COPIED_BY_MODELS:
        if fields[name] is not None:
            fields[name] = getattr(model, name)
    return network


def _copy(value: Any) -> AnyArray:
    is_safe = isinstance(value, np.ndarray) and is_sealed(value)
    return value if is_safe else frozen(np.array(value))
