"""The commands that take no SOURCE: list, report and reproduce."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.arrays import counted
from ..reports.formats import names_in
from ..reports.grid import wrap
from ..reports.paper.experiments import FIGURES, PAPER_DROPS
from . import console
from .flags import Columns, Format, Jobs, Scheduler, Statistic, Style, option


def list_all(style: Format = Style.table) -> None:
    """List the solvers, scenarios and tracks, with their options."""
    from ..reports import catalogue

    print(catalogue.listing(catalogue.entries(), style))


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a stored run.")],
    out: Annotated[
        Path | None, option(help="Folder to write to; by default within the run's.", metavar="DIR")
    ] = None,
    style: Format = Style.table,
    columns: Columns = None,
    statistic: Statistic = "median",
) -> None:
    """Make figures and an HTML page of a stored run.

    Examples:

      cfbench report run
      cfbench report run --format latex --columns solver,loss_db,time
    """
    from ..reports import comparison, page

    path, summary, verdict = page.write_report(folder, out, statistic, names_in(columns))
    console.show(comparison.table(summary, style, columns), verdict, style)
    console.note(f"Wrote {path}, with its figures beside it as PNG and PDF.")


def reproduce(
    figure: Annotated[
        list[int] | None, option(help="Figure to make: 1, 2, 3 or 4. Default: all.", metavar="N")
    ] = None,
    drops: Annotated[
        int, option(help=f"Number of drops. Default: the paper's {PAPER_DROPS}.", metavar="N")
    ] = PAPER_DROPS,
    seed: Annotated[int, option(help="Seed of the drops. Default: 0.", metavar="N")] = 0,
    out: Annotated[
        Path, option(help="Folder to write to. Default: reproduction.", metavar="DIR")
    ] = Path("reproduction"),
    jobs: Jobs = 0,
    scheduler: Scheduler = None,
) -> None:
    """Make the paper's figures, and test its claims about them.

    Examples:

      cfbench reproduce
      cfbench reproduce --figure 2 --drops 200
    """
    from ..reports.paper import reproduction
    from ..reports.printouts import records_of
    from ..reports.verdict import describe_fault, for_terminal

    chosen = reproduction.checked(figure or FIGURES)
    failed = False
    print(
        wrap(
            "This reproduces the paper's set-up and its claims. Its own plots are not "
            "available to us, so the curves are not compared with them."
        )
    )
    for number in chosen:
        with console.resumable(out):
            outcome = reproduction.make_figure(
                number, out, drops, seed, jobs, scheduler, console.progress_bar
            )
        print("\n" + _summary(number, outcome.rows, outcome.claims), flush=True)
        for row in records_of(outcome.faults.head(5)):
            print(for_terminal(describe_fault(row)))
            failed = True
    console.note(f"Wrote the figures as PNG and PDF, and their data as CSV, to {out}.")
    raise typer.Exit(1 if failed else 0)


def _summary(number: int, rows: Any, claims: Any) -> str:
    solvers = " and ".join(rows.solver.unique())
    unfinished = (rows.status == "limit").sum()
    lines = [
        f"Figure {number}: median SINR in dB over {rows['drop'].nunique():,} drops, by {solvers}"
    ]
    keys = ["scenario", "candidates", "pmax_dbm"]
    medians = rows.pivot_table("sinr_db", keys, "scheme", "median", sort=False)
    lines.append(" " * 35 + "".join(f"{scheme:>12}" for scheme in medians.columns))
    for (scenario, candidates, pmax_dbm), values in medians.iterrows():
        cells = "".join(f"{value:12.2f}".replace("nan", "  -") for value in values)
        offered = f"{counted(candidates, 'candidate')},"
        lines.append(f"  {scenario:8} {offered:14} {pmax_dbm:g} dBm".ljust(35) + cells)
    if unfinished:
        lines.append(
            f"  {unfinished:,} answers stopped at a limit, and count with what they reached."
        )
    for claim in claims.itertuples():
        margin = f"{claim.margin:+.2f} dB" if claim.unit == "dB" else f"{claim.margin:+.3g}"
        verdict = "holds" if claim.holds else "FAILS"
        lines.append(wrap(f"{verdict}  {claim.claim} Margin: {margin}.", "  ", " " * 9))
    return "\n".join(lines)
