"""A run's networks and its machine, in words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from ..core.arrays import counted
from ..options.table import OPTIONS
from ..runs.rows import MODELS_WITHOUT_APS, values_in
from .headings import FLOORS, phrase, source_of

_MODELS = {
    "channels": "The APs know the channels.",
    "statistical": "The APs estimate the channels from pilots.",
    "estimates": "The channel estimates are given as realisations.",
    "moments": "The combiners are given by their moments.",
    "coefficients": "The SINRs are given by their coefficients.",
    "function": "The SINRs are given by a function.",
    "standard function": "The SINRs are given by a function that is stated to be standard.",
    "sinr design": "The SINRs are given by a function of the design's variables.",
    "se design": "The spectral efficiencies are given by a function of the design's variables.",
}
_CENTRAL_OPTIONS = {"uplink": "combining", "downlink": "precoding"}


def networks_in_words(rows: Any) -> Iterator[str]:
    """Yield a paragraph for each source, on its networks, its model and its objective."""
    sources = rows.scenario.map(source_of)
    for source, own in rows.groupby(sources, sort=False):
        parts = [f"{_values(own.users)} users"]
        if (own.candidates.notna() & ~own.model.isin(MODELS_WITHOUT_APS)).any():
            noun = "AP" if own.candidates.max() == 1 else "APs"
            parts[0] += f" with up to {_values(own.candidates)} candidate {noun} each"
        if own.antennas.notna().any():
            antennas = "antenna" if own.antennas.max() == 1 else "antennas"
            parts.insert(0, f"{_values(own.aps)} APs with {_values(own.antennas)} {antennas} each")
        elif (own.model == "moments").any():
            parts.insert(0, f"{_values(own.aps)} APs")
        text = f"{source} has {', and '.join(parts)}."
        for link, each in own.dropna(subset="pmax_dbm").groupby("link", sort=False):
            sender = "a user" if link == "uplink" else "an AP"
            text += f" On the {link}, {sender} sends at most {_values(each.pmax_dbm)} dBm."
        if own.noise_dbm.notna().any():
            text += f" The noise is {_values(own.noise_dbm)} dBm."
        text += "".join(f" {_MODELS[model]}" for model in own.model.dropna().unique())
        text += "".join(f" {sentence}" for sentence in _options_in_words(own))
        objectives = " or ".join(own.objective.unique())
        yield f"{text} The objective is {objectives}, on {counted(own['drop'].nunique(), 'drop')}."


def _options_in_words(rows: Any) -> Iterator[str]:
    """Say what the receiver or precoder, the pilots, the floors and any further limits are."""
    values = defaultdict[str, dict[str, None]](dict)
    for link, model, label in rows[["link", "model", "options"]].drop_duplicates().to_numpy():
        options = values_in(label if isinstance(label, str) else "")
        central = _CENTRAL_OPTIONS.get(link)
        if central and model in ("channels", "statistical", "moments"):
            chosen = options.setdefault(central, OPTIONS[central].default)
            if chosen not in ("mmse", "optimal") and model != "moments":
                options.setdefault("local_combiner", "mr")
        for name, value in options.items():
            values[name][phrase(name, value)] = None

    def listed(*names: str) -> str:
        return ", with ".join(_either([*values.pop(name)]) for name in names if name in values)

    if receiver := listed("local_combiner", "combining", "precoding"):
        yield f"The signals are processed by {receiver}."
    if pilots := listed("pilot_length", "pilot_dbm"):
        yield f"The users share {pilots}."
    if floors := listed(*FLOORS):
        yield f"The floor is {floors}."
    listed("candidates", "noise_dbm", "pmax_dbm", "ap_pmax_dbm")  # the rows have given those
    if values:
        yield f"Further settings: {'; '.join(_either([*each]) for each in values.values())}."


def _either(texts: list[str]) -> str:
    *others, last = texts
    return f"{', '.join(others)} or {last}" if others else last


def machine_in_words(environment: Mapping[str, Any]) -> str:
    packages = ", ".join(f"{k} {v}" for k, v in environment.get("packages", {}).items())
    system = (
        f"{environment.get('cpu')}, {environment.get('system')}, Python {environment.get('python')}"
    )
    workers = counted(environment.get("workers", 1), "worker")
    return f"{system}, with {workers} of one thread. {packages}."


def _values(column: Any) -> str:
    texts = [f"{value:g}" for value in sorted(column.dropna().unique())]
    return f"{texts[0]} to {texts[-1]}" if len(texts) > 5 else _either(texts)
