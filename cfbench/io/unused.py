"""Name what a file holds and nothing has read."""

from collections.abc import Sequence

_MOST_NAMED = 30


def listed(names: Sequence[str]) -> str:
    """Write names as "a, b and c". The last of very many are only counted."""
    shown = [*names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more, which cfbench inspect lists")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
