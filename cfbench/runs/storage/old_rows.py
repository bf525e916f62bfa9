"""The columns that formats 1 and 2 lack, worked out from those that they have."""

import numpy as np
import pyarrow as pa

from ...problems.catalogue import PROBLEM_TYPES
from ..rows import SCHEMA


def upgraded(table: pa.Table) -> pa.Table:
    rows = table.to_pylist()
    for row in rows:
        link = row.setdefault("link", "uplink")
        row |= {"problem": link, "objective": "max-min", "value": row["sinr"], "batched": False}
        row |= {"tolerance": PROBLEM_TYPES[link].tolerance, "precoders": [], "user_se": []}
        row |= {"multipliers": row.get("multipliers", []), "reference_user_se": []}
        if row["sinr"] is None:
            continue
        row["loss"] = 1 - 10 ** (-row["loss_db"] / 10)
        served = np.log2(1 + np.array(row["user_sinr"])[[*map(bool, row["clusters"])]])
        prelog = row["spectral_efficiency"] / served.min() if row["sinr"] and served.min() else 1.0
        row["user_se"] = (prelog * served).tolist()
        if row["sinr"]:
            row["reference_value"] = row["sinr"] * 10 ** (row["loss_db"] / 10)
            row["reference_gap"] = max(0.0, 1 - row["reference_value"] / row["upper"])
        if row["status"] == "optimal":
            row["reference_user_se"] = row["user_se"]
    return pa.Table.from_pylist(rows, SCHEMA)
