"""The columns that older formats lack, worked out from those that they have."""

import numpy as np
import pyarrow as pa

from ...problems.forms.association import OVERLOADED
from ...problems.types.catalogue import PROBLEM_TYPES
from ..rows import SCHEMA, Row


def upgraded(table: pa.Table) -> pa.Table:
    rows = table.to_pylist()
    for row in rows:
        if "objective" not in row:
            _to_format_3(row)
        _to_format_4(row)
    return pa.Table.from_pylist(rows, SCHEMA)


def _to_format_3(row: Row) -> None:
    link = row.setdefault("link", "uplink")
    row |= {"problem": link, "objective": "max-min", "value": row["sinr"], "batched": False}
    row |= {"tolerance": PROBLEM_TYPES[link].tolerance, "precoders": [], "user_se": []}
    row |= {"multipliers": row.get("multipliers", []), "reference_user_se": []}
    if row["sinr"] is None:
        return
    row["loss"] = 1 - 10 ** (-row["loss_db"] / 10)
    served = np.log2(1 + np.array(row["user_sinr"])[[*map(bool, row["clusters"])]])
    prelog = row["spectral_efficiency"] / served.min() if row["sinr"] and served.min() else 1.0
    row["user_se"] = (prelog * served).tolist()
    if row["sinr"]:
        row["reference_value"] = row["sinr"] * 10 ** (row["loss_db"] / 10)
        row["reference_gap"] = max(0.0, 1 - row["reference_value"] / row["upper"])
    if row["status"] == "optimal":
        row["reference_user_se"] = row["user_se"]


def _to_format_4(row: Row) -> None:
    row |= {"bound": row["upper"], "pilots": []}
    row["answerable"] = not (row["message"] or "").startswith(OVERLOADED)
    if row["value"] is not None:
        rates = np.log1p(row["user_sinr"]).sum() / np.log(2)
        row["prelog"] = round(sum(row["user_se"]) / rates, 12) if rates else 1.0
        row["radiated_mw"] = sum(row["powers_mw"])
        if row["loss"] == 0:
            row["reference_radiated_mw"] = row["radiated_mw"]
