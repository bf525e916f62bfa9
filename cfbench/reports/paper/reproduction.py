"""Run the paper's experiments, draw them and test its claims."""

import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...core.arrays import whole
from ...core.errors import InputError
from ...io.writing import atomic
from ...runs.campaign import Campaign, Progress
from ...runs.rows import FAILURES, SCALARS
from ..canvas import both_formats
from .claims import CLAIMS_BY_FIGURE
from .experiments import FIGURES, PAPER_DROPS, drops_for
from .plots import PLOTS

_CSV_COLUMNS = [
    *("scenario", "scheme", "candidates", "pmax_dbm", "drop", "solver", "status"),
    *("sinr", "sinr_db", "gap"),
]
Bar = Callable[[str], AbstractContextManager[Progress | None]]


class Outcome(NamedTuple):
    """Of one figure."""

    rows: pd.DataFrame
    claims: pd.DataFrame
    faults: pd.DataFrame  # the rows that are wrong, have failed or disagree


def reproduce(
    out: str | os.PathLike[str] = "reproduction",
    *,
    figures: Iterable[int] = tuple(FIGURES),
    drops: int = PAPER_DROPS,
    seed: int = 0,
    jobs: int = 0,
    scheduler: Any = None,
) -> pd.DataFrame:
    """Write the paper's figures and their data to `out`, and return its claims with their margins.

    Figure 4 goes past the paper, on a tenth of the drops. `jobs=0` uses every core, and
    `scheduler` is a Dask address or client. The same call resumes an interrupted one.
    """
    claims = []
    for figure in checked(figures):
        outcome = make_figure(figure, Path(out), drops, seed, jobs, scheduler)
        for row in outcome.faults.itertuples():
            raise RuntimeError(f"{row.solver} failed: {row.message}; to repeat it: {row.repeat}")
        claims.append(outcome.claims)
    return pd.concat(claims, ignore_index=True)


def checked(figures: Iterable[int]) -> list[int]:
    chosen = list(dict.fromkeys(figures))
    if not chosen or not set(chosen) <= set(FIGURES):
        raise InputError(f"the figures are numbered 1 to {len(FIGURES)}, not {chosen}")
    return chosen


def make_figure(
    figure: int,
    folder: Path,
    drops: int,
    seed: int,
    jobs: int,
    scheduler: Any,
    bar: Bar = lambda _: nullcontext(),
) -> Outcome:
    shared, frames = {"drops": drops_for(figure, whole(drops, "drops")), "seed": seed}, []
    for name, sources, options, solvers in FIGURES[figure]:
        how = {"jobs": jobs, "scheduler": scheduler, "out": folder / "runs" / name}
        campaign = Campaign.comparing(sources, solvers, options | shared, **how)
        with bar(name) as progress:
            frames.append(campaign.frame(SCALARS, progress))
    rows = pd.concat(frames, ignore_index=True)
    claims = pd.DataFrame(
        {"figure": figure, "claim": text, "holds": bool(margin > 0), "margin": margin, "unit": unit}
        for text, margin, unit in CLAIMS_BY_FIGURE[figure](rows)
    )
    for name, table in ((f"figure-{figure}", rows[_CSV_COLUMNS]), (f"claims-{figure}", claims)):
        with atomic(folder / f"{name}.csv") as file:
            table.to_csv(file, index=False)
    PLOTS[figure](rows, both_formats(folder, f"figure-{figure}"))
    return Outcome(rows, claims, rows[rows.disagrees | rows.status.isin(FAILURES)])
