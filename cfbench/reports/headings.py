"""A run's settings in the field's words, for headings, legends and captions."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..core.arrays import decibels
from ..core.keywords import parse_value
from ..objectives.objective import Objective
from ..options.table import OPTIONS
from ..options.values import as_text
from ..runs.rows import Group, swept_values, values_in

USELESS_GAP = 0.5
ABOUT_TIGHT_BOUNDS = (
    "The option --tight-bounds (tight_bounds=True) may narrow the certified gap, in about a "
    "second for each drop of 40 users."
)
FLOORS = ("min_se", "min_sinr_db")
# The set-up names these, and a heading does only where they are swept.
_DETAILS = ("candidates", "noise_dbm", "pmax_dbm", "ap_pmax_dbm", "pilot_length", "pilot_dbm")
_PARAMETERS = {"users": "{} users", "aps": "{} APs", "antennas": "{} antennas an AP"}
_UNITS = {"m": "m", "db": "dB", "dbm": "dBm", "deg": "degrees", "w": "W"}
_AXES = {
    "aps": "APs",
    "antennas": "Antennas at an AP",
    "max_cluster": "Most APs for a user",
    "min_cluster": "Fewest APs for a user",
    "max_load": "Most users at an AP",
    "max_awake": "Most APs awake",
    "pmax_dbm": "User's power limit (dBm)",
    "ap_pmax_dbm": "AP's power limit (dBm)",
    "pilot_length": "Pilots",
    "pilot_dbm": "Pilot power (dBm)",
    "min_se": "Floor on the SE (bit/s/Hz)",
    "min_sinr_db": "Floor on the SINR (dB)",
}


def axis_label(name: str) -> str:
    """Name a swept option or parameter, with its unit."""
    noun, unit = _noun_and_unit(name)
    return _AXES.get(name) or f"{noun[:1].upper()}{noun[1:]}{f' ({unit})' * bool(unit)}"


def phrase(name: str, value: Any) -> str:
    """Write one option's or parameter's value, as in "at most 2 users an AP"."""
    template = OPTIONS[name].phrase if name in OPTIONS else ""
    text = _value_in_words(value)
    if isinstance(template, Mapping):
        return template.get(text, text)
    if text == "none" and name in OPTIONS:
        return f"no {'floor' if name in FLOORS else 'rule' if name == 'power_rule' else 'limit'}"
    if template := template or _PARAMETERS.get(name, ""):
        if text == "1":
            template = re.sub(r"(\{\} (candidate )?\w+)s(?= |$)", r"\1", template)
        return template.format(text)
    noun, unit = _noun_and_unit(name)
    return f"{noun} {text} {unit}".rstrip()


def source_of(scenario: str) -> str:
    """Return a scenario's label without its swept parameters."""
    return re.sub(r"( \w+=\S+)+$", "", scenario)


def setting_in_words(group: Group, skipped: tuple[str, ...] = ()) -> list[str]:
    """List the phrases for a group's scheme, its swept values and any name of the user's own."""
    swept = {k: v for k, v in swept_values(group).items() if k not in skipped}
    own = re.sub(r"(^| )\w+=\S+", "", group.setting).strip()
    phrases = [phrase("scheme", group.scheme), *(phrase(k, v) for k, v in swept.items()), own]
    return list(filter(None, phrases))


class Title(NamedTuple):
    """The parts of a setting's heading."""

    aim: str  # such as "Least power for 1 bit/s/Hz a user"
    phrases: list[str]  # such as "fixed clusters"
    source: str

    def written(self, style: str) -> str:
        """Write the heading in a `style`.

        On a terminal it begins with the source, as the command did.
        """
        if style == "table":
            return f"{', '.join([self.source, *self.phrases])}. {self.aim}"
        return f"{', '.join([self.aim, *self.phrases])} ({self.source})"


def title(group: Group, objective: Objective, options: str, has_aps: bool) -> Title:
    swept = swept_values(group)
    fixed = {k: v for k, v in values_in(options).items() if k not in (*swept, *_DETAILS)}
    floors = {k: v for k, v in (fixed | swept).items() if k in FLOORS and v != "none"}
    joint = " for " if objective.is_minimised else " with at least "
    aim = objective.title + "".join(joint + phrase(*floor) for floor in floors.items())
    phrases = setting_in_words(group, ("objective", *floors))[not has_aps :]
    phrases += [phrase(name, value) for name, value in fixed.items() if name not in floors]
    return Title(aim, phrases, source_of(group.scenario))


def gap_in_words(objective: Objective, gap: float) -> str:
    """Say how far the optimum can be from the best found. The figure is rounded up."""
    if (gap > USELESS_GAP and objective.loss_unit) or not math.isfinite(gap):
        return "no useful bound"
    if objective.loss_unit == "dB":
        distance = f"{_rounded_up(-float(decibels(1 - gap)))} dB"
    elif objective.loss_unit:
        distance = f"{_rounded_up(100 * (gap if objective.is_minimised else gap / (1 - gap)))}%"
    else:
        distance = _rounded_up(gap)
    return f"the optimum is at most {distance} {'lower' if objective.is_minimised else 'higher'}"


def _rounded_up(value: float) -> str:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.ceil(value / step - 1e-9) * step:.3g}"


def _value_in_words(value: Any) -> str:
    """Write an option's value for a heading. A list of two rising numbers becomes "a to b"."""
    if isinstance(value, str) and value.startswith("["):
        try:
            numbers = [float(each) for each in parse_value(value)]
        except (ValueError, TypeError):
            return value
        is_range = len(numbers) == 2 and numbers[0] < numbers[1]
        return "{:.4g} to {:.4g}".format(*numbers) if is_range else value
    return f"{value:.6g}" if isinstance(value, float) else as_text(value)


def _noun_and_unit(name: str) -> tuple[str, str]:
    noun, _, suffix = name.rpartition("_")
    if not noun or suffix not in _UNITS:
        return name.replace("_", " "), ""
    return noun.replace("_", " ").replace("snr", "SNR"), _UNITS[suffix]
