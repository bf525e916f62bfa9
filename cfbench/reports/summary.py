"""Sum up rows as they stream past, keeping only the few numbers that a table needs."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..certificates.certificate import REFUTED
from ..core.keywords import unknown
from ..models.pilots import NO_PRELOG
from ..objectives import objective_named
from ..objectives.objective import ROUNDING, Kind
from ..runs.judging import UNCONFIRMED
from ..runs.missing import LIKELY, Sample, sample_of, users_se
from ..runs.rows import (
    FAILURES,
    SCALARS,
    SCHEMA,
    Group,
    Row,
    groups_in,
    is_clustered,
    premise_in,
)
from .formats import key_of

STATUSES = ("optimal", "feasible", "limit", "skipped", *FAILURES, "outage", "infeasible")
STATISTICS = ("median", "mean")
OPTIMUM = "Optimum"
BEST_FOUND = "Best found"
ABOUT_NO_PRELOG = f"For given estimates or moments, {NO_PRELOG}."
SHOWN_FAULTS = 3
SUMMED_COLUMNS = [*SCALARS, "user_se", "reference_user_se"]
OF_REFERENCE = ("radiated_mw", "consumed_w", "mbit_per_joule", "awake_aps", "links", "max_ap_load")

_ALWAYS = ("value", "shown_value", "shown_loss", "sinr_db", "loss_db", "loss", "seconds")
_ALWAYS += ("spectral_efficiency", "sum_se")  # type: ignore[assignment]
_MEANS = ("mean_candidates", "mean_cluster_size", "max_ap_load")
_WORST = ("candidates", "sinr_error", "power_error", "gap", "reference_gap")


class Posed(NamedTuple):
    """What the heading of a group says of its problem."""

    objective: str
    options: str
    has_aps: bool


class _Entry:
    """One solver, or the reference, in one group."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = columns
        self.counts: Counter[Any] = Counter()
        self.kept = {*_ALWAYS, *columns} - {"likely_se"}
        self.values: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self.sums: defaultdict[str, float] = defaultdict(float)
        self.worst: dict[str, float] = {}
        self.skipped: tuple[int, str] | None = None  # the first such drop, and why
        self.faults: list[Row] = []  # the first few

    def add(self, row: Row) -> None:
        status = row["status"]
        counts = self.counts
        self.objective = objective_named(row["objective"])
        counts["drops"] += 1
        counts[status] += 1
        if is_fault(row):
            counts["faults"] += 1
            counts["refuted"] += row["message"].startswith(REFUTED)
            self.faults = sorted([*self.faults, row], key=lambda r: r["drop"])[:SHOWN_FAULTS]
        if status == "skipped":
            reason = row["drop"], row["message"]
            self.skipped = min(self.skipped or reason, reason)
        for name in _WORST:
            if row[name] is not None and not row[name] <= self.worst.get(name, -1):
                self.worst[name] = row[name]
        for name in _MEANS:
            is_meant = name == "mean_candidates" or is_clustered(row)
            if row[name] is not None and is_meant:
                self.sums[name] += row[name]
                counts[name] += 1
        if not row["answerable"]:
            counts["unanswerable", status] += 1
            return
        counts["answerable"] += 1
        counts["answered"] += row["value"] is not None
        counts[row["cluster_match"]] += 1
        counts["disagreements"] += row["disagrees"]
        counts["unconfirmed"] += row["message"] == UNCONFIRMED
        counts["batched"] += bool(row["batched"])
        counts["unproven"] += (row["reference_gap"] or 0) > row["tolerance"]
        counts["can_tighten"] += bool(row.get("can_tighten"))
        counts["better"] += (row["loss"] or 0) < -ROUNDING
        counts["no_prelog"] += has_no_prelog(row)
        counts["stated"] += bool(premise_in(row))
        counts["given_powers"] += bool(row["given_powers"])
        self._add_values(row)

    def _add_values(self, row: Row) -> None:
        is_missing = row["value"] is None
        rates = row["user_se"]
        derived = {"sum_se": sum(rates) if rates else None, "seconds": fair_seconds(row)}
        if not is_missing:
            derived["shown_value"] = self.objective.shown(row["value"], row["prelog"] or 1.0)
            derived["shown_loss"] = self.objective.shown_loss(row[self.objective.loss_column])
        for name in self.kept:
            value = derived.get(name, row.get(name))
            self.values[name].append(math.nan if value is None else value)
        self.values["is_missing"].append(is_missing)
        self.values["is_outage"].append(row["status"] == "outage")
        if "likely_se" in self.columns and (rates or is_missing):
            self.values["likely_se"].extend(users_se(rates, row["users"]))

    def _sample(self, name: str) -> Sample:
        if self.counts["skipped"] == self.counts["drops"]:  # it does not take this problem
            return Sample(np.empty(0), np.empty(0))
        arrays = (self.values[key] for key in (name, "is_missing", "is_outage"))
        return sample_of(name, self.objective, *arrays)

    def _statistic(self, name: str, statistic: str) -> tuple[float | None, float | None]:
        """Return a quantity's median or mean, and for a mean the half-width of its interval."""
        if name == "likely_se":
            rates = self.values[name] if self.counts["skipped"] < self.counts["drops"] else ()
            return float(np.quantile(rates, LIKELY)) if rates else None, None
        sample = self._sample(name)
        if statistic == "median":
            return _number(sample.median), None
        return _number(sample.mean), _number(sample.margin)

    def summary(self, statistic: str) -> dict[str, Any]:
        counts = self.counts
        medians = {name: _number(self._sample(name).median) for name in _ALWAYS}
        means = {name: round(total / counts[name], 9) for name, total in self.sums.items()}
        seconds = medians["seconds"]
        missing = counts["answerable"] - counts["answered"]
        record = {
            "candidates": self.worst.get("candidates"),
            "drops": counts["drops"],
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
            "median_seconds": None if seconds == math.inf else seconds,
            "median_spectral_efficiency": medians.get("spectral_efficiency"),
            "mean_candidates": means.get("mean_candidates"),
            "mean_cluster_size": means.get("mean_cluster_size"),
            "mean_max_ap_load": means.get("max_ap_load"),
            "objective": self.objective.name,
            "median_value": medians.get("value"),
            "median_loss": medians.get("loss"),
            "unproven": counts["unproven"],
            "max_reference_gap": self.worst.get("reference_gap"),
            "better": counts["better"],
            "batched": counts["batched"] > 0,
            "answerable": counts["answerable"],
            "statistic": statistic,
            "missing": missing if counts["skipped"] < counts["drops"] else 0,
            "given_powers": counts["given_powers"] > 0,
        }
        for name in ("shown_value", "shown_loss", "spectral_efficiency", "sum_se", *self.columns):
            found = self._statistic(name, statistic)
            record[f"{statistic}_of_{name}"], record[f"margin_of_{name}"] = found
        return record


class Summary:
    """The counts and statistics of a run's rows, for each group and solver.

    `columns` are further numbers to sum up: those of the rows, "sum_se" or "likely_se".
    """

    def __init__(
        self,
        groups: Sequence[Group],
        solvers: Sequence[str],
        statistic: str = "median",
        columns: Sequence[str] = (),
    ) -> None:
        if statistic not in STATISTICS:
            raise unknown("statistic", statistic, STATISTICS)
        self.statistic = statistic
        self.columns = columns
        self._entries = {(*g, solver): _Entry(columns) for g in groups for solver in solvers}
        self._references = {group: _Entry(columns) for group in groups}
        self.posed: dict[Group, Posed] = {}
        self._seen: dict[Group, set[int]] = {group: set() for group in groups}

    @classmethod
    def of(cls, rows: Any, statistic: str = "median", columns: Sequence[str] = ()) -> "Summary":
        """Sum up the rows of a DataFrame."""
        fields = [SCHEMA.field(name) for name in SUMMED_COLUMNS if name in rows]
        fields += [
            (name, pa.float64()) for name in columns if name in rows.columns.difference(SCALARS)
        ]
        schema = pa.schema(fields)
        table = pa.Table.from_pandas(rows[schema.names], schema, False)
        groups = list(dict.fromkeys(groups_in(table)))
        summary = cls(groups, list(rows.solver.unique()), statistic, columns)
        for batch in table.to_batches(2**14):
            summary.add(batch)
        return summary

    def add(self, table: pa.Table) -> None:
        for row in table.to_pylist():
            row.setdefault("user_se", [])
            group = Group(row["scenario"], row["setting"], row["scheme"])
            self._entries[*group, row["solver"]].add(row)
            if group not in self.posed:
                has_aps = is_clustered(row)
                self.posed[group] = Posed(row["objective"], row["options"] or "", has_aps)
            is_known = row["reference_value"] is not None or not row["answerable"]
            if is_known and row["drop"] not in self._seen[group]:
                self._seen[group].add(row["drop"])
                self._references[group].add(_of_reference(row))

    def records(self) -> list[dict[str, Any]]:
        """Return one record of statistics for each group and solver that has rows."""
        return [
            dict(zip((*Group._fields, "solver"), key, strict=True)) | entry.summary(self.statistic)
            for key, entry in self._entries.items()
            if entry.counts
        ]

    def reference(self, group: Group) -> dict[str, Any] | None:
        """Return the record of the reference that a group's losses are taken against, if any."""
        entry = self._references[group]
        if not entry.counts["answered"]:
            return None
        name = BEST_FOUND if entry.counts["unproven"] else OPTIMUM
        record = group._asdict() | {"solver": name} | entry.summary(self.statistic)
        return record | {"is_reference": True}

    def count(self, name: Any) -> int:
        """Count the rows with a status, or that are "faults", "disagreements" or "unconfirmed"."""
        return sum(entry.counts[name] for entry in self._entries.values())

    def judged(self, status: str) -> int:
        """Count the rows with that status, on the drops that have an answer."""
        return self.count(status) - self.count(("unanswerable", status))

    def faults(self) -> list[Row]:
        """List the first few faulty rows of each group and solver, all the first ones in front."""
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


def summed_names(chosen: Iterable[str], rows: Any = None) -> list[str]:
    """List those of the `chosen` columns that a summary has to keep, of `rows` or of any run."""
    if rows is None:
        numeric = [f.name for f in SCHEMA if f.type in (pa.float64(), pa.int64())]
    else:
        numeric = list(rows.select_dtypes("number"))
    known = {key_of(str(name)): name for name in (*numeric, "likely_se")}
    known["95_likely_se"] = known["95_likely_se_bit_s_hz"] = "likely_se"
    return list(dict.fromkeys(known[key] for key in map(key_of, chosen) if key in known))


def _of_reference(row: Row) -> Row:
    """Return the row that the reference would have had as a solver on this row's drop."""
    kept = (*Group._fields, "drop", "objective", "answerable", "users", "candidates", "prelog")
    kept += ("mean_candidates", "tolerance", "reference_gap", "model")  # type: ignore[assignment]
    own: Row = dict.fromkeys(SCALARS) | {name: row[name] for name in kept}
    own |= {name: row[f"reference_{name}"] for name in ("value", *OF_REFERENCE)}
    own["user_se"] = row.get("reference_user_se") or []
    own |= {"status": "reference", "disagrees": False, "loss": 0.0, "loss_db": 0.0}
    own["floors_met"] = None if row["floors_met"] is None else 1.0
    own["mean_cluster_size"] = own["links"] and own["links"] / own["users"]
    own["spectral_efficiency"] = min(own["user_se"], default=None)
    if own["value"] and objective_named(row["objective"]).kind == Kind.LOWEST_SINR:
        own |= {"sinr": own["value"], "sinr_db": 10 * math.log10(own["value"])}
    return own


def _number(value: float) -> float | None:
    return None if math.isnan(value) else value


def has_no_prelog(row: Mapping[str, Any]) -> bool:
    return row["model"] in ("estimates", "moments") and row["prelog"] == 1


def is_fault(row: Row) -> bool:
    return bool(row["disagrees"]) or row["status"] in FAILURES


def fair_seconds(row: Row) -> float:
    """Return a row's time, or inf for a wrong or unfinished answer, which must never seem fast."""
    finished = row["status"] in ("optimal", "feasible", "outage") and not row["disagrees"]
    finished |= (
        row["status"] == "limit" and row["gap"] is not None and row["gap"] <= row["tolerance"]
    )
    if not finished:
        return math.inf
    return math.nan if row["seconds"] is None else float(row["seconds"])
