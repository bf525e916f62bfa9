"""The commands that trade files with other programs: inspect, export and check."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..certificates.certificate import REFUTED
from ..core.arrays import counted
from . import console
from .flags import Format, Jobs, Source, Style, TightBounds, option, with_source_options


@with_source_options
def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The data file.")],
    style: Format = Style.table,
    **options: Any,
) -> None:
    """List a file's variables, and find a command that reads it.

    Examples:

      cfbench inspect channels.mat
      cfbench inspect channels.mat --var H --axes drop,ap,user
    """
    from ..reports.printouts import inspection
    from ..studies.inspection import inspect

    console.show(*inspection(inspect(file, **options), style), style)


@with_source_options
def export(
    source: Source,
    out: Annotated[
        Path, option("--out", "-o", help="File to write: .npz, .mat or .h5.", metavar="FILE")
    ],
    force: Annotated[bool, option("--force", help="Replace that file if it exists.")] = False,
    terms: Annotated[
        bool, option("--terms", help="Also write the SINR's terms for each AP.")
    ] = False,
    jobs: Jobs = 1,
    **options: Any,
) -> None:
    """Write drops with their optimal answers.

    Examples:

      cfbench export large --drops 1000 --out train.npz
      cfbench export textbook --drops 100 --terms --out drops.mat
    """
    from ..runs.export import write_export
    from ..studies.loading import single_study

    study = single_study(source, options)
    try:
        with console.progress_bar("export") as progress:
            count = write_export(study, out, force, jobs, terms, progress)
    except KeyboardInterrupt:
        console.note(f"Stopped. Nothing was written to {out}.")
        raise
    console.note(f"Wrote {counted(count, 'drop')} to {out}.")


@with_source_options
def check(
    source: Source,
    answers: Annotated[
        Path,
        typer.Argument(
            metavar="ANSWERS", help="A file of powers or precoders, and perhaps clusters."
        ),
    ],
    powers_var: Annotated[
        str | None,
        option(help="Variable of the powers or the precoders.", metavar="NAME"),
    ] = None,
    clusters_var: Annotated[
        str | None, option(help="Variable of the clusters, or none.", metavar="NAME")
    ] = None,
    pilots_var: Annotated[
        str | None, option(help="Variable of the pilots, with --choose-pilots.", metavar="NAME")
    ] = None,
    sinr_var: Annotated[
        str | None,
        option(
            help="Variable of your own SINRs, of every user or of the worst. They are linear, "
            "unless its name says dB. Default: user_sinr, sinr or sinr_db.",
            metavar="NAME",
        ),
    ] = None,
    se_var: Annotated[
        str | None,
        option(help="Variable of your own SEs, likewise. Default: user_se or se.", metavar="NAME"),
    ] = None,
    powers_dbm: Annotated[bool, option("--powers-dbm", help="Read the powers in dBm.")] = False,
    powers_w: Annotated[bool, option("--powers-w", help="Read the powers in W.")] = False,
    powers_mw: Annotated[
        bool, option("--powers-mw", help="Read the powers in mW, without a warning.")
    ] = False,
    drops_first: Annotated[
        bool, option("--drops-first", help="The answers' first axis is the drop.")
    ] = False,
    drops_last: Annotated[
        bool, option("--drops-last", help="The answers' last axis is the drop.")
    ] = False,
    tight_bounds: TightBounds = False,
    style: Format = Style.table,
    **options: Any,
) -> None:
    """Certify answers that were computed elsewhere, and give their loss.

    Your own SINRs or SEs beside them show whether we pose your problem. Examples:

      cfbench check drops.mat powers.mat
      cfbench check v1/paper workspace.mat --powers-var p --powers-w
      cfbench check gains.mat mine.mat --model statistical --se-var rates
    """
    from ..reports.printouts import checks, overall, records_of
    from ..runs.check import check
    from ..runs.rows import FAILURES

    options |= {"powers_var": powers_var, "clusters_var": clusters_var, "pilots_var": pilots_var}
    options |= {"powers_dbm": powers_dbm, "powers_w": powers_w, "powers_mw": powers_mw}
    options |= {"sinr_var": sinr_var, "se_var": se_var}
    options |= {"drops_first": drops_first, "drops_last": drops_last}
    frame = check(source, answers, tight_bounds=tight_bounds, **options)
    rows = records_of(frame)
    console.show(checks(rows, style), overall(rows), style)
    is_fault = frame.status.isin(FAILURES) | frame.message.str.startswith(REFUTED)
    raise typer.Exit(1 if is_fault.any() else 0)
