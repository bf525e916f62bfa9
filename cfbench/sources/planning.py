"""Turn SOURCEs and their options into studies."""

import itertools
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..basics import registry
from ..basics.arrays import whole
from ..basics.keywords import check_options, unknown
from ..basics.limits import MAX_DROPS
from ..files.data_file import DataFile, digest
from ..forms.terms import SCHEMES
from ..networks.network import Network
from .data import exported_options, read_source
from .given import Given, as_text, plain
from .options import FOR_FILES, OPTIONS, OVERRIDES, SWEPT
from .overrides import Resolver
from .plausibility import describe
from .posing import shape
from .scenario_file import read_scenario
from .source import Generated, PerDrop, Source
from .study import Setting, Study

SourceName = str | os.PathLike[str]
log = logging.getLogger("cfbench")


@dataclass
class _Opened:
    """A SOURCE, read but not yet swept."""

    text: str  # as the user gave it
    name: str
    options: Given  # the user's, over the source's own
    generator: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    file: DataFile | None = None
    digests: dict[str, str] = field(default_factory=dict)


def plan(
    sources: SourceName | Iterable[SourceName],
    options: Given,
    schemes: Sequence[str] = ("exhaustive",),
    drops: int = 1,
) -> list[Study]:
    """One study for each source and each value of `set`, with the first drop of each checked.

    `schemes` and `drops` apply where neither the options nor the source have a say.
    """
    texts = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    opened = [_open(text, options) for text in texts]
    if not opened:
        raise ValueError("name at least one source")
    _check_applicable(opened, options)
    names, studies = [each.name for each in opened], list[Study]()
    for each in opened:
        if [other.text for other in opened].count(each.text) > 1:
            raise ValueError(f"the source {each.text} is named twice")
        if names.count(each.name) > 1:
            each.name = each.text
        studies += _studies(each, options, schemes, drops)
    return studies


def _open(source: SourceName, options: Given) -> _Opened:
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"a source is a preset's name or a file's path, not {type(source).__name__}"
        )
    text, path = os.fspath(source), Path(source).expanduser()
    if isinstance(source, str) and source in registry.entries("scenario"):
        return _Opened(text, text, options, generator=text)
    if not path.is_file():
        if path.is_dir():
            raise ValueError(f"{text} is a folder; a source is a preset or a file")
        if path.suffix or os.sep in text:
            raise ValueError(f"there is no such file: {text}")
        raise unknown("scenario", text, registry.entries("scenario"))
    if path.suffix.lower() == ".toml":
        generator, parameters, own = read_scenario(path)
        opened = _Opened(text, path.name, options.over(own), generator, parameters)
    else:
        file = DataFile(path, decibels=bool(options.gains_db))
        opened = _Opened(text, path.name, options.over(exported_options(file)), file=file)
    opened.digests["source"] = digest(path)
    return opened


def _check_applicable(opened: list[_Opened], options: Given) -> None:
    if options.set and all(each.file for each in opened):
        raise ValueError("--set changes a scenario's parameters, and a data file has none")
    for name in FOR_FILES:
        if getattr(options, name) and not any(each.file for each in opened):
            raise ValueError(f"--{name.replace('_', '-')} applies to data files only")


def _studies(opened: _Opened, given: Given, schemes: Sequence[str], drops: int) -> Iterator[Study]:
    options = _with_model(opened.options)
    seed = whole(options.seed or 0, "seed", least=0)
    swept = {} if opened.file else options.set
    for values in itertools.product(*swept.values()):
        changed = dict(zip(swept, values, strict=True))
        axes: Any = ()
        if opened.file:
            source: Source
            source, axes = read_source(opened.file, options, seed)
        else:
            antennas = {} if options.antennas is None else {"antennas": options.antennas}
            source = _generated(opened, opened.parameters | antennas | changed, seed)
        chosen = _drops(options, source.count, drops, opened.text)
        network = source.network(chosen[0])
        folder = Path() if opened.file or not opened.digests else Path(opened.text).parent
        resolve = Resolver(*shape(network), source.count, opened.file, axes, opened.digests)
        single = given.but(set={name: (value,) for name, value in changed.items()})
        settings = _settings(opened.text, options, single, schemes, network, resolve, folder)
        label = [f"{name}={as_text(changed[name])}" for name in swept if len(swept[name]) > 1]
        identity = _identity(opened, options, source, settings)
        scenario = " ".join([opened.name, *label])
        study = Study(scenario, source, chosen, settings, bool(options.skip_unheard), identity)
        _check_lengths(study)
        if opened.file:
            describe(study)
        for setting in settings:
            study.pose(network, setting, chosen[0])
        yield study


def _with_model(options: Given) -> Given:
    """Options about pilots ask for the statistical model."""
    if any(OPTIONS[name].implies_pilots for name in options):
        return options.but(model=options.model or "statistical")
    return options


def _generated(opened: _Opened, parameters: dict[str, Any], seed: int) -> Generated:
    assert opened.generator is not None
    check_options(registry.load("scenario", opened.generator), parameters, opened.generator)
    return Generated(opened.generator, parameters, seed)


def _drops(options: Given, count: int | None, default: int, name: str) -> range:
    if options.drop is not None:
        first = whole(options.drop, "drop", least=0)
        drops = range(first, first + 1)
    else:
        drops = range(count or default if options.drops is None else whole(options.drops, "drops"))
    if drops.stop > MAX_DROPS:
        raise ValueError(f"{drops.stop:,} drops are past the limit of {MAX_DROPS:,}")
    if count is not None and drops.stop > count:
        raise ValueError(
            f"{name} holds {count} drop{'s' * (count > 1)}, so it has no drop {drops[-1]}"
        )
    return drops


def _settings(
    text: str,
    options: Given,
    given: Given,
    schemes: Sequence[str],
    network: Network,
    resolve: Resolver,
    folder: Path,
) -> tuple[Setting, ...]:
    """Every combination of the swept values. `given` is what the user said, for repeating it."""
    schemes = options.scheme or schemes
    for scheme in schemes:
        if scheme not in SCHEMES:
            raise unknown("scheme", scheme, SCHEMES)
    if network.coefficients is not None:
        schemes = ("fixed",)
        for name in ("candidates", "noise_dbm", "model"):
            if getattr(options, name) is not None:
                log.info(f"Given coefficients leave nothing for {name} to change.")
        options = options.but(candidates=None, noise_dbm=None, model=None)

    choices = {}
    for name in OVERRIDES:
        value, home = getattr(options, name), folder if getattr(given, name) is None else Path()
        if value is not None:
            values = value if name in SWEPT else (value,)
            choices[name] = [(each, resolve(name, each, home)) for each in values]
    settings = []
    for combination in itertools.product(*choices.values()):
        picked = dict(zip(choices, combination, strict=True))
        overrides = {name: resolved for name, (_, resolved) in picked.items()}
        label = " ".join(f"{k}={as_text(v[0])}" for k, v in picked.items() if len(choices[k]) > 1)
        said = given | {k: plain(picked[k][0]) for k in picked.keys() & given}
        for scheme in schemes:
            arguments = (text, *_arguments(said | {"scheme": scheme}))
            settings.append(Setting(scheme, label, overrides, arguments))
    return tuple(settings)


def _arguments(options: dict[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if name == "set":
            for parameter, values in value.items():
                yield from (flag, f"{parameter}={as_text(values[0])}")
        elif value is True:
            yield flag
        elif value is not False and name not in ("drops", "drop"):
            yield from (flag, as_text(value[0] if isinstance(value, tuple) else value))


def _check_lengths(study: Study) -> None:
    for setting in study.settings:
        for name, value in setting.overrides.items():
            if isinstance(value, PerDrop) and 1 < len(value.array) < study.drops.stop:
                raise ValueError(f"{name} covers {len(value.array)} drops, not {study.drops.stop}")


def _identity(
    opened: _Opened, options: Given, source: Source, settings: tuple[Setting, ...]
) -> dict[str, Any]:
    ignored = ("drops", "drop", "set", "seed", "scheme")
    identity = {name: value for name, value in options.items() if name not in ignored}
    identity |= {"seed": source.seed, "scheme": sorted({setting.scheme for setting in settings})}
    if isinstance(source, Generated):
        identity |= {"generator": source.name, "parameters": source.parameters}
    return dict(plain(identity | {"files": opened.digests}))
