"""The runs behind each figure."""

from typing import Any, NamedTuple

from ...core.terms import SCHEMES

PAPER_DROPS = 5000
FURTHER_SHARE = 10  # Figure 4 goes past the paper, on this many times fewer drops
FURTHER_LEAST_DROPS = 10
FURTHER_CANDIDATES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 30, 36)


class Experiment(NamedTuple):
    name: str  # of its stored run
    sources: tuple[str, ...]
    options: dict[str, Any]
    solvers: tuple[str, ...] = ("policy-iteration",)


FIGURES = {
    1: [Experiment("figure-1", ("small",), {"scheme": SCHEMES}, ("spectral", "fixed-point"))],
    2: [
        Experiment("figure-2", ("large",), {"scheme": SCHEMES, "candidates": (1, 3, 5)}),
        Experiment(
            "figure-2-all-aps",
            ("large",),
            {"scheme": SCHEMES[:2], "candidates": 36, "pmax_dbm": 30},
        ),
    ],
    3: [Experiment("figure-3", ("setup-1", "setup-2", "setup-3"), {"scheme": SCHEMES})],
    4: [Experiment("figure-4", ("large",), {"scheme": SCHEMES, "candidates": FURTHER_CANDIDATES})],
}


def drops_for(figure: int, drops: int) -> int:
    return drops if figure < 4 else min(drops, max(drops // FURTHER_SHARE, FURTHER_LEAST_DROPS))


def curve(rows: Any, **wanted: Any) -> Any:
    """Return the SINRs in dB of the answers that match `wanted`, as a Series over the drops."""
    for column, value in wanted.items():
        rows = rows[rows[column] == value]
    return rows.set_index("drop").sinr_db.dropna()
