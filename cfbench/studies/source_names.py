"""What a SOURCE is: a scenario, a scenario file, a data file, or something in memory."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core import registry
from ..core.errors import InputError
from ..core.keywords import unknown
from ..io.data_file import DataFile
from ..io.export_settings import exported_options
from ..io.stated_settings import Stated, stated_in
from ..io.units import reading_of
from ..models.network import Network
from ..options.values import Options
from ..plugins.fingerprints import data_digest, file_digest, networks_digest
from ..plugins.specs import IN_FILE, Spec
from ..problems.base import BaseProblem, network_of
from ..problems.types.catalogue import type_for
from .held_settings import options_of
from .scenario_file import read_scenario
from .sources import Listed, checked
from .standard import TRACKS, Track
from .tracks import name_under, own_options

# A name, a path, an array or a dictionary of them, Networks, Problems or a scenario function.
AnySource = (
    str
    | os.PathLike[str]
    | np.ndarray
    | Mapping[str, Any]
    | Network
    | BaseProblem
    | Iterable[Network | BaseProblem | np.ndarray]
    | Callable[..., Network]
)
Sources = AnySource | Iterable[AnySource] | Mapping[str, AnySource]


@dataclass
class Opened:
    """A SOURCE, read but not yet swept. It has a `generator`, a `file` or `networks`."""

    name: str
    text: str = ""  # as the command line takes it, if it can
    own: Options = field(default_factory=Options)  # its own settings
    generator: Spec | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    file: DataFile | None = None
    networks: Listed | None = None
    digests: dict[str, str] = field(default_factory=dict)
    track: Track | None = None
    stated: dict[str, Stated] = field(default_factory=dict)  # by a file's variables


def names_given(sources: Sources) -> list[str]:
    """List the names that a dictionary gives its sources, or none for anything else.

    A dictionary that holds numbers is one source, as the variables of a file are.
    """

    def is_source(value: Any) -> bool:
        first = value[0] if isinstance(value, list | tuple) and value else value
        is_held = isinstance(first, Mapping | Iterator | Network | BaseProblem)
        return is_held or isinstance(first, str | os.PathLike) or callable(first)

    if not (isinstance(sources, Mapping) and all(map(is_source, sources.values()))):
        return []
    for name in map(str, sources):
        if name in TRACKS or not name.strip():
            raise InputError(f"a source cannot be named {name!r}; choose another name")
    return list(map(str, sources))


def listed(sources: Sources) -> list[Any]:
    """Return the sources as a list.

    Networks, Problems or arrays in a list are the drops of one source.
    """
    if isinstance(sources, Mapping) and names_given(sources):
        return [list(each) if isinstance(each, Iterator) else each for each in sources.values()]
    single = str, os.PathLike, np.ndarray, Mapping
    if isinstance(sources, single) or not isinstance(sources, Iterable):
        return [sources]
    items = list(sources)
    drops = Network | BaseProblem | np.ndarray
    return [items] if items and all(isinstance(each, drops) for each in items) else items


def open_source(source: Any, options: Options) -> Opened:
    if isinstance(source, str | os.PathLike):
        return _named(source, options)
    if callable(source):
        return _function(Spec.of(source, "scenario"), "")
    source = [source] if isinstance(source, Network | BaseProblem) else source
    items = source if isinstance(source, list | tuple) else []
    if items and all(isinstance(each, Network | BaseProblem) for each in items):
        return _networks(items)
    if not isinstance(source, np.ndarray | Mapping | list | tuple):
        raise InputError(
            "a source is a preset's name, a file's path, arrays, Networks, Problems or a scenario "
            f"function, not {type(source).__name__}"
        )
    file = DataFile.holding(
        "the arrays", source if isinstance(source, Mapping) else {"array": source}
    )
    digest = data_digest({name: file.peek(name) for name in file.numeric()})
    opened = _data("arrays", "", file, options)
    opened.digests["source"] = digest
    return opened


def _named(source: str | os.PathLike[str], options: Options) -> Opened:
    text = os.fspath(source)
    path = Path(source).expanduser()
    if isinstance(source, str) and source in registry.entries("scenario"):
        return _function(Spec(text, text, {}, role="scenario"), text)
    if isinstance(source, str) and (track := TRACKS.get(source)):
        spec = Spec(track.scenario, track.scenario, {}, role="scenario")
        name = name_under(track, options)
        return Opened(name, text, own_options(track), spec, track.parameters, track=track)
    if IN_FILE.fullmatch(text) and (path.suffix.lower() == ".py" or not path.is_file()):
        return _function(Spec.of(text, "scenario"), text)
    if not path.is_file():
        if re.fullmatch(r"v\d/[\w-]*|v\d", text):
            raise unknown("track", text, TRACKS)
        if path.is_dir():
            raise InputError(f"{text} is a folder; a source is a preset or a file")
        if path.suffix or os.sep in text:
            raise InputError(f"there is no such file: {text}")
        raise unknown("scenario", text, registry.entries("scenario"))
    if path.suffix.lower() == ".toml":
        name, parameters, own = read_scenario(path)
        opened = Opened(path.name, text, own, Spec(name, name, {}, role="scenario"), parameters)
    else:
        opened = _data(path.name, text, DataFile.open(path, reading_of(options)), options)
    opened.digests["source"] = file_digest(path)
    return opened


def _data(name: str, text: str, file: DataFile, given: Options) -> Opened:
    exported = exported_options(file)
    stated = {option: each for option, each in stated_in(file).items() if option not in given}
    own = exported if file.is_export else options_of(stated)
    return Opened(name, text, own, file=file, stated=stated)


def _function(spec: Spec, text: str) -> Opened:
    spec.forget()
    return Opened(text or spec.name, text, generator=spec, parameters=dict(spec.options))


def _networks(items: Sequence[Network | BaseProblem]) -> Opened:
    problems = tuple(None if isinstance(each, Network) else each for each in items)
    networks = tuple(
        checked(each if isinstance(each, Network) else network_of(each), "a Network")
        for each in items
    )
    schemes = {getattr(each, "scheme", None) for each in problems if each is not None}
    if (
        len(schemes) > 1
        or len({(type_for(each).name, str(each.objective)) for each in networks}) > 1
    ):
        raise InputError("the drops of one source must have the same scheme, link and objective")
    own = Options.of({"scheme": [*filter(None, schemes)] or None})
    name = "problems" if schemes else "networks"
    digests = {"source": networks_digest(networks)}
    return Opened(name, own=own, networks=Listed(networks, problems), digests=digests)
