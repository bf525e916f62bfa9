"""Every combination of the swept options, as the settings of a study."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..io.drops import PerDrop, at
from ..models.network import Network, is_formula
from ..options.table import OPTIONS, OVERRIDES, SWEPT
from ..options.values import Options, arguments_of, as_text, holds_function, plain
from ..problems.constraints.catalogue import chooses_links
from ..problems.types.catalogue import type_for
from .instances import pilot_length
from .overrides import Resolver
from .study import Setting

_CHOOSING = ("max_load", "min_cluster", "max_awake")  # a sweep of one has one scheme throughout


def settings_of(
    text: str,
    said: Options,
    schemes: Sequence[str],
    network: Network,
    resolve: Resolver,
    folder: Path,
    options: Options,
) -> tuple[Setting, ...]:
    """Return a setting for every combination of the swept options and the schemes.

    `said` is what the user gave; the rest of `options` is the source's, and lies in `folder`.
    """
    if network.link == "uplink" and network.precoding != "local" and "link" not in options:
        raise InputError(f'a network with {network.precoding} precoding needs link="downlink"')
    choices = {}
    for name in filter(options.__contains__, OVERRIDES):
        values = options[name] if name in SWEPT else (options[name],)
        home = Path() if name in said else folder
        choices[name] = [(each, resolve(name, each, home)) for each in values]
    settings: dict[tuple[str, str], Setting] = {}
    for combination in itertools.product(*choices.values()):
        picked = dict(zip(choices, combination, strict=True))
        overrides = {name: resolved for name, (_, resolved) in picked.items()}
        changed = replace(network, **at(overrides, 0))
        idle = frozenset(name for name, option in OPTIONS.items() if option.why_idle(changed))
        overrides = _with_pilot_length(
            {k: v for k, v in overrides.items() if k not in idle}, changed, resolve.sequence_length
        )
        values = {k: plain(v[0]) for k, v in picked.items() if k in SWEPT and k not in idle}
        if "objective" in values:  # a function goes by its name alone
            values["objective"] = str(overrides["objective"])
        values.pop("link", None)  # the scheme shows it
        label = labelled({k: v for k, v in values.items() if len(choices[k]) > 1})
        given = {k: picked[k][0] if k in picked else v for k, v in said.items() if k not in idle}
        has_command = text and not holds_function(given)
        own = {k: plain(v) if k in picked else v for k, v in given.items()}
        only = "fixed" if "scheme" in type_for(changed).options else None
        is_limited = any(name in options for name in _CHOOSING) or chooses_links(changed)
        unasked = ("exhaustive",) if is_limited else schemes
        link = changed.link
        if network.design:  # it has the link and the scheme that its function gives
            link = "design" if is_formula(network) else network.link
            only = network.design.scheme if only else None
            unasked = (only or "",)
        for scheme in (only,) if "scheme" in idle else options.scheme or unasked:
            chosen = {} if "scheme" in idle else {"scheme": scheme}
            arguments = (text, *arguments_of(own | chosen)) if has_command else ()
            telling = _telling_options(replace(network, **at(overrides, 0)), idle)
            setting = Setting(scheme, label, overrides, arguments, values, idle, link, telling)
            settings[label, setting.shown_scheme] = setting
    return tuple(settings.values())


def labelled(values: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={as_text(value)}" for name, value in values.items())


def _telling_options(network: Network, idle: frozenset[str]) -> str:
    """Label the options that headings can name, where they are not at their defaults."""
    values = {}
    for name in (name for name in OVERRIDES if OPTIONS[name].phrase and name not in idle):
        value: Any = pilot_length(network) if name == "pilot_length" else getattr(network, name)
        if name == "constraints":
            value = value and ",".join(map(str, value)).replace(" ", "_")
        elif np.ndim(value) == 1:  # a value for each user or AP is known by its range
            value = sorted({*np.quantile(value, (0, 1), method="nearest").tolist()})
            value = value[0] if len(value) == 1 else value
        if np.ndim(value) < 2 and value != getattr(Network, name):
            values[name] = value
    return labelled(values)


def _with_pilot_length(overrides: dict[str, Any], network: Network, least: int) -> dict[str, Any]:
    """Add the pilot length that the given pilots need, unless the network has one.

    The length belongs to all the drops, and not to the pilots that one happens to use.
    """
    pilots = overrides.get("pilots")
    if isinstance(pilots, PerDrop) and network.pilot_length is None and pilots.array.max() < 2**31:
        return overrides | {"pilot_length": max(int(pilots.array.max()) + 1, least, 1)}
    return overrides
