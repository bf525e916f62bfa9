"""What people call APs, users, drops and their quantities, in headings and in names."""

import re
import unicodedata
from collections.abc import Sequence

from ..problems.simulated import Quantity, quantity_named

_WORDS = {
    "ap": "ap|accesspoint|bs|basestation|bts|rrh|rru|ru|oru|rau|radiounit|radiohead|gnb|enb|"
    "gnodeb|enodeb|trp|site|cell|tile|host|hostname",
    "user": "user|ue|ms|mobile|mobilestation|terminal|device|phone|client|sta|ut|userequipment",
    "drop": "drop|snapshot|reali[sz]ation|sample|trial|run|setup|time|timestep|frame|slot|"
    "iteration|experiment|subcarrier|freq|frequency",
    "antenna": "antenna|ant|element",
    "part": "part|complex|reim|ri|realimag|iq",
}
_AXES = {
    axis: re.compile(f"(n|num)?({words})s?(id|idx|ind|index|no|nr|num|number|name)?")
    for axis, words in _WORDS.items()
}


_PLACE = r"pos(itions?)?|loc(ations?|s)?|coord(inates?|s)?|xyz?"
_POSITIONS = re.compile(
    rf"(?<![a-zA-Z])(?i:(({_WORDS['ap']}|{_WORDS['user']})s?)?[xy]?({_PLACE}))(?![a-z])"
)
_POWER = re.compile(
    r"power|(?<![a-z])(p|ptx|pow|pwr|rho|eta|m?w|dbm|dbw|watts?)(?![a-z])", re.IGNORECASE
)
_RATE_UNIT = re.compile(r"[(\[]?(lin(ear)?|b(its?|ps)[ _/]?s?[ _/]?hz)[)\]]?$", re.IGNORECASE)
_IN_PARTS = re.compile(
    r"(access|base|radio)[\W_]*(point|station|unit|head)|(?<![a-z])[ge] ?(nb|node ?b)"
)


def axis_named(text: str) -> str | None:
    """Return the axis that a text names, if any: "ap" for "AP 3", "bs_id" or "Access point"."""
    bare = re.sub(r"[\W\d_]", "", text.lower())
    return next((axis for axis, words in _AXES.items() if words.fullmatch(bare)), None)


def names_positions(name: str) -> bool:
    """Tell whether a variable's name is one for positions, as "UEpositions" and "ap_xy" are."""
    return bool(_POSITIONS.search(base_name(name)))


def axis_placed(name: str) -> str | None:
    """Return "ap" or "user" if a variable's name says that it holds their positions."""
    rest = re.sub(f"{_PLACE}|^[xy]_|_[xy]$", "", base_name(name), flags=re.IGNORECASE)
    axis = axis_named(rest) if rest != base_name(name) else None
    return axis if axis in ("ap", "user") else None


def axis_mentioned(headings: Sequence[str]) -> str | None:
    """Return "ap" or "user" if longer headings, such as "AP1 level (dBm)", count those."""
    spaced = [re.sub(r"([a-z])([A-Z])", r"\1 \2", each).lower() for each in headings]
    spaced = [_IN_PARTS.sub(lambda word: re.sub(r"[\W_]", "", word[0]), each) for each in spaced]
    found = []
    for axis in ("ap", "user"):
        word = re.compile(rf"(?<![a-z])(?:{_WORDS[axis]})(?:[\W_]*(\d+)|[\W_]+([a-z]+))?(?![a-z])")
        matches = [match for match in map(word.search, spaced) if match]
        if 2 * len({match.groups() for match in matches}) > max(len(headings), 2):
            found.append(axis)
    return found[0] if len(found) == 1 else None


def names_power(heading: str) -> bool:
    """Tell whether a heading is one of powers, as "p", "tx_power" and "rho (mW)" are."""
    return bool(_POWER.search(heading))


def names_other_power(heading: str) -> bool:
    """Tell whether a heading is that of a limit, or of a power that is not sent with the data."""
    return bool(re.search("max|limit|pilot|rx|rec(ei)?v|noise", heading, re.IGNORECASE))


def quantity_headed(heading: str) -> Quantity | None:
    """Return what a name such as "user_sinr", "SINRdB" or "SE (bit/s/Hz)" stands for, if any."""
    bare = _RATE_UNIT.sub("", unicodedata.normalize("NFKC", heading))
    return quantity_named(base_name(bare))


def stem(heading: str) -> str:
    """Return what a series of headings has in common: "p_mW" for "p1_mW" and "p2_mW"."""
    return re.sub(r"[ _-]?\d+", "", heading).strip(" _-")


def canonical(label: str) -> str:
    """Return a label without its differences of case, spacing, Unicode form and leading zeros."""
    text = unicodedata.normalize("NFKC", label).casefold()
    text = "".join(c for c in text if unicodedata.category(c) != "Cf").strip()
    # A hyphen or an underscore is spacing too. Between two digits, it parts two numbers.
    text = re.sub(r"(?<=\d)[\s_-]+(?=\d)", "/", text)
    text = re.sub(r"(?<=.)[\s_-]+(?=\w)|\s", "", text)
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", text)


def base_name(name: str) -> str:
    """Return a variable's name without the structs or groups that it lies in."""
    return re.split(r"[./]", name)[-1]


def octave_name(path: str) -> str:
    """Turn a path in Octave's HDF5 files, such as "s/value/a/value", into its name, "s.a"."""
    return path.removesuffix("/value").replace("/value/", ".")
