"""Certify answers that were computed elsewhere."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..core.arrays import decibels
from ..core.errors import InputError
from ..io.answers import Naming
from ..io.detection import WORKBOOK_SUFFIXES
from ..options.signatures import takes_options
from ..plugins.specs import UNNAMED, Spec
from ..problems.simulated import AGREES_DB
from ..problems.solution import Solution
from ..studies.doubts import deferred
from ..studies.loading import single_study
from ..studies.saved_answers import with_answers
from ..studies.source_names import AnySource
from .campaign import Campaign
from .rows import SCALARS

if TYPE_CHECKING:
    import pandas as pd


_KEPT_COLUMNS = (
    *("objective", "value", "loss", "tolerance", "prelog", "status", "answerable"),
    *("floors_met", "radiated_mw", "consumed_w", "mbit_per_joule", "awake_aps", "links"),
    "can_tighten",
)


@takes_options
def check(
    source: AnySource,
    answers: Any,
    *,
    clusters: Any = None,
    powers_var: str | None = None,
    clusters_var: str | None = None,
    pilots_var: str | None = None,
    sinr_var: str | None = None,
    se_var: str | None = None,
    powers_dbm: bool = False,
    powers_mw: bool = False,
    powers_w: bool = False,
    drops_first: bool = False,
    drops_last: bool = False,
    tight_bounds: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """Certify answers that were computed elsewhere, and give their loss against the optimum.

    Args:
        source: The networks that were answered, as in `load_problems`.
        answers: A file, an array, a dictionary of arrays, or Solutions. Powers are (drop, user), or
            (drop, AP, user) on the downlink. Precoders are (drop, AP, antenna, user). All that an
            answer holds is judged, and it gets the best clusters and weights where it has none.
            Add your own SINRs or SEs, and a warning says if your problem is not ours.
        clusters: With an array of powers, a boolean (drop, AP, user) array.
        powers_var: The variable of the powers, or of the precoders.
        clusters_var: The variable of the clusters, or "none".
        pilots_var: The variable of the pilots, with `choose_pilots`.
        sinr_var: The variable of your own SINRs, of every user or of the worst, if it is not
            `user_sinr`, `sinr` or `sinr_db`. They are linear, unless its name says dB.
        se_var: The variable of your own SEs, in bit/s/Hz, if it is not `user_se` or `se`.
        powers_dbm: The powers are in dBm.
        powers_mw: The powers are in mW for sure.
        powers_w: The powers are in watts.
        drops_first: The drop is the answers' first axis, where their shape leaves that open.
        drops_last: It is their last axis.
        tight_bounds: Spend about a second more on the bound of each drop that is not proven.
        **options: The command line's options, with one value each.

    Returns:
        A DataFrame with a row for each drop: `feasible`, `sinr`, `value`, `optimum`, `loss_db`,
        `loss`, the optimum's own certified gap `optimum_gap`, and the reason for any infeasibility.
        A drop that nobody can answer has `answerable` false, and no loss. `simulator_error_db` is
        how far your own SINRs are from ours, and `simulator_agrees` whether that is within 0.02 dB.

    Examples:
        >>> cfbench.check("small", np.full((3, 6), 1000.0)).feasible.tolist()
        [True, True, True]
    """
    import pandas as pd

    said: dict[str, Any] = {"powers_var": powers_var, "clusters_var": clusters_var}
    said |= {"pilots_var": pilots_var, "sinr_var": sinr_var, "se_var": se_var}
    said |= {"powers_dbm": powers_dbm, "powers_mw": powers_mw, "powers_w": powers_w}
    if _is_workbook(answers) and not _is_workbook(source):
        said["sheet"] = options.pop("sheet", None)
    naming = Naming.of(drops_first=drops_first, drops_last=drops_last, **said)
    naming = replace(naming, drop_axis=naming.drop_axis or options.get("drop_axis"))
    if clusters is not None:
        if isinstance(answers, str | os.PathLike | Mapping | Solution):
            raise InputError("clusters goes with an array of powers; a file holds its own")
        answers = {"p": answers, "clusters": clusters}
    chosen = options.get("drops") is not None or options.get("drop") is not None
    with deferred() as doubts:
        study = single_study(source, options, doubts.append)
        study, _ = with_answers(study, UNNAMED, answers, naming, chosen, doubts)
    saved = Spec(UNNAMED, UNNAMED, {}, is_saved=True)
    rows = Campaign([study], [saved], tight_bounds=tight_bounds).frame(SCALARS)
    optimum = rows.value.where(rows.loss == 0, rows.reference_value)
    error_db = rows.simulator_error_db
    return pd.DataFrame(
        {
            "drop": rows["drop"],
            "feasible": rows.status == "feasible",
            "sinr": rows.sinr,
            "sinr_db": rows.sinr_db,
            "optimum": optimum,
            "optimum_db": decibels(optimum.where(optimum >= 0)),
            "loss_db": rows.loss_db,
            "optimum_gap": rows.reference_gap,
            "message": rows.message.str.removeprefix("infeasible: "),
            **{name: rows[name] for name in _KEPT_COLUMNS},
            "simulator_error_db": error_db,
            "simulator_agrees": (error_db <= AGREES_DB).astype("boolean").mask(error_db.isna()),
        }
    )


def _is_workbook(file: object) -> bool:
    return isinstance(file, str | os.PathLike) and str(file).lower().endswith(WORKBOOK_SUFFIXES)
