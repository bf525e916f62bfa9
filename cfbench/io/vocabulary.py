"""What people call APs, users and drops in headings and in the names of dimensions."""

import re

_WORDS = {
    "ap": "ap|accesspoint|bs|basestation|rrh|rru|ru|oru|gnb|enb|trp|site|cell|tile|host|hostname",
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


def axis_named(text: str) -> str | None:
    """ "ap" for "AP 3", "bs_id" or "Access point", and so on."""
    bare = re.sub(r"[\W\d_]", "", text.lower())
    return next((axis for axis, words in _AXES.items() if words.fullmatch(bare)), None)
