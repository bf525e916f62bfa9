"""What a SOURCE is: a scenario, a scenario file, a data file, or something in memory."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..basics import registry
from ..basics.keywords import unknown
from ..files.data_file import DataFile
from ..kinds import AnyProblem, kind_of
from ..networks.network import Network
from ..solving.fingerprints import Walk, file_digest
from ..solving.specs import IN_FILE, Spec
from ..standard import TRACKS, Track
from .exports import exported_options
from .given import Given
from .levels import reading_of
from .posing import pose
from .scenario_file import read_scenario
from .source import Listed, checked
from .tracks import name_under, own_options

# A name, a path, an array or a dictionary of them, Networks, Problems or a scenario function.
AnySource = (
    str
    | os.PathLike[str]
    | np.ndarray
    | Mapping[str, Any]
    | Network
    | AnyProblem
    | Iterable[Network | AnyProblem | np.ndarray]
    | Callable[..., Network]
)
Sources = AnySource | Iterable[AnySource]


@dataclass
class Opened:
    """A SOURCE, read but not yet swept. It has a `generator`, a `file` or `networks`."""

    name: str
    text: str = ""  # as the command line takes it, if it can
    own: Given = field(default_factory=Given)  # its own settings
    generator: Spec | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    file: DataFile | None = None
    networks: Listed | None = None
    digests: dict[str, str] = field(default_factory=dict)
    track: Track | None = None


def listed(sources: Sources) -> list[Any]:
    """Networks, Problems or arrays in a list are the drops of one source."""
    single = str, os.PathLike, np.ndarray, Mapping
    if isinstance(sources, single) or not isinstance(sources, Iterable):
        return [sources]
    items = list(sources)
    drops = Network | AnyProblem | np.ndarray
    return [items] if items and all(isinstance(each, drops) for each in items) else items


def open_source(source: Any, options: Given) -> Opened:
    if isinstance(source, str | os.PathLike):
        return _named(source, options)
    if callable(source):
        return _function(Spec.of(source, "scenario"), "")
    source = [source] if isinstance(source, Network | AnyProblem) else source
    items = source if isinstance(source, list | tuple) else []
    if items and all(isinstance(each, Network | AnyProblem) for each in items):
        return _networks(items)
    if not isinstance(source, np.ndarray | Mapping | list | tuple):
        raise ValueError(
            "a source is a preset's name, a file's path, arrays, Networks, Problems or a scenario "
            f"function, not {type(source).__name__}"
        )
    file = DataFile.holding(
        "the arrays", source if isinstance(source, Mapping) else {"array": source}
    )
    digest = Walk().of({name: file.read(name) for name in file.numeric()})
    return Opened("arrays", own=exported_options(file), file=file, digests={"source": digest})


def _named(source: str | os.PathLike[str], options: Given) -> Opened:
    text, path = os.fspath(source), Path(source).expanduser()
    if isinstance(source, str) and source in registry.entries("scenario"):
        return _function(Spec(text, text, {}, role="scenario"), text)
    if isinstance(source, str) and (track := TRACKS.get(source)):
        spec = Spec(track.scenario, track.scenario, {}, role="scenario")
        name = name_under(track, options)
        return Opened(name, text, own_options(track), spec, track.parameters, track=track)
    if IN_FILE.fullmatch(text) and (path.suffix.lower() == ".py" or not path.is_file()):
        return _function(Spec.of(text, "scenario"), text)
    if not path.is_file():
        if text.partition("/")[0] == "v1" and not path.suffix:
            raise unknown("track", text, TRACKS)
        if path.is_dir():
            raise ValueError(f"{text} is a folder; a source is a preset or a file")
        if path.suffix or os.sep in text:
            raise ValueError(f"there is no such file: {text}")
        raise unknown("scenario", text, registry.entries("scenario"))
    if path.suffix.lower() == ".toml":
        name, parameters, own = read_scenario(path)
        opened = Opened(path.name, text, own, Spec(name, name, {}, role="scenario"), parameters)
    else:
        file = DataFile.open(path, reading_of(options))
        opened = Opened(path.name, text, exported_options(file), file=file)
    opened.digests["source"] = file_digest(path)
    return opened


def _function(spec: Spec, text: str) -> Opened:
    spec.forget()
    return Opened(text or spec.name, text, generator=spec, parameters=dict(spec.options))


def _unposed(problem: AnyProblem) -> tuple[Network, str | None]:
    """A problem shares its large arrays with its maker, so they must still pose the same one."""
    kind = kind_of(problem)
    network, scheme = kind.unpose(problem)
    again = pose(checked(network, "a Problem"), scheme or "fixed").problem
    for before, now in zip(kind.terms(problem), kind.terms(again), strict=True):
        rounding = 1e-12 * np.abs(before).max(initial=0)
        if np.shape(before) != np.shape(now) or not np.allclose(before, now, 1e-6, rounding):
            raise ValueError(
                "the arrays that a Problem was built from have changed since; build each Problem "
                "from an array of its own"
            )
    return network, scheme


def _networks(items: Iterable[Network | AnyProblem]) -> Opened:
    networks, schemes = [], set()
    for each in items:
        if not isinstance(each, Network):
            each, scheme = _unposed(each)
            schemes.add(scheme)
        networks.append(checked(each, "a Network"))
    if len(schemes) > 1 or len({getattr(each, "link", None) for each in networks}) > 1:
        raise ValueError("the drops of one source must have the same scheme and link")
    own = Given.of({"scheme": [*filter(None, schemes)] or None})
    name, digests = "problems" if schemes else "networks", {"source": Walk().of(networks)}
    return Opened(name, own=own, networks=Listed(tuple(networks)), digests=digests)
