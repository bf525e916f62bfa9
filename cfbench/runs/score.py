"""Score solvers on the tracks of the standard set."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..certificates.certificate import REFUTED
from ..core.arrays import Floats, whole
from ..core.errors import InputError
from ..core.keywords import split_list, unknown
from ..objectives import objective_named
from ..objectives.objective import Objective
from ..options.values import Options
from ..plugins.solver_lists import Solvers, parse_solvers
from ..plugins.specs import Spec
from ..problems.default_solvers import default_solver, is_default
from ..studies.planning import plan
from ..studies.saved_answers import with_saved
from ..studies.standard import NO_ANSWER_DB, TRACKS, Track, tracks_named
from ..studies.study import Study
from .attempts import call
from .campaign import Campaign, Progress, one_scheduler
from .missing import margin, sample_of
from .rows import SCALARS, UNFINISHED, Row

if TYPE_CHECKING:
    import pandas as pd

_MEASURES = (
    *("mean_loss_db", "mean_loss_low_db", "mean_loss_high_db", "worst_loss_db"),
    *("optimal_share", "false_claim_share", "failure_share", "error_share", "time_ratio"),
    *("batched", "objective", "mean_loss", "mean_loss_margin", "outage_share", "proven"),
    *("missing_share", "answered_loss", "answered_margin", "answered_worst", "given_powers"),
)


def score(
    solvers: Solvers | None = None,
    tracks: str | Iterable[str] | None = None,
    *,
    jobs: int = 1,
    scheduler: Any = None,
    client: Any = None,
    timeout: float | None = None,
    out: str | os.PathLike[str] | None = None,
    retry: bool = False,
    drops: int | None = None,
) -> "pd.DataFrame":
    """Score solvers on the standard set, against its stored optima.

    The arguments that are not listed here are those of `compare`.

    Args:
        solvers: As in `compare`. By default each track gets its default solver.
        tracks: Tracks such as "v1/paper", or a whole set such as "v3". By default they are those
            of "v1" that each solver can take.
        drops: Use only the first so many drops of each track, for a quick look. The track is
            then called "part of" it, and the result is no score.

    Returns:
        A DataFrame with one row for each track and solver. In `mean_loss_db`, a missing answer
        scores 200 dB, which is the highest possible. `answered_loss` is the mean over the answered
        drops, in the objective's dB or %, and `missing_share` is the fraction of the others.

    Examples:
        >>> float(cfbench.score("fractional", "v1/paper").mean_loss_db.round(1).item())
        7.9
    """
    import pandas as pd

    how = {
        "jobs": jobs,
        "scheduler": one_scheduler(client, scheduler),
        "timeout": timeout,
        "out": out,
    }
    return pd.DataFrame(scores(solvers, tracks, None, drops, retry=retry, **how))


def scores(
    solvers: Solvers | None,
    tracks: str | Iterable[str] | None,
    progress: Progress | None,
    drops: int | None = None,
    **how: Any,
) -> list[Row]:
    specs = [] if solvers is None else parse_solvers(solvers)
    names = _track_names(tracks)
    studies, specs = with_saved([_study(name, drops) for name in names], specs, drops is not None)
    tracks_by_name = {s.name: TRACKS[name] for s, name in zip(studies, names, strict=True)}
    counts = {study.name: len(study.drops) for study in studies}
    defaults = {s.name: Spec.of(default_solver(s.variants[0])) for s in studies}
    asked = {name: specs or [default] for name, default in defaults.items()}
    beyond = {(s.name, spec.label): _beyond(spec, s) for s in studies for spec in asked[s.name]}
    taken = {name: [s for s in own if not beyond[name, s.label]] for name, own in asked.items()}
    run = {name: [*own, defaults[name]] for name, own in taken.items() if own}
    every = {spec.label: spec for own in run.values() for spec in own}
    if any(every.get(spec.label, spec) != spec for spec in specs):
        raise InputError("a solver of your own cannot have the name of a default solver")
    if run:
        campaign = Campaign(
            [
                _with_stored_values(s, tracks_by_name[s.name], defaults[s.name] in asked[s.name])
                for s in studies
                if s.name in run
            ],
            list(every.values()),
            gets=lambda study, _: [spec.label for spec in run[study.name]],
            **how,
        )
        rows = dict(iter(campaign.frame(SCALARS, progress).groupby(["scenario", "solver"])))
    records = []
    for name, label in beyond:
        record = dict.fromkeys(_MEASURES) | {"skipped": beyond[name, label]}
        if not record["skipped"]:
            default = rows[name, defaults[name].label]
            record |= measures(tracks_by_name[name], rows[name, label], default)
        records.append({"track": name, "solver": label, "drops": counts[name]} | record)
    able = {record["solver"] for record in records if not record["skipped"]}
    return [r for r in records if tracks is not None or not r["skipped"] or r["solver"] not in able]


def _study(name: str, drops: int | None) -> Study:
    part = None if drops is None else min(whole(drops, "drops"), TRACKS[name].drops)
    (study,) = plan(name, Options.of({"drops": part}))
    return study


def _with_stored_values(study: Study, track: Track, scores_default: bool) -> Study:
    """Give a study its track's stored values, if they can stand in for the reference.

    A search proves nothing anew, so it runs only on enough drops to be timed.
    """
    is_needed = track.is_proven or scores_default
    return study if is_needed else replace(study, stored_values=track.optima.tolist())


def capped(loss_db: Any) -> Floats:
    """Cap the losses. No answer at all, which is NaN, is as bad as the worst answer."""
    return np.asarray(np.fmin(loss_db, NO_ANSWER_DB))


def _track_names(tracks: str | Iterable[str] | None) -> list[str]:
    given = ["v1"] if tracks is None else [tracks] if isinstance(tracks, str) else tracks
    names: list[str] = []
    for name in (name for text in given for name in split_list(text)):
        found = tracks_named(name)
        if not found:
            raise unknown("track", name, TRACKS)
        names += found
    return list(dict.fromkeys(names))


def _beyond(spec: Spec, study: Study) -> str:
    """Why a built-in solver cannot take a track. A user's is tried on every drop."""
    if not spec.built_in or spec.name == default_solver(study.variants[0]):
        return ""
    attempt = call(spec, study.first().problem)
    return attempt.message if attempt.status == "skipped" else ""


def scores_of(rows: Any) -> list[Row]:
    """Score the whole tracks among stored rows, which `score` ran beside their default solvers."""
    records = []
    for name, track_rows in rows.groupby("scenario", sort=False):
        solvers = dict(iter(track_rows.groupby("solver", sort=False)))
        complete = {
            k: v for k, v in solvers.items() if name in TRACKS and len(v) == TRACKS[name].drops
        }
        default = next((own for label, own in solvers.items() if is_default(label)), None)
        for label, own in complete.items():
            record = {"track": name, "solver": label, "drops": len(own), "skipped": ""}
            found = measures(
                TRACKS[name], own, own.assign(seconds=math.nan) if default is None else default
            )
            records.append(record | dict.fromkeys(_MEASURES) | found)
    return records


def measures(track: Track, rows: Any, default: Any) -> Row:
    if (rows.status == "skipped").all():
        return {"skipped": rows.message.iloc[0] or "it gives no reason"}
    tolerance = rows.tolerance.iloc[0]
    objective = objective_named(rows.objective.iloc[0])
    for own in (rows, default):
        _check_optima(track, own, objective)
    value = rows.value.to_numpy(float)
    loss = capped([*map(objective.loss_db, value, track.optima[rows["drop"]])])
    # An answer may beat a value that was only found, but a proven one only by its gap.
    loss = loss.clip(0) if track.is_proven else np.where(np.abs(loss) < 1e-6, 0.0, loss)
    is_false = (rows.status == "wrong").to_numpy()
    answered = ~np.isnan(value)
    is_refuted = rows.message.str.startswith(REFUTED)
    times = default.set_index("drop").seconds.astype(float)
    times = times.reindex(rows["drop"], fill_value=times.median()).to_numpy()
    ratios = np.where(answered, rows.seconds.to_numpy(float) / times, np.inf)
    ratios = ratios[~np.isnan(ratios)]
    is_outage = rows.status == "outage"
    shown = sample_of("shown_loss", objective, objective.shown_loss(loss), ~answered, is_outage)
    return {
        "mean_loss_db": float(loss.mean()),
        "mean_loss_low_db": max(min(0.0, loss.min()), float(loss.mean()) - margin(loss)),
        "mean_loss_high_db": float(loss.mean()) + margin(loss),
        "worst_loss_db": float(loss.max()),
        "optimal_share": float(((10 ** (-loss / 10) >= 1 - tolerance) & ~is_false).mean()),
        "false_claim_share": float(is_false.mean()),
        "failure_share": float(rows.status.isin([*UNFINISHED, "skipped"]).mean()),
        "error_share": float((rows.status.isin(UNFINISHED) | is_refuted).mean()),
        "time_ratio": float(np.median(ratios))
        if len(ratios) and rows.seconds.notna().any()
        else None,
        "batched": bool(rows.batched.any()),
        "objective": rows.objective.iloc[0],
        "mean_loss": float((1 - 10 ** (-loss / 10)).mean()),
        "mean_loss_margin": margin(1 - 10 ** (-loss / 10)),
        "outage_share": float(is_outage.mean()),
        "proven": track.is_proven,
        "missing_share": float((~answered).mean()),
        "answered_loss": shown.mean,
        "answered_margin": shown.margin,
        "answered_worst": max(shown.averaged.tolist(), default=math.nan),
        "given_powers": "given_powers" in rows and bool(rows.given_powers.any()),
    }


def _check_optima(track: Track, rows: Any, objective: Objective) -> None:
    # A stored optimum is itself proven only to its objective's tolerance.
    slack = (objective.tolerance or 1e-6) if track.is_proven else math.inf
    for drop, value, bound in zip(rows["drop"], rows.value, rows.bound, strict=True):
        stored = track.optima[drop]
        if objective.beats(value, stored, slack) or objective.beats(stored, bound, 1e-6):
            raise InputError(
                f"drop {drop} of {track.name} has another optimum here than in the standard set, "
                "so no score would be right; reinstall cfbench, or give another --out"
            )
