"""A SOURCE's drops, for use in Python."""

from collections.abc import Iterator
from typing import Any

from ..networks.network import Network
from .given import Given
from .opening import AnySource
from .planning import plan
from .study import Study


def load_problems(source: AnySource, **options: Any) -> Iterator[Any]:
    """The Problems or Downlinks of a preset, a scenario file or a data file, drop after drop.

    The keywords are the command line's options, such as `drops`, `scheme` or `axes`.
    """
    return (posed.problem for _, _, posed in single_study(source, options))


def load_networks(source: AnySource, **options: Any) -> Iterator[Network]:
    """As `load_problems`, but each drop's channels, gains and positions."""
    return (posed.network for _, _, posed in single_study(source, options))


def single_study(source: AnySource, options: dict[str, Any]) -> Study:
    """The study of one source under one setting."""
    studies = plan(source, Given.of(options))
    if len(studies) > 1 or len(studies[0].settings) > 1:
        raise ValueError("only solve and compare take a sweep; give each option one value")
    return studies[0]
