"""Turn SOURCEs and their options into studies."""

import contextlib
import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..answers.returned import SAMPLED_DROPS
from ..core.arrays import counted, whole
from ..core.errors import InputError, NeedsOption
from ..core.keywords import check_options, command_line, keywords
from ..core.limits import (
    MAX_DROPS,
    MAX_USERS,
    check_downlink_size,
    check_problem_size,
    check_sweep_size,
)
from ..io.drops import PerDrop, Stored, at
from ..io.network_file import read_source
from ..io.ordering import Order
from ..kernels.modes import plain as in_numpy
from ..models.candidates import DEFAULT_COUNT, dcc
from ..models.fingerprint import fingerprint
from ..models.network import Network, ap_limits_of, shape_of
from ..models.pilots import assign_pilots
from ..options.table import OVERRIDES, SWEPT
from ..options.values import Options, plain
from ..problems.base import variant_of
from ..problems.types.catalogue import plain_seconds
from . import option_checks
from .doubts import Doubts
from .held_settings import with_held_settings
from .instances import build, ranking
from .overrides import Resolver
from .plausibility import describe
from .source_names import Opened, Sources, listed, names_given, open_source
from .sources import Generated, Source
from .study import Setting, Study
from .sweeps import labelled, settings_of
from .tracks import Tracked

_MANY_USERS = 500  # with fewer, a drop is drawn at once, and building its problem checks the limits


def plan(
    sources: Sources,
    options: Options,
    schemes: Sequence[str] = ("exhaustive",),
    drops: int = 1,
    unread: Callable[[str], Collection[str]] = lambda _: (),
    tell: Callable[[Doubts], None] = Doubts.say,
) -> list[Study]:
    """Return a study for each source and each value of `set`, with its first drop checked.

    `schemes` and `drops` apply where neither the options nor the source have a say. For a
    source's name, `unread` gives the options that are not to be taken from its variables. `tell`
    gets what the reading of each file leaves open.
    """
    items = listed(sources)
    given = option_checks.implied(options)
    if not items:
        raise InputError("name at least one source")
    sweeps = [*given.set.values(), *(given[name] for name in SWEPT if name in given)]
    check_sweep_size(
        len(items) * math.prod(map(len, sweeps)) * (1 if given.scheme else len(schemes))
    )
    opened = []
    for item in items:
        with _pointing_to_inspect(item):
            opened.append(open_source(item, given))
    for each, name in zip(opened, names_given(sources), strict=False):
        each.name = name
    option_checks.check_sources(opened, given)
    _tell_apart(opened)
    studies = []
    for item, each in zip(items, opened, strict=True):
        again = partial(_planned_again, item, options, schemes, drops) if each.file else None
        with _pointing_to_inspect(each.text):
            own = [
                (replace(study, plan_again=again), network)
                for study, network in _studies(each, given, schemes, drops, unread(each.name), tell)
            ]
        if each.generator and not given.keys() & {"model", "link"}:
            option_checks.check_settings(own, each.own, each.text)
        studies += own
    option_checks.check_settings(studies, options)
    return [study for study, _ in studies]


def _planned_again(
    source: Any, options: Options, schemes: Sequence[str], drops: int, further: Options
) -> Study:
    (study,) = plan(source, further.over(options), schemes, drops)
    return study


@contextlib.contextmanager
def _pointing_to_inspect(source: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        path = Path(source) if isinstance(source, str | Path) else Path()
        if (
            path.suffix.lower() in (".toml", ".py")
            or not path.is_file()
            or "run code" in str(error)
        ):
            raise
        guess, rivals = (error.guess, error.rivals) if isinstance(error, NeedsOption) else ({}, [])
        pointer = f"To see what the file holds: cfbench inspect {command_line([str(source)])}"
        raise NeedsOption(f"{str(error).rstrip('.')}. {pointer}", rivals, **guess) from error


def _tell_apart(opened: list[Opened]) -> None:
    names = [each.name for each in opened]
    for index, each in enumerate(opened):
        if each.text and [other.text for other in opened].count(each.text) > 1:
            raise InputError(f"the source {each.text} is named twice")
        if names.count(each.name) > 1:
            each.name = each.text or f"{each.name} {names[: index + 1].count(each.name)}"


def _studies(
    opened: Opened,
    given: Options,
    schemes: Sequence[str],
    drops: int,
    unread: Collection[str],
    tell: Callable[[Doubts], None],
) -> Iterator[tuple[Study, Network]]:
    """Yield each study of one source, with its first network less the channels."""
    own = opened.own if opened.file else option_checks.implied(opened.own)
    options = given.over(own)
    seed = whole(options.seed or 0, "seed", least=0)
    for changed, source, order in (swept := list(_under_each_set(opened, options, seed))):
        chosen = _drops(options, source.count, drops, opened.text or opened.name)
        network = source.network(chosen[0])
        folder = Path(opened.text).parent if opened.generator and opened.digests else Path()
        sizes = ap_limits_of(network), shape_of(network)[1]
        resolve = Resolver(*sizes, opened.file, order, opened.digests)
        if "pilot_length" in given and "pilots" not in given and "pilots" in own:
            options = _without_assigned_pilots(options, own, network, resolve, chosen[0])
        said = given.but(set={name: (value,) for name, value in changed.items()})
        settings_under = partial(settings_of, opened.text, said, schemes, network, resolve, folder)
        if opened.file and not opened.file.is_export:
            pose = partial(_posed, settings_under, network, chosen[0], bool(opened.stated))
            options = with_held_settings(opened.file, opened.stated, given, pose, unread)
        settings = settings_under(options)
        label = labelled({k: v for k, v in changed.items() if len(options.set[k]) > 1})
        padded = isinstance(source, Stored) and source.unmeasured_users
        study = Study(
            scenario=f"{opened.name} {label}" if label else opened.name,
            source=source,
            drops=chosen,
            settings=settings,
            skip_unheard=bool(options.skip_unheard or padded),
            name=opened.name,
            identity=_identity(opened, options, source, [each.shown_scheme for each in settings]),
            defaults=_defaults(source, network),
            fingerprint=(chosen[0], fingerprint(network)),
            drawn={chosen[0]: network} if len(swept) == 1 else {},
            order=Order(labels=order.labels, user_axes=order.user_axes),
            exported=opened.file.digests if opened.file else None,
            given=frozenset({*given, *given.set, *opened.stated}),
            sampled=range(chosen.start, chosen.start + SAMPLED_DROPS),
            is_endless=source.count is None and not options.keys() & {"drop", "drops"},
        )
        _check_lengths(study)
        if opened.file:
            tell(Doubts(opened.file, describe(study, opened.file)))
        variants = []
        seconds = 0.0
        for each in settings:
            with in_numpy():  # nothing is compiled before it is known to pay
                problem = study.instance(network, each, chosen[0]).problem
            variants.append(variant_of(problem))
            seconds += plain_seconds(problem)
        yield (
            replace(study, variants=tuple(variants), plain_seconds=seconds),
            replace(network, h=None if network.h is None else network.h[:1, ..., :1].copy()),
        )


def _posed(
    settings_under: Callable[[Options], Sequence[Setting]],
    network: Network,
    drop: int,
    is_doubted: bool,
    options: Options,
) -> list[Network]:
    """Return a drop under each setting. If `is_doubted`, raise unless each gives a problem."""
    settings = settings_under(options)
    networks = [replace(network, **at(each.overrides, drop)) for each in settings]
    if is_doubted:
        with in_numpy():
            for each, setting in zip(networks, settings, strict=True):
                build(each, setting.scheme, skip_unheard=True)
    return networks


def _without_assigned_pilots(
    options: Options, stored: Options, network: Network, resolve: Resolver, drop: int
) -> Options:
    """Take away the pilots that an export assigned, if another pilot length is asked for.

    An export holds the pilots and the dcc clusters that its own pilot length led to. Such clusters
    are replaced by their rule.
    """

    def value(name: str, given: Any) -> Any:
        return at({name: resolve(name, given, Path())}, drop)[name]

    if stored.pilot_length in (None, options.pilot_length):
        return options
    gains = ranking(network)
    pilots = value("pilots", stored.pilots)
    heard = gains.any(axis=0)
    if not any(
        np.array_equal(pilots[users], assign_pilots(gains[:, users], stored.pilot_length[0]))
        for users in (heard, slice(None))
    ):
        return options
    if options.candidates == stored.candidates == ("candidates",):
        is_rule = np.array_equal(value("candidates", "candidates"), dcc(gains, pilots))
        options = options.but(candidates=("dcc",)) if is_rule else options
    return options.but(pilots=None)


def _under_each_set(
    opened: Opened, options: Options, seed: int
) -> Iterator[tuple[dict[str, Any], Source, Order]]:
    """Yield each combination of the values of `set`, with its source and its order of axes.

    Nothing large is drawn yet.
    """
    if opened.file:
        yield {}, *read_source(opened.file, options, seed)
    elif opened.networks:
        yield {}, opened.networks, Order(drop_axis=options.drop_axis, drops=opened.networks.count)
    elif opened.generator and opened.track:
        yield {}, Tracked(opened.generator, opened.parameters, seed, opened.track), Order()
    elif spec := opened.generator:
        antennas = {} if options.antennas is None else {"antennas": options.antennas}
        for values in itertools.product(*options.set.values()):
            changed = dict(zip(options.set, values, strict=True))
            source = Generated(spec, opened.parameters | antennas | changed, seed)
            check_options(spec.function(), source.parameters, spec.name)
            _check_size(source, options)
            yield changed, source, Order(drop_axis=options.drop_axis)


def _check_size(source: Generated, options: Options) -> None:
    """Refuse a problem past the limits before its drop is drawn. One user tells the candidates."""
    parameters = keywords(source.spec.function()) | source.parameters
    users = parameters.get("users")
    few = {"users": 1}
    if isinstance(placed := parameters.get("user_positions"), list | np.ndarray):
        users = len(placed)
        few = {"user_positions": placed[:1]}  # type: ignore[dict-item]
    if not isinstance(users, int | float) or not _MANY_USERS < users <= MAX_USERS:
        return
    try:
        small = replace(source, parameters=source.parameters | few).network(0)
    except ValueError:
        return  # the real drop says what is wrong, if anything is
    aps, _ = shape_of(small)
    if "downlink" in (options.link or (small.link,)):
        check_downlink_size(int(users), 1)
    for count in options.candidates or (small.candidates or min(DEFAULT_COUNT, aps),):
        if isinstance(count, str) and count == "all":
            check_problem_size(int(users), aps)
        elif isinstance(count, int) and count <= aps:
            check_problem_size(int(users), count)


def _drops(options: Options, count: int | None, default: int, name: str) -> range:
    if options.drop is not None:
        first = whole(options.drop, "drop", least=0)
        drops = range(first, first + 1)
    else:
        drops = range(count or default if options.drops is None else whole(options.drops, "drops"))
    if drops.stop > MAX_DROPS:
        raise InputError(f"{drops.stop:,} drops are past the limit of {MAX_DROPS:,}")
    if count is not None and drops.stop > count:
        raise InputError(f"{name} holds {counted(count, 'drop')}, so it has no drop {drops[-1]}")
    return drops


def _check_lengths(study: Study) -> None:
    for setting in study.settings:
        for name, value in setting.overrides.items():
            if isinstance(value, PerDrop) and 1 < len(value.array) < study.drops.stop:
                raise InputError(f"{name} covers {len(value.array)} drops, not {study.drops.stop}")


def _identity(
    opened: Opened, options: Options, source: Source, schemes: list[str]
) -> dict[str, Any]:
    ignored = ("drops", "drop", "set", "seed", "scheme")
    identity = {name: value for name, value in options.items() if name not in ignored}
    identity |= {"seed": source.seed, "scheme": sorted(set(schemes))}
    if isinstance(source, Generated):
        identity |= {"generator": source.name, "parameters": source.parameters}
    return dict(plain(identity | {"files": opened.digests}))


def _defaults(source: Source, network: Network) -> dict[str, Any]:
    own = {name: getattr(network, name) for name in SWEPT if name in OVERRIDES}
    if own["candidates"] is None:
        own["candidates"] = min(DEFAULT_COUNT, shape_of(network)[0])
    if isinstance(source, Generated):
        own |= {f"set.{k}": v for k, v in keywords(source.spec.function()).items()}
    return {k: v for k, v in own.items() if isinstance(v, str | int | float | None)}
