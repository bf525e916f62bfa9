"""A study: the drops of one source, and the settings that each drop is solved under."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.errors import InputError, Unheard
from ..core.own import FunctionError, OwnFunction
from ..io.drops import PerDrop, Stored, at, part
from ..io.ordering import Order
from ..models.fingerprint import fingerprint
from ..models.network import Network, changed, functions_in, overridden
from ..options.values import Options
from ..problems.declarations.variant import Variant
from .instances import Instance, build
from .sources import Generated, Listed, Source


@dataclass(frozen=True)
class Setting:
    scheme: str | None  # None for a problem that has none
    label: str  # the swept values other than the scheme, such as "candidates=3"
    overrides: dict[str, Any]  # fields of `Network`
    arguments: tuple[str, ...]  # the command line's, for this setting alone; none if it cannot
    values: dict[str, Any]  # of the options that may be swept, where they were given
    idle: frozenset[str]  # the options that cannot change its problems
    link: str
    options: str = ""  # those that tell its problem from the default one, as in "min_se=1"

    @property
    def shown_scheme(self) -> str:
        """The scheme as results show it, which is the link for a problem without a scheme."""
        return self.scheme or self.link


@dataclass(frozen=True)
class Study:
    scenario: str  # the source's name, with any swept parameters
    source: Source
    drops: range
    settings: tuple[Setting, ...]
    skip_unheard: bool
    # For a stored run to compare:
    name: str  # of the source alone
    identity: dict[str, Any]  # all that decides its problems
    defaults: dict[str, Any]  # the source's own values of what may be swept
    fingerprint: tuple[int, list[float]]  # a drop, and what was drawn for it

    drawn: dict[int, Network] = field(default_factory=dict)  # to spare a large drop a second draw
    order: Order = field(default_factory=Order)  # what answers share with it: labels, user axes
    exported: Any = None  # if the source is an export, the digests of its own answers
    # For each solver whose answers were computed elsewhere, their arrays by name.
    answers: dict[str, dict[str, PerDrop]] = field(default_factory=dict)
    disputed: frozenset[str] = frozenset()  # those of them whose own SINRs are known to differ
    given: frozenset[str] = frozenset()  # the options of the user, or of a file's variables
    plan_again: Callable[[Options], "Study"] | None = None  # a file's, with further options
    sampled: range = range(0)  # the drops whose answers from a user's solver are questioned
    is_endless: bool = False  # whether nothing has said how many drops it has
    pack: Callable[[Instance, dict[str, Any]], bytes] | None = None  # sent with each answered row
    variants: tuple[Variant, ...] = ()  # for each setting, that of its first problem
    plain_seconds: float = 0.0  # about what the references of one drop take in NumPy
    # By drop, the values that stand in for the default solver's answers wherever it is not timed.
    stored_values: Any = None
    is_compiled: bool = False  # whether a run compiles them
    tight_bounds: bool = False  # whether a run spends more on their proofs

    @property
    def idle(self) -> frozenset[str]:
        return frozenset.intersection(*(setting.idle for setting in self.settings))

    def name_of(self, setting: Setting) -> str:
        """Name one of its settings in a message."""
        return ", ".join(filter(None, (self.scenario, setting.shown_scheme, setting.label)))

    def network(self, drop: int) -> Network:
        return self.drawn.pop(drop, None) or self.source.network(drop)

    def networks(self, drops: Sequence[int]) -> dict[int, Network]:
        drops = list(dict.fromkeys(drops))
        if isinstance(self.source, Generated) and len(drops) > 1:
            return dict(zip(drops, self.source.networks(drops), strict=True))
        return {drop: self.network(drop) for drop in drops}

    def instance(self, network: Network, setting: Setting, drop: int) -> Instance:
        """Build the instance of one drop under a setting. `network` is the source's drop `drop`."""
        try:
            problem = None
            if setting.overrides:
                network = overridden(network, at(setting.overrides, drop))
            elif isinstance(self.source, Listed):
                problem = self.source.problem(drop, setting.scheme)
            return build(network, setting.scheme, self.skip_unheard, problem)
        except InputError as error:
            hint = "; --skip-unheard leaves such users out" if isinstance(error, Unheard) else ""
            raise InputError(f"{self.scenario}, drop {drop}: {error}{hint}") from error

    @contextmanager
    def naming(self, drop: int) -> Iterator[None]:
        """Say on which drop a user's function has failed."""
        try:
            yield
        except FunctionError as error:
            raise InputError(f"{self.scenario}, drop {drop}: {error}") from error

    def functions(self) -> list[OwnFunction]:
        """List the users' functions in its settings, and in the first drop that it holds."""
        networks = self.source.networks[:1] if isinstance(self.source, Listed) else ()
        posed = (changed(Network(), each.overrides) for each in self.settings)
        return [function for each in (*networks, *posed) for function in functions_in(each)]

    def first(self) -> Instance:
        drop = self.drops[0]
        return self.instance(self.source.network(drop), self.settings[0], drop)

    def __iter__(self) -> Iterator[tuple[int, Setting, Instance]]:
        for drop in self.drops:
            network = self.network(drop)
            for setting in self.settings:
                yield drop, setting, self.instance(network, setting, drop)

    def __len__(self) -> int:
        return len(self.drops) * len(self.settings)

    def part(self, drops: range) -> "Study":
        """Return the same study on some of its drops, small enough to send to a worker."""
        settings = tuple(replace(s, overrides=part(s.overrides, drops)) for s in self.settings)
        source = self.source.part(drops)
        own = self.fingerprint
        if isinstance(source, Stored) and source.fading and own[0] not in drops:
            own = drops[0], fingerprint(source.network(drops[0]))  # it holds no other gains
        lean: dict[str, Any] = {"identity": {}, "defaults": {}, "fingerprint": own, "drawn": {}}
        lean["plan_again"] = None
        lean["answers"] = {label: part(arrays, drops) for label, arrays in self.answers.items()}
        return replace(self, source=source, drops=drops, settings=settings, **lean)
