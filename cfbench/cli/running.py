"""The commands that run solvers: compare, solve and score."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..core.errors import InputError
from ..reports.formats import names_in
from . import console
from .flags import (
    Columns,
    Format,
    Jobs,
    Out,
    Retry,
    Scheduler,
    Source,
    Statistic,
    Style,
    TightBounds,
    Timeout,
    option,
    with_source_options,
)

if TYPE_CHECKING:
    from ..studies.study import Study


@with_source_options
def compare(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE",
            help="Scenarios, tracks, TOML or data files. Default: small.",
        ),
    ] = None,
    solvers: Annotated[
        list[str] | None,
        option(
            help="Solvers to run, as in fractional,Mine=mine.py:f. An .m file and a file of "
            "answers are solvers too. "
            "Default: the exact solvers.",
            metavar="LIST",
        ),
    ] = None,
    style: Format = Style.table,
    columns: Columns = None,
    statistic: Statistic = "median",
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    out: Out = None,
    retry: Retry = False,
    tight_bounds: TightBounds = False,
    **options: Any,
) -> None:
    """Run solvers on the same drops, certify their answers and compare them.

    Commas sweep over an option's values. Examples:

      cfbench compare small --solvers fractional,mine.py:solver
      cfbench compare large --set users=20,40 --solvers fractional --out run
      cfbench compare textbook --objective sum-se --solvers wmmse
    """
    from ..reports import comparison
    from ..reports.summary import SUMMED_COLUMNS, Summary, summed_names
    from ..reports.verdict import verdict
    from ..runs.campaign import Campaign

    how = {"jobs": jobs, "scheduler": scheduler, "timeout": timeout, "out": out, "retry": retry}
    campaign = Campaign.comparing(
        sources or "small", solvers, options, tight_bounds=tight_bounds, **how
    )
    summary = Summary(campaign.groups, campaign.labels, statistic, summed_names(names_in(columns)))
    with console.resumable(out), console.progress_bar("compare") as progress:
        campaign.feed(summary.add, SUMMED_COLUMNS, progress)
    console.show(comparison.table(summary, style, columns), verdict(summary), style)
    raise typer.Exit(1 if summary.count("faults") else 0)


@with_source_options
def solve(
    source: Source,
    solver: Annotated[
        str | None,
        option(
            help="Solver: a name, my_file.py:function or rule.m. Default: the fastest.",
            metavar="NAME",
        ),
    ] = None,
    style: Format = Style.table,
    plot: Annotated[
        Path | None, option(help="Figure of the first drop's network.", metavar="FILE")
    ] = None,
    plot_convergence: Annotated[
        Path | None,
        option(help="Figure of the iterative solvers' gap at each iteration.", metavar="FILE"),
    ] = None,
    jobs: Jobs = 1,
    timeout: Timeout = None,
    tight_bounds: TightBounds = False,
    **options: Any,
) -> None:
    """Print one solver's SINR, powers and clusters, with the certificate.

    Commas sweep over an option's values. Examples:

      cfbench solve small --plot network.png
      cfbench solve channels.mat --combining lsfd --max-cluster 3
      cfbench solve channels.mat --link downlink --precoding optimal
    """
    from ..options.values import Options
    from ..plugins.solver_lists import parse_solvers
    from ..reports import printouts
    from ..reports.headings import ABOUT_TIGHT_BOUNDS
    from ..reports.summary import is_fault
    from ..reports.verdict import describe_fault
    from ..runs.campaign import Campaign
    from ..studies.planning import plan

    for path in filter(None, (plot, plot_convergence)):
        from ..reports.canvas import plot_path

        plot_path(path)
    specs = [] if solver is None else parse_solvers(solver)
    if any(spec.is_saved for spec in specs):
        raise InputError(f"{solver} holds answers, which compare, score and check take")
    if len(specs) > 1:
        raise InputError("solve takes one solver; compare takes several")
    studies = plan(source, Options.of(options))
    if (plot or plot_convergence) and studies[0].first().network.design:
        raise InputError(
            "a design has no network and no iterations to draw; --format json gives its answer"
        )
    # The default solver's time is still shown, but it is not worth a compilation.
    is_timed = bool(specs) or timeout is not None or jobs != 1
    how = dict[str, Any](jobs=jobs, timeout=timeout, is_timed=is_timed, tight_bounds=tight_bounds)
    campaign = Campaign(studies, specs, **how) if specs else Campaign.of_own(studies, **how)
    with console.progress_bar("solve") as progress:
        rows = campaign.records(progress)
    faults = [row for row in rows if is_fault(row)]
    closing = describe_fault(faults[0]) if faults else []
    if style == Style.table and any(row["can_tighten"] for row in rows):
        closing.append(ABOUT_TIGHT_BOUNDS)
    has_kernels = rows[0]["problem"] != "design"
    if has_kernels and not (is_timed or campaign.is_compiled) and style == Style.table:
        closing.append("The time is that of plain NumPy; compare times the compiled solver.")
    console.show(printouts.solutions(rows, style), closing, style)
    if plot or plot_convergence:
        _draw(campaign.studies[0], rows[0], plot, plot_convergence)
    raise typer.Exit(1 if faults else 0)


def score(
    solvers: Annotated[
        list[str] | None,
        option(help="Solvers to score, as in compare. Default: the fastest.", metavar="LIST"),
    ] = None,
    tracks: Annotated[
        list[str] | None,
        option(
            help="Tracks, such as v1/paper, or a whole set such as v4. Default: v1.", metavar="LIST"
        ),
    ] = None,
    drops: Annotated[
        int | None,
        option(help="Number of each track's drops, for a quick look.", metavar="N"),
    ] = None,
    style: Format = Style.table,
    columns: Columns = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    out: Out = None,
    retry: Retry = False,
) -> None:
    """Score solvers on the standard set, against its stored values.

    Examples:

      cfbench score --solvers mine.py:solver
      cfbench score --tracks v2/sum-se --solvers wmmse --format latex
    """
    from ..reports import scoreboard
    from ..runs.score import scores

    how = {"jobs": jobs, "scheduler": scheduler, "timeout": timeout, "out": out, "retry": retry}
    with console.resumable(out), console.progress_bar("score") as progress:
        records = scores(solvers, tracks, progress, drops, **how)
    console.show(scoreboard.table(records, style, columns), scoreboard.closing(records), style)
    raise typer.Exit(1 if any(r["false_claim_share"] or r["error_share"] for r in records) else 0)


def compile_all() -> None:
    """Compile every solver now, for a container or a cluster.

    It takes some minutes. The kernels are kept for this user and processor,
    or in the folder that NUMBA_CACHE_DIR names. Every install of the same
    cfbench and numba finds them there, even if it cannot write to it.

    Loading a kernel runs its code. So a folder is skipped if anyone may write
    to it, or if it belongs to another user than you, root or whoever installed
    cfbench. A folder that a group of yours may write to is used.
    """
    from ..runs import compiling

    with console.progress_bar("compile") as progress:
        folder = compiling.compile_all(progress)
    if folder is None:
        raise RuntimeError("the kernels could not be saved; let NUMBA_CACHE_DIR name a folder")
    console.note(f"The kernels are in {folder}.")


def _draw(study: "Study", row: dict[str, Any], network: Path | None, gaps: Path | None) -> None:
    from ..core.keywords import keywords
    from ..plugins.specs import Spec
    from ..problems.network_problem import NetworkProblem
    from ..reports import drawings
    from ..runs.stored_arrays import cluster_matrix

    instance = study.first()
    if network and row["clusters"] and isinstance(instance.problem, NetworkProblem):
        clusters = cluster_matrix(row["clusters"], instance.problem.aps)
        drawings.plot_network(instance.network, row["powers_mw"], clusters, network)
        console.note(f"Wrote {network}.")
    elif network:
        console.note(f"There is no answer to draw in {network}.")
    if gaps:
        solvers = drawings.iterative_solvers(instance.problem)
        if row["solver"] not in solvers and "max_iter" in keywords(
            Spec.of(row["solver"]).function()
        ):
            solvers.append(row["solver"])
        drawings.plot_convergence(instance.problem, gaps, solvers)
        console.note(f"Wrote {gaps}.")
