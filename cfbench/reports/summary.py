"""Sum up rows as they stream past, keeping only the few numbers that medians need."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..runs.judging import UNCONFIRMED
from ..runs.rows import FAILURES, SCALARS, SCHEMA, Group, Row, groups_in

STATUSES = ("optimal", "feasible", "limit", "skipped", *FAILURES)
SHOWN_FAULTS = 3
# With what a drop without an answer counts as, so that leaving out the hard ones cannot help.
_MEDIANS = {"sinr_db": -math.inf, "loss_db": math.inf, "spectral_efficiency": 0.0}
_MEDIANS |= {"value": 0.0, "loss": 1.0}
_MEANS = ("mean_candidates", "mean_cluster_size", "max_ap_load")
_WORST = ("candidates", "sinr_error", "power_error", "gap", "reference_gap")


class _Entry:
    """One solver in one group."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.values: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self.sums: defaultdict[str, float] = defaultdict(float)
        self.worst: dict[str, float] = {}
        self.skipped: tuple[int, str] | None = None  # the first such drop, and why
        self.faults: list[Row] = []  # the first few

    def add(self, row: Row) -> None:
        status, counts = row["status"], self.counts
        counts[status] += 1
        counts[row["cluster_match"]] += 1
        counts["disagreements"] += row["disagrees"]
        counts["unconfirmed"] += row["message"] == UNCONFIRMED
        counts["batched"] += bool(row["batched"])
        counts["unproven"] += (row["reference_gap"] or 0) > row["tolerance"]
        counts["better"] += (row["loss"] or 0) < -row["tolerance"]
        self.objective = row["objective"]
        if is_fault(row):
            counts["faults"] += 1
            self.faults = sorted([*self.faults, row], key=lambda r: r["drop"])[:SHOWN_FAULTS]
        if status == "skipped":
            self.skipped = min(
                self.skipped or (row["drop"], row["message"]), (row["drop"], row["message"])
            )
        self.values["seconds"].append(fair_seconds(row))
        counts["answered"] += row["sinr"] is not None
        for name in _WORST:
            if row[name] is not None and not row[name] <= self.worst.get(name, -1):
                self.worst[name] = row[name]
        for name in _MEANS:
            if row[name] is not None:
                self.sums[name] += row[name]
                counts[name] += 1
        for name, worst in _MEDIANS.items():
            self.values[name].append(worst if row[name] is None else row[name])

    def summary(self) -> dict[str, Any]:
        counts = self.counts
        medians = {name: float(np.median(values)) for name, values in self.values.items()}
        medians = medians if counts["answered"] else {}
        means = {name: round(total / counts[name], 9) for name, total in self.sums.items()}
        seconds = medians.get("seconds", math.inf)
        return {
            "candidates": self.worst["candidates"],
            "drops": sum(counts[status] for status in STATUSES),
            "answered": counts["answered"],
            **{status: counts[status] for status in STATUSES},
            "disagreements": counts["disagreements"],
            "median_sinr_db": medians.get("sinr_db"),
            "median_loss_db": medians.get("loss_db"),
            "max_sinr_error": self.worst.get("sinr_error"),
            "max_power_error": self.worst.get("power_error"),
            "max_gap": self.worst.get("gap"),
            "clusters_same": counts["same"],
            "clusters_tied": counts["tie"],
            "clusters_differ": counts["differs"],
            "median_seconds": seconds if seconds < math.inf else None,
            "median_spectral_efficiency": medians.get("spectral_efficiency"),
            "mean_candidates": means["mean_candidates"],
            "mean_cluster_size": means.get("mean_cluster_size"),
            "mean_max_ap_load": means.get("max_ap_load"),
            "objective": self.objective,
            "median_value": medians.get("value"),
            "median_loss": medians.get("loss"),
            "unproven": counts["unproven"],
            "max_reference_gap": self.worst.get("reference_gap"),
            "better": counts["better"],
            "batched": counts["batched"] > 0,
        }


class Summary:
    def __init__(self, groups: Sequence[Group], solvers: Sequence[str]) -> None:
        self._entries = {(*group, solver): _Entry() for group in groups for solver in solvers}

    @classmethod
    def of(cls, rows: Any) -> "Summary":
        """Of a DataFrame."""
        table = pa.Table.from_pandas(rows[SCALARS], pa.schema(map(SCHEMA.field, SCALARS)), False)
        summary = cls(list(dict.fromkeys(groups_in(table))), list(rows.solver.unique()))
        for batch in table.to_batches(2**14):
            summary.add(batch)
        return summary

    def add(self, table: pa.Table) -> None:
        for row in table.to_pylist():
            self._entries[row["scenario"], row["setting"], row["scheme"], row["solver"]].add(row)

    def records(self) -> list[dict[str, Any]]:
        """One for each group and solver that has rows."""
        return [
            dict(zip((*Group._fields, "solver"), key, strict=True)) | entry.summary()
            for key, entry in self._entries.items()
            if entry.counts
        ]

    def count(self, name: str) -> int:
        """Rows with a status, or that are "faults", "disagreements" or "unconfirmed"."""
        return sum(entry.counts[name] for entry in self._entries.values())

    def faults(self) -> list[Row]:
        """The first few of each group and solver, every solver's first one in front."""
        entries = self._entries.values()
        return [
            entry.faults[i]
            for i in range(SHOWN_FAULTS)
            for entry in entries
            if i < len(entry.faults)
        ]

    def skip_reason(self, record: Mapping[str, Any]) -> str:
        entry = self._entries[
            record["scenario"], record["setting"], record["scheme"], record["solver"]
        ]
        return entry.skipped[1] if entry.skipped else ""


def is_certified(row: Row) -> bool:
    return bool(row["gap"] <= row["tolerance"])


def is_fault(row: Row) -> bool:
    return bool(row["disagrees"]) or row["status"] in FAILURES


def fair_seconds(row: Row) -> float:
    """A wrong or unfinished answer never counts as fast: it has taken for ever."""
    finished = row["status"] in ("optimal", "feasible") and not row["disagrees"]
    finished |= row["status"] == "limit" and is_certified(row)
    return float(row["seconds"]) if finished and row["seconds"] is not None else math.inf
