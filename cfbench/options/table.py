"""The options that every command, and every function that takes a SOURCE, shares.

Each is declared here and nowhere else. The command line, the keys of a scenario file, a stored
run's manifest and an export's settings follow from this table, and the docs are tested against it.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from ..core.terms import SCHEMES
from ..models.candidates import is_dcc
from ..models.network import CHOICES, Network, has_aps, has_pilots
from ..objectives import OBJECTIVES
from ..objectives.objective import WEIGHTED, Kind
from ..problems.catalogue import type_for
from ..problems.constraints.power_rule import RULES
from .file_names import FileNames, counts_energy, is_array, is_list, is_mask, takes_floors

PROBLEM = "More on the problem"
DROPS = "Drops"
STATISTICAL = "Statistical model"
POWER = "Power model"
FILES = "Data files"


class Need(NamedTuple):
    """What a network must be for an option to change its problem."""

    met: Callable[[Network], bool]
    reason: str


_LINKS = Need(has_aps, "given coefficients or an SINR function leave nothing for it to change")
_OPEN_NOISE = Need(
    lambda n: has_aps(n) or (n.coefficients is not None and n.coefficients[2] is None),
    "the given coefficients or the SINR function hold the noise",
)
_STATISTICAL = "it belongs to --model statistical"
_OWN_MODEL = Need(
    lambda n: n.moments is None and n.estimates is None,
    "given moments or estimates have fixed that already",
)
_PILOTS = Need(lambda n: has_pilots(n) or is_dcc(n.candidates), _STATISTICAL)
_OVERHEAD = Need(has_pilots, _STATISTICAL)
_ESTIMATES = _LINKS, _OWN_MODEL, _OVERHEAD
_DRAWS = Need(
    lambda n: _is_set_at_full_power(n) or n.combining == "mmse",
    "it belongs to --local-combiner local-mmse, --combining mmse or --precoding mmse",
)
_PARTIAL_ZF = Need(
    lambda n: n.local_combiner == "partial-zf", "it belongs to --local-combiner partial-zf"
)


def _is_set_at_full_power(network: Network) -> bool:
    return network.local_combiner == "local-mmse" or type_for(network).name == "centralised"


def _own(name: str, reason: str) -> Need:
    """For an option that only some types of problem declare."""
    return Need(lambda n: name in type_for(n).options, reason)


_NO_CLUSTERS = "the downlink has no scheme or combining, since it chooses a power for every link"
_CHOICE = _LINKS, _own("choice of links", "a choice of links needs local precoding")
_USERS_SEND = Need(
    lambda n: "pmax_dbm" in type_for(n).options or _is_set_at_full_power(n),
    "on the downlink the APs send, within --ap-pmax-dbm",
)


_OWN_LIMITS = Need(lambda n: n.shares is None, "the shared limits --ap-pmax-dbm replace the users'")
_APS_SEND = Need(
    lambda n: "ap_pmax_dbm" in type_for(n).options or n.shares is not None,
    "it belongs to --link downlink, or to shared limits",
)


_WEIGHS = Need(
    lambda n: OBJECTIVES[n.objective].kind in (*WEIGHTED, Kind.OWN),
    "the objectives of power and of energy do not weigh the users",
)
_SLEEPS = Need(lambda n: bool(n.ap_sleep), "it belongs to --ap-sleep")
_CONSUMES = (
    Need(
        lambda n: (has_aps(n) and n.moments is None) or not n.antenna_w,
        "given coefficients or moments do not say how many antennas consume power; set "
        "--antenna-w 0, and put all of an AP's fixed power into --ap-w",
    ),
)

_A_LIMIT = "p(max|tx|t|total)?(dbm?|m?w)?|(?!.*(pilot|noise)).*power.*|rho(?!p).*"
_LEAST = "min|target|req(uired)?|qos|th(reshold)?"


@dataclass(frozen=True)
class Option:
    name: str  # a field of `Network` with this name is overridden by it
    type: type
    metavar: str
    help: str
    panel: str
    fallback: str = ""  # the default in words, where the field of `Network` does not give it
    choices: Collection[str | None] = ()
    sweeps: bool = False
    per: str = ""  # it may have a value for each "user" or "AP"
    exported: bool = False  # whether an export stores it
    in_toml: bool = False  # true of every override too
    implies_pilots: bool = False  # whether giving it asks for the statistical model
    needs: tuple[Need, ...] = ()
    in_files: FileNames = FileNames()  # noqa: RUF009

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def overrides(self) -> bool:
        return self.panel != FILES and self.name in Network.__dataclass_fields__

    @property
    def may_be_in_files(self) -> bool:
        """Whether it changes the problem, and is a value that a variable can hold."""
        return self.panel in (PROBLEM, STATISTICAL, POWER) and self.type not in (list, dict)

    @property
    def default(self) -> str:
        value = self.fallback or (getattr(Network, self.name) if self.overrides else None)
        return f"{value:g}" if isinstance(value, float) else str(value or "")

    @property
    def described(self) -> str:
        """Its help, with its default."""
        each = f" It may be given for each {self.per}." if self.per else ""
        return f"{self.help}{each} Default: {self.default}." if self.default else self.help + each

    def why_idle(self, network: Network) -> str | None:
        """The reason that it cannot change this network's problem, if there is one."""
        return next((need.reason for need in self.needs if not need.met(network)), None)


# fmt: off
_DECLARED = (
    Option("link", str, "NAME", "The link is the uplink or the downlink.", PROBLEM,
           choices=CHOICES["link"], sweeps=True, exported=True),
    Option("objective", str, "NAME",
           "The objective is max-min, product-sinr, proportional-fair, sum-se, least-power, "
           "energy-efficiency, least-consumption, or your own, as in mine.py:reward.", PROBLEM,
           choices=CHOICES["objective"], sweeps=True, exported=True),
    Option("constraints", list, "LIST",
           "Your own constraints, as in mine.py:fronthaul.", PROBLEM, "none"),
    Option("scheme", str, "NAME", "A user's clusters are fixed, add-ap or exhaustive.", PROBLEM,
           "all three in compare, else exhaustive", SCHEMES, sweeps=True, in_toml=True,
           needs=(_LINKS, _own("scheme", _NO_CLUSTERS))),
    Option("combining", str, "NAME", "The central unit combines by equal, lsfd or mmse weights.",
           PROBLEM, choices=CHOICES["combining"], sweeps=True, exported=True,
           needs=(_LINKS, _own("combining", _NO_CLUSTERS))),
    Option("max_cluster", int, "N", "At most N APs serve one user.", PROBLEM, "none",
           sweeps=True, exported=True, needs=_CHOICE,
           in_files=FileNames("maxclustersize", "maxaps?|.*apsper(user|ue)|clustersize")),
    Option("max_load", int, "N", "An AP serves at most N users.", PROBLEM, "none",
           sweeps=True, per="AP", exported=True, needs=_CHOICE,
           in_files=FileNames(likely="max(users|ues)|.*(users|ues)perap")),
    Option("min_cluster", int, "N", "At least N APs serve each user.", PROBLEM, "none",
           sweeps=True, exported=True, needs=_CHOICE),
    Option("max_awake", int, "N", "At most N APs serve anyone.", PROBLEM, "none",
           sweeps=True, exported=True, needs=_CHOICE),
    Option("power_rule", str, "NAME",
           "A rule fixes the powers: full-power or fractional on the uplink, and equal-share or "
           "proportional-share on the downlink.", PROBLEM, "none",
           choices=(*RULES["uplink"], *RULES["downlink"], None), sweeps=True, exported=True),
    Option("precoding", str, "NAME", "The downlink's precoding is local or optimal.", PROBLEM,
           choices=CHOICES["precoding"], sweeps=True, exported=True,
           needs=(_own("precoding", "it belongs to --link downlink"),)),
    Option("candidates", str, "RULE",
           "A count, within:DB, share:FRACTION, dcc or a mask picks the APs that may serve a user.",
           PROBLEM, "5", sweeps=True, per="user", exported=True, needs=(_LINKS,),
           in_files=FileNames(likely="d|.*(mask|serv|assoc|cluster|candidate).*", fits=is_mask)),
    Option("noise_dbm", float, "DBM", "This is the noise power at one antenna.", PROBLEM,
           sweeps=True, exported=True, needs=(_OPEN_NOISE,),
           in_files=FileNames("noise(power|var|variance)|sigma2", ".*noise.*|sigma.*|n0|snr.*")),
    Option("pmax_dbm", float, "DBM", "A user sends at most this power.", PROBLEM,
           sweeps=True, per="user", exported=True, needs=(_USERS_SEND, _OWN_LIMITS),
           in_files=FileNames("max(tx)?power|powermax", f"{_A_LIMIT}|pul?(dbm?|m?w)?")),
    Option("ap_pmax_dbm", float, "DBM", "An AP sends at most this power.", PROBLEM,
           sweeps=True, per="AP", exported=True, needs=(_APS_SEND,),
           in_files=FileNames(likely=f"{_A_LIMIT}|(pdl?|papmax|pap|appmax)(dbm?|m?w)?")),
    Option("weights", float, "LIST", "The objective weighs the users by these numbers.", PROBLEM,
           per="user", exported=True, needs=(_WEIGHS,),
           in_files=FileNames("userweights", ".*(weight|priorit).*|omega|alpha", is_list)),
    Option("min_se", float, "SE", "A user gets at least this many bit/s/Hz.", PROBLEM, "none",
           sweeps=True, per="user", exported=True,
           in_files=FileNames(likely=f"({_LEAST})(se|rate).*|(se|rate|r)({_LEAST})|qos",
                              matters=takes_floors)),
    Option("min_sinr_db", float, "DB", "A user gets at least this SINR.", PROBLEM, "none",
           sweeps=True, per="user", exported=True,
           in_files=FileNames(likely=f"({_LEAST})sinr.*|(sinr|gamma)({_LEAST}).*",
                              matters=takes_floors)),
    Option("set", dict, "NAME=VALUE", "Change a scenario's parameter, as in users=40.", PROBLEM),
    Option("skip_unheard", bool, "", "Leave out the users whom no candidate AP hears.", PROBLEM,
           needs=(_LINKS,)),

    Option("drops", int, "N", "Use the first N drops (random networks).", DROPS,
           "all of a file's, else 5 in compare and 1 elsewhere", in_toml=True),
    Option("drop", int, "K", "Use only drop K, counted from 0.", DROPS),
    Option("seed", int, "N", "Draw the random drops from this seed.", DROPS, "0", in_toml=True),

    Option("model", str, "NAME",
           "The APs know the channels (channels), or only estimate them (statistical).",
           STATISTICAL, choices=CHOICES["model"], exported=True, needs=(_LINKS, _OWN_MODEL)),
    Option("pilots", str, "LIST", "A user sends the pilot with this number.", STATISTICAL,
           "assigned greedily", per="user", exported=True, implies_pilots=True,
           needs=(_LINKS, _PILOTS),
           in_files=FileNames("pilot(index|indices|idx|ids?|assignment|allocation)",
                              "(?!.*(pow|pwr|dbm|mw)).*pilot.*|phi+(cf|p)?", is_array)),
    Option("pilot_length", int, "N", "There are N orthogonal pilots.", STATISTICAL, "10",
           sweeps=True, exported=True, implies_pilots=True, needs=(_LINKS, _PILOTS),
           in_files=FileNames("taup|pilotlen|(n|num|nbrof|numberof)pilots",
                              "tau(cf|ul?|p.*)?|[tln]p|pilots|.*pilot.*(len|num|count).*")),
    Option("pilot_dbm", float, "DBM", "A user sends its pilot at this power.", STATISTICAL,
           sweeps=True, per="user", exported=True, implies_pilots=True, needs=_ESTIMATES,
           in_files=FileNames("pilot(tx)?(power|pow|pwr)|(p|power)pilot",
                              "(pp?|rhop|eta)(dbm?|m?w)?|pilot(p|.*pow|pwr|snr|db).*|"
                              "(p|rho|snr|.*power)pilot.*")),
    Option("choose_pilots", bool, "", "The pilots are part of the answer.", STATISTICAL,
           exported=True, implies_pilots=True, needs=_ESTIMATES),
    Option("coherence", int, "N", "A coherence block has N samples.", STATISTICAL,
           exported=True, needs=(_LINKS, _OVERHEAD),
           in_files=FileNames("tauc|coherence(block|length|samples)", "tc|.*coheren.*|blocklen.*")),
    Option("local_combiner", str, "NAME", "Each AP combines by mr or local-mmse.", STATISTICAL,
           choices=CHOICES["local_combiner"], sweeps=True, exported=True, implies_pilots=True,
           needs=_ESTIMATES),
    Option("zf_share", float, "FRACTION",
           "Fraction of an AP's gain that the users whom partial-zf nulls hold.", STATISTICAL,
           exported=True, needs=(*_ESTIMATES, _PARTIAL_ZF)),
    Option("realizations", int, "N", "MMSE on estimates averages over N channel realisations.",
           STATISTICAL, exported=True, needs=(*_ESTIMATES, _DRAWS)),
    Option("moments_seed", int, "N", "Draw those realisations from this seed.",
           STATISTICAL, "0", exported=True, needs=(*_ESTIMATES, _DRAWS)),

    Option("bandwidth_mhz", float, "MHZ", "This is the bandwidth.",
           POWER, exported=True, needs=_CONSUMES,
           in_files=FileNames(likely="(b|bw|bandwidth)([kmg]?hz)?", matters=counts_energy)),
    Option("ap_w", float, "W", "An AP consumes this, without its antennas.",
           POWER, exported=True, needs=_CONSUMES,
           in_files=FileNames(likely="p(0|fix(ed)?|static|ap)", matters=counts_energy)),
    Option("antenna_w", float, "W", "Each antenna consumes this.",
           POWER, exported=True, needs=_CONSUMES,
           in_files=FileNames(likely="p(tc|ant(enna)?|c|circuit)", matters=counts_energy)),
    Option("user_w", float, "W", "Each user's circuits consume this.",
           POWER, exported=True, needs=_CONSUMES,
           in_files=FileNames(likely="pc?(ue|user)", matters=counts_energy)),
    Option("amplifier_efficiency", float, "FRACTION",
           "An amplifier radiates this fraction of its power.",
           POWER, exported=True, needs=_CONSUMES,
           in_files=FileNames(likely=".*(amplifier|pa)eff.*|etapa", matters=counts_energy)),
    Option("traffic_w", float, "W", "An AP's fronthaul consumes this for each Gbit/s.",
           POWER, exported=True, needs=_CONSUMES,
           in_files=FileNames(likely="p(bt|traffic)", matters=counts_energy)),
    Option("ap_sleep", bool, "", "An AP that serves nobody sleeps.",
           POWER, exported=True, needs=(_LINKS, *_CONSUMES)),
    Option("sleep_w", float, "W", "An AP consumes this while it sleeps.",
           POWER, exported=True, needs=(_LINKS, *_CONSUMES, _SLEEPS)),
    Option("link_w", float, "W", "Each link in use consumes this.",
           POWER, exported=True, needs=(_LINKS, *_CONSUMES),
           in_files=FileNames(likely="plink", matters=counts_energy)),
    Option("var", str, "NAME", "Read the channels from this variable, REAL,IMAG or none.",
           FILES, "the only complex array"),
    Option("gains_var", str, "NAME", "Read the large-scale gains from this variable.", FILES,
           "gains, or the only real array"),
    Option("covariances_var", str, "NAME", "Read the covariances from this variable.", FILES,
           "R, cov or covariances, where no gains are named"),
    Option("moments_var", str, "LIST", "Read a combiner's moments from MEAN,SQUARE,NORM.", FILES,
           "mean,square,norm, or the textbook's"),
    Option("estimates_var", str, "LIST",
           "Read the realisations of channel estimates from ESTIMATES,ERRORS.", FILES,
           "estimates,errors"),
    Option("coefficients_var", str, "LIST",
           "Read coefficients from SIGNAL,INTERFERENCE,NOISE. The noise may be a number in mW, or "
           "be left to --noise-dbm.", FILES,
           "those names, or bk,ck,sigma2, with any suffix"),
    Option("shares_var", str, "NAME",
           "Read the users' shares of the shared limits from this variable, or none.", FILES,
           "shares"),
    Option("gains_db", bool, "", "The gains are in dB.", FILES),
    Option("gains_linear", bool, "", "The gains are linear, whatever they look like.", FILES),
    Option("amplitudes", bool, "", "The real values are the channels' amplitudes, not power gains.",
           FILES),
    Option("loss_db", bool, "", "The file holds path losses in dB.", FILES),
    Option("tx_dbm", float, "DBM", "The file holds powers received from this power.", FILES),
    Option("floor", float, "VALUE", "This value, or nan, marks a link that is not heard.", FILES),
    Option("antennas", int, "N", "An AP has N antennas, where the array does not show it.", FILES,
           "1", needs=(_LINKS, Need(lambda n: n.moments is None, "moments have no antennas"))),
    Option("axes", str, "LIST", "Name the array's axes, as in drop,ap,user or rx=ap,tx=user.",
           FILES, "ap,antenna,user or ap,user"),
    Option("drop_axis", str, "PLACE",
           "The drop is the first, middle or last axis, where a shape leaves that open.", FILES,
           choices=("first", "middle", "last")),
    Option("sheet", str, "NAME", "Read this sheet of a workbook, by name or by number from 1.",
           FILES),
    Option("cells", str, "RANGE", "These cells of a table hold the gains, as in B2:E7.", FILES),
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
