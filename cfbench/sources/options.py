"""The options that every command, and every function that takes a SOURCE, shares.

Each is declared here and nowhere else. The command line, the keys of a scenario file, a stored
run's manifest and an export's settings follow from this table, and the docs are tested against it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..forms.terms import COMBININGS, SCHEMES
from ..kinds import KINDS
from ..models.candidates import is_dcc
from ..models.local_mmse import LOCAL_COMBINERS
from ..networks.network import Network
from .posing import has_pilots

MODELS = ("channels", "statistical")
PROBLEM, DROPS, STATISTICAL, FILES = PANELS = (
    "Problem (in solve and compare, a,b sweeps)",
    "Drops",
    "Statistical model",
    "Data files",
)


class Need(NamedTuple):
    """What a network must be for an option to change its problem."""

    met: Callable[[Network], bool]
    reason: str


_LINKS = Need(lambda n: n.coefficients is None, "given coefficients leave nothing for it to change")
_STATISTICAL = "it belongs to --model statistical"
_OWN_MODEL = Need(lambda n: n.moments is None, "given moments have fixed that already")
_PILOTS = Need(lambda n: has_pilots(n) or is_dcc(n.candidates), _STATISTICAL)
_OVERHEAD = Need(has_pilots, _STATISTICAL)
_ESTIMATES = _LINKS, _OWN_MODEL, _OVERHEAD
_DRAWS = Need(lambda n: n.local_combiner != "mr", "it belongs to --local-combiner local-mmse")
_UPLINK = Need(
    lambda n: n.link == "uplink",
    "the downlink has no scheme, free weights or cap, since it chooses a power for every link",
)
_DOWNLINK = Need(lambda n: n.link == "downlink", "it belongs to --link downlink")
_USERS_SEND = Need(
    lambda n: n.link == "uplink" or n.local_combiner != "mr",
    "on the downlink the APs send, within --ap-pmax-dbm",
)


@dataclass(frozen=True)
class Option:
    name: str  # a field of `Network` with this name is overridden by it
    type: type
    metavar: str
    help: str
    panel: str
    fallback: str = ""  # the default in words, where the field of `Network` does not give it
    choices: tuple[str, ...] = ()
    sweeps: bool = False
    per: str = ""  # it may have a value for each "user" or "AP"
    exported: bool = False  # whether an export stores it
    in_toml: bool = False  # true of every override too
    implies_pilots: bool = False  # whether giving it asks for the statistical model
    needs: tuple[Need, ...] = ()

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def overrides(self) -> bool:
        return self.panel != FILES and self.name in Network.__dataclass_fields__

    @property
    def default(self) -> str:
        value = self.fallback or (getattr(Network, self.name) if self.overrides else None)
        return f"{value:g}" if isinstance(value, float) else str(value or "")

    def why_idle(self, network: Network) -> str | None:
        """The reason that it cannot change this network's problem, if there is one."""
        return next((need.reason for need in self.needs if not need.met(network)), None)


# fmt: off
_DECLARED = (
    Option("link", str, "NAME", "uplink or downlink", PROBLEM,
           choices=tuple(KINDS), sweeps=True, exported=True),
    Option("scheme", str, "NAME", "fixed, add-ap or exhaustive", PROBLEM,
           "all in compare, else exhaustive", SCHEMES, sweeps=True, in_toml=True,
           needs=(_LINKS, _UPLINK)),
    Option("combining", str, "NAME", "The central unit's weights: equal, lsfd or mmse", PROBLEM,
           choices=COMBININGS, sweeps=True, exported=True, needs=(_LINKS, _UPLINK)),
    Option("max_cluster", int, "N", "The most APs in a cluster", PROBLEM,
           "none", sweeps=True, exported=True, needs=(_LINKS, _UPLINK)),
    Option("candidates", str, "RULE", "A count, within:DB, share:FRACTION, dcc, or a mask", PROBLEM,
           "5", sweeps=True, per="user", exported=True, needs=(_LINKS,)),
    Option("noise_dbm", float, "DBM", "Noise at an antenna", PROBLEM,
           sweeps=True, exported=True, needs=(_LINKS,)),
    Option("pmax_dbm", float, "DBM", "A user's power limit", PROBLEM,
           sweeps=True, per="user", exported=True, needs=(_USERS_SEND,)),
    Option("ap_pmax_dbm", float, "DBM", "An AP's power limit on the downlink", PROBLEM,
           sweeps=True, per="AP", exported=True, needs=(_DOWNLINK,)),
    Option("weights", float, "LIST", "The lowest SINR / weight is maximised", PROBLEM,
           per="user", exported=True),
    Option("set", dict, "NAME=VALUE", "A scenario's parameter, as in users=40", PROBLEM),
    Option("skip_unheard", bool, "", "Leave out users whom no candidate hears", PROBLEM,
           needs=(_LINKS,)),

    Option("drops", int, "N", "How many drops", DROPS,
           "all of a file's, else 5 in compare and 1 elsewhere", in_toml=True),
    Option("drop", int, "K", "Only this drop, counted from 0", DROPS),
    Option("seed", int, "N", "Of the random drops", DROPS, "0", in_toml=True),

    Option("model", str, "NAME", "channels (known to the APs) or statistical", STATISTICAL,
           choices=MODELS, exported=True, needs=(_LINKS, _OWN_MODEL)),
    Option("pilots", str, "LIST", "Which pilot a user sends", STATISTICAL, "assigned greedily",
           per="user", exported=True, implies_pilots=True, needs=(_LINKS, _PILOTS)),
    Option("pilot_length", int, "N", "Number of pilots", STATISTICAL, "10",
           exported=True, implies_pilots=True, needs=(_LINKS, _PILOTS)),
    Option("pilot_dbm", float, "DBM", "Pilot power", STATISTICAL,
           per="user", exported=True, implies_pilots=True, needs=_ESTIMATES),
    Option("coherence", int, "N", "Samples in a coherence block", STATISTICAL,
           exported=True, needs=(_LINKS, _OVERHEAD)),
    Option("local_combiner", str, "NAME", "Each AP's combiner: mr or local-mmse", STATISTICAL,
           choices=LOCAL_COMBINERS, sweeps=True, exported=True, implies_pilots=True,
           needs=_ESTIMATES),
    Option("realizations", int, "N", "Draws for the moments of local-mmse", STATISTICAL,
           exported=True, needs=(*_ESTIMATES, _DRAWS)),
    Option("moments_seed", int, "N", "Of those draws", STATISTICAL,
           "0", exported=True, needs=(*_ESTIMATES, _DRAWS)),

    Option("var", str, "NAME", "The channels' variable, REAL,IMAG for two, or none", FILES,
           "the only complex array"),
    Option("gains_var", str, "NAME", "The large-scale gains' variable", FILES,
           "gains, or the only real array"),
    Option("covariances_var", str, "NAME", "The covariances' variable", FILES,
           "R, cov or covariances, where no gains are named"),
    Option("moments_var", str, "LIST", "The moments' variables: MEAN,SQUARE,NORM", FILES,
           "mean,square,norm, or the textbook's"),
    Option("gains_db", bool, "", "The gains are in dB", FILES),
    Option("loss_db", bool, "", "They are path losses in dB", FILES),
    Option("tx_dbm", float, "DBM", "They are received powers in dBm, sent at this power", FILES),
    Option("floor", float, "VALUE", "The value that stands for 'not heard', or nan", FILES),
    Option("antennas", int, "N", "Per AP, where the array does not show it", FILES, "1",
           needs=(_LINKS, _OWN_MODEL)),
    Option("axes", str, "LIST", "Their order, as in drop,ap,user, or rx=ap,tx=user by name", FILES,
           "ap,antenna,user or ap,user"),
    Option("drop_axis", str, "PLACE", "first, middle or last, where a shape leaves that open",
           FILES, choices=("first", "middle", "last")),
    Option("sheet", str, "NAME", "A workbook's sheet, by name or by number from 1", FILES),
    Option("cells", str, "RANGE", "The cells of a table that hold the gains, as in B2:E7", FILES),
)
# fmt: on
OPTIONS = {option.name: option for option in _DECLARED}


def names(test: Callable[[Option], object]) -> tuple[str, ...]:
    return tuple(option.name for option in _DECLARED if test(option))


OVERRIDES = names(lambda option: option.overrides)
SWEPT = names(lambda option: option.sweeps)
FOR_FILES = names(
    lambda option: option.panel == FILES and option.name not in ("antennas", "drop_axis")
)
