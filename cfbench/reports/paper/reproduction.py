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
    """The rows, the tested claims and the faults of one reproduced figure."""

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
    """Draw the paper's figures anew, and test its claims about them.

    Args:
        out: The folder for the figures and their data. The same call resumes from it.
        figures: Which of the figures 1 to 3, and of the further figure 4, to make.
        drops: The number of drops. Figure 4 takes a tenth of them.
        seed: The seed of the drops.
        jobs: The number of local processes; 0 uses every core.
        scheduler: A Dask address or client to run on.

    Returns:
        A DataFrame with each claim, whether it holds, and its margin.

    Examples:
        >>> cfbench.reproduce(figures=[1], drops=3, jobs=1).holds.tolist()
        [True, True]
    """
    claims = []
    for figure in checked(figures):
        outcome = make_figure(figure, Path(out), drops, seed, jobs, scheduler)
        if len(outcome.faults):
            row = outcome.faults.iloc[0]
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
    shared = {"drops": drops_for(figure, whole(drops, "drops")), "seed": seed}
    frames = []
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
