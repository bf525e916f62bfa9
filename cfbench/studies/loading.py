"""A SOURCE's drops, for use in Python."""

from collections.abc import Callable, Iterator
from typing import Any

from ..core.errors import InputError
from ..models.network import Network, changed
from ..options.signatures import takes_options
from ..options.values import Options
from .doubts import Doubts
from .planning import plan
from .source_names import AnySource
from .study import Study


@takes_options
def load_problems(source: AnySource, **options: Any) -> Iterator[Any]:
    """Return a source's problems, drop after drop.

    Args:
        source: A scenario's name, a track, a TOML file, a data file, arrays, Networks, Problems
            or a scenario function.
        **options: The command line's options, with one value each.

    Returns:
        An iterator of `Problem`s, or of their downlinks.

    Examples:
        >>> len(list(cfbench.load_problems("small", drops=3, scheme="fixed")))
        3
    """
    return (instance.problem for _, _, instance in single_study(source, options))


@takes_options
def load_networks(source: AnySource, **options: Any) -> Iterator[Network]:
    """Return a source's networks, drop after drop, with their channels, gains and positions.

    Args:
        source: As in `load_problems`.
        **options: The command line's options, with one value each.

    Returns:
        An iterator of `Network`s.

    Examples:
        >>> next(cfbench.load_networks("small", set={"users": 4})).h.shape
        (9, 4, 4)
    """
    return (_writable(instance.network) for _, _, instance in single_study(source, options))


def _writable(network: Network) -> Network:
    if network.h is None or network.h.flags.writeable:
        return network
    return changed(network, {"h": network.h.copy()})


def single_study(
    source: AnySource, options: dict[str, Any], tell: Callable[[Doubts], None] = Doubts.say
) -> Study:
    """Plan the study of one source under one setting, and refuse a sweep."""
    studies = plan(source, Options.of(options), tell=tell)
    if len(studies) > 1 or len(studies[0].settings) > 1:
        raise InputError("only solve and compare take a sweep; give each option one value")
    return studies[0]
