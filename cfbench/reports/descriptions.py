"""A run's networks and its machine, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..core.arrays import counted
from ..runs.rows import MODELS_WITHOUT_APS

_MODELS = {
    "channels": "The APs know the channels.",
    "statistical": "The APs estimate the channels from pilots.",
    "estimates": "The channel estimates are given as realisations.",
    "moments": "The combiners are given by their moments.",
    "coefficients": "The SINRs are given by their coefficients.",
    "function": "The SINRs are given by a function.",
    "standard function": "The SINRs are given by a function that is stated to be standard.",
}


def networks_in_words(rows: Any) -> Iterator[str]:
    """A paragraph for each source."""
    sources = rows.scenario.str.replace(r"( \w+=\S+)+$", "", regex=True)
    for source, own in rows.groupby(sources, sort=False):
        parts = [f"{_values(own.users)} users"]
        if not own.model.isin(MODELS_WITHOUT_APS).all():
            noun = "AP" if own.candidates.max() == 1 else "APs"
            parts[0] += f" with up to {_values(own.candidates)} candidate {noun} each"
        if own.antennas.notna().any():
            parts.insert(0, f"{_values(own.aps)} APs with {_values(own.antennas)} antennas each")
        elif (own.model == "moments").any():
            parts.insert(0, f"{_values(own.aps)} APs")
        text = f"{source} has {', and '.join(parts)}."
        for link, each in own.groupby("link", sort=False):
            sender = "a user" if link == "uplink" else "an AP"
            text += f" On the {link}, {sender} sends at most {_values(each.pmax_dbm)} dBm."
        if own.noise_dbm.notna().any():
            text += f" The noise is {_values(own.noise_dbm)} dBm."
        text += "".join(f" {_MODELS[model]}" for model in own.model.dropna().unique())
        objectives = " or ".join(own.objective.unique())
        yield f"{text} The objective is {objectives}, on {counted(own['drop'].nunique(), 'drop')}."


def machine_in_words(environment: Mapping[str, Any]) -> str:
    packages = ", ".join(f"{k} {v}" for k, v in environment.get("packages", {}).items())
    system = (
        f"{environment.get('cpu')}, {environment.get('system')}, Python {environment.get('python')}"
    )
    workers = counted(environment.get("workers", 1), "worker")
    return f"{system}, with {workers} of one thread. {packages}."


def _values(column: Any) -> str:
    *others, last = (f"{value:g}" for value in sorted(column.dropna().unique()))
    if len(others) > 4:
        return f"{others[0]} to {last}"
    return f"{', '.join(others)} or {last}" if others else last
