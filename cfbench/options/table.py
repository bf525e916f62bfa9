"""The options that every command, and every function that takes a SOURCE, shares.

Each is declared here and nowhere else. The command line, the keys of a scenario file, a stored
run's manifest and an export's settings follow from this table, and the docs are tested against it.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..core.terms import SCHEMES
from ..models.candidates import is_dcc
from ..models.network import CHOICES, FORMULA_SETTINGS, Network, has_aps, has_pilots
from ..objectives import objective_for
from ..objectives.objective import WEIGHTED, Kind
from ..problems.constraints.power_rule import RULES
from ..problems.types.catalogue import type_for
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


_OF_A_DESIGN = "a design's function decides that; give its scenario a parameter, and use --set"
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
    """Return the need that a network's type of problem declares the option `name`."""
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
    lambda n: objective_for(n.objective).kind in (*WEIGHTED, Kind.OWN),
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

_A_LIMIT = (
    "(dbm?)?p(max|tx|t|total)?(dbm?|m?w)?|(dbm?)?(p[a-z]{,2}max|maxp).*|rho(?!p).*|"
    "(?!.*(pilot|noise)).*(power|pwr).*"
)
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
    phrase: str | Mapping[str, str] = ""  # for headings: "{}" stands for the value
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
        each = (
            f" One value, or one for each {self.per}." if self.per and self.type is not str else ""
        )
        return f"{self.help}{each} Default: {self.default}." if self.default else self.help + each

    def why_idle(self, network: Network) -> str | None:
        """Return the reason that this option cannot change a network's problem, or None."""
        if network.design and (self.overrides or self.name in ("scheme", "skip_unheard")):
            is_setting = self.name not in ("link", "model", "skip_unheard")
            if not (is_setting if network.design.has_inner else self.name in FORMULA_SETTINGS):
                return _OF_A_DESIGN
        return next((need.reason for need in self.needs if not need.met(network)), None)


# fmt: off
_DECLARED = (
    Option("link", str, "NAME", "Link: uplink or downlink.", PROBLEM, choices=CHOICES["link"],
           sweeps=True, exported=True),
    Option("objective", str, "NAME",
           "Objective: max-min, product-sinr, proportional-fair, sum-se, least-power, "
           "energy-efficiency, least-consumption, or your own, as in mine.py:reward.", PROBLEM,
           choices=CHOICES["objective"], sweeps=True, exported=True),
    Option("constraints", list, "LIST", "Your own constraints, as in mine.py:fronthaul.", PROBLEM,
           "none", phrase="under {}"),
    Option("scheme", str, "NAME",
           "Clusters that a user may have on the uplink: fixed (all its candidates), add-ap (the "
           "strongest few) or exhaustive (any subset).", PROBLEM,
           "all three in compare, else exhaustive", SCHEMES, sweeps=True, in_toml=True,
           needs=(_LINKS, _own("scheme", _NO_CLUSTERS)),
           phrase={"fixed": "fixed clusters", "add-ap": "add-ap clusters",
                   "exhaustive": "exhaustive clustering"}),
    Option("combining", str, "NAME",
           "Central unit's receiver: equal (the APs' outputs are added with equal weights), lsfd "
           "or mmse.", PROBLEM, choices=CHOICES["combining"], sweeps=True, exported=True,
           needs=(_LINKS, _own("combining", _NO_CLUSTERS)),
           phrase={"equal": "equal AP weights", "lsfd": "LSFD", "mmse": "centralised MMSE"}),
    Option("max_cluster", int, "N", "Most APs that serve one user.", PROBLEM, "none", sweeps=True,
           exported=True, needs=_CHOICE, phrase="at most {} APs a user",
           in_files=FileNames("maxclustersize", "maxaps?|.*apsper(user|ue)|clustersize")),
    Option("max_load", int, "N", "Most users that one AP serves.", PROBLEM, "none", sweeps=True,
           per="AP", exported=True, needs=_CHOICE, phrase="at most {} users an AP",
           in_files=FileNames(likely="max(users|ues)|.*(users|ues)perap")),
    Option("min_cluster", int, "N", "Fewest APs that serve one user.", PROBLEM, "none", sweeps=True,
           exported=True, needs=_CHOICE, phrase="at least {} APs a user"),
    Option("max_awake", int, "N", "Most APs that serve anyone.", PROBLEM, "none", sweeps=True,
           exported=True, needs=_CHOICE, phrase="at most {} APs awake"),
    Option("power_rule", str, "NAME",
           "Rule that fixes the powers: full-power or fractional on the uplink, and equal-share "
           "or proportional-share on the downlink.", PROBLEM, "none",
           choices=(*RULES["uplink"], *RULES["downlink"], None), sweeps=True, exported=True,
           phrase="powers by the {} rule"),
    Option("precoding", str, "NAME", "Downlink precoding: local, mmse (centralised) or optimal.",
           PROBLEM, choices=CHOICES["precoding"], sweeps=True, exported=True,
           needs=(_own("precoding", "it belongs to --link downlink"),),
           phrase={"local": "local precoding", "mmse": "centralised MMSE precoding",
                   "optimal": "optimal precoding"}),
    Option("candidates", str, "RULE",
           "APs that may serve a user: a count of its strongest, all, within:DB, share:FRACTION, "
           "dcc or a mask.", PROBLEM, "5", sweeps=True, per="user", exported=True, needs=(_LINKS,),
           phrase="{} candidate APs",
           in_files=FileNames(likely="d|.*(mask|serv|assoc|cluster|candidate).*", fits=is_mask)),
    Option("noise_dbm", float, "DBM", "Noise power at one antenna, in dBm.", PROBLEM, sweeps=True,
           exported=True, needs=(_OPEN_NOISE,), phrase="noise at {} dBm",
           in_files=FileNames("noise(power|var|variance)|sigma2", ".*noise.*|sigma.*|n0|snr.*")),
    Option("pmax_dbm", float, "DBM", "Power limit of a user, in dBm.", PROBLEM, sweeps=True,
           per="user", exported=True, needs=(_USERS_SEND, _OWN_LIMITS),
           phrase="users at up to {} dBm",
           in_files=FileNames("max(tx)?power|powermax", f"{_A_LIMIT}|pul?(dbm?|m?w)?")),
    Option("ap_pmax_dbm", float, "DBM", "Power limit of an AP, in dBm.", PROBLEM, sweeps=True,
           per="AP", exported=True, needs=(_APS_SEND,), phrase="APs at up to {} dBm",
           in_files=FileNames(likely=f"{_A_LIMIT}|(pdl?|papmax|pap|appmax)(dbm?|m?w)?")),
    Option("weights", float, "LIST", "Users' weights in the objective.", PROBLEM, per="user",
           exported=True, needs=(_WEIGHS,),
           in_files=FileNames("userweights", ".*(weight|priorit).*|omega|alpha", is_list)),
    Option("min_se", float, "SE", "Floor on a user's spectral efficiency, in bit/s/Hz.", PROBLEM,
           "none", sweeps=True, per="user", exported=True, phrase="{} bit/s/Hz a user",
           in_files=FileNames(likely=f"({_LEAST})(se|rate).*|(se|rate|r)({_LEAST})|qos",
                              matters=takes_floors)),
    Option("min_sinr_db", float, "DB", "Floor on a user's SINR, in dB.", PROBLEM, "none",
           sweeps=True, per="user", exported=True, phrase="an SINR of {} dB a user",
           in_files=FileNames(likely=f"({_LEAST})sinr.*|(sinr|gamma)({_LEAST}).*",
                              matters=takes_floors)),
    Option("set", dict, "NAME=VALUE", "Parameter of the scenario, as in users=40.", PROBLEM),
    Option("skip_unheard", bool, "", "Leave out the users whom no candidate AP hears.", PROBLEM,
           needs=(_LINKS,)),

    Option("drops", int, "N", "Number of drops (random networks).", DROPS,
           "all of a file's, else 5 in compare and 1 elsewhere", in_toml=True),
    Option("drop", int, "K", "The one drop to use, counted from 0.", DROPS),
    Option("seed", int, "N", "Seed of the random drops.", DROPS, "0", in_toml=True),

    Option("model", str, "NAME",
           "Channel knowledge of the APs: channels (perfect) or statistical (estimated from "
           "pilots).", STATISTICAL, choices=CHOICES["model"], exported=True,
           needs=(_LINKS, _OWN_MODEL)),
    Option("pilots", str, "LIST",
           "Each user's pilot, counted from 0, or a matrix of their sequences.", STATISTICAL,
           "assigned greedily", per="user", exported=True, implies_pilots=True,
           needs=(_LINKS, _PILOTS),
           in_files=FileNames("pilot(index|indices|idx|ids?|assignment|allocation)",
                              "(?!.*(pow|pwr|dbm|mw)).*pilot.*|phi+(cf|p)?", is_array)),
    Option("pilot_length", int, "N", "Number of orthogonal pilots.", STATISTICAL, "10", sweeps=True,
           exported=True, implies_pilots=True, needs=(_LINKS, _PILOTS), phrase="{} pilots",
           in_files=FileNames("taup|pilotlen|(n|num|nbrof|numberof)pilots",
                              "tau(cf|ul?|p.*)?|[tln]p|pilots|.*pilot.*(len|num|count).*")),
    Option("pilot_dbm", float, "DBM", "Power of a user's pilot, in dBm.", STATISTICAL, sweeps=True,
           per="user", exported=True, implies_pilots=True, needs=_ESTIMATES,
           phrase="pilots at {} dBm",
           in_files=FileNames("pilot(tx)?(power|pow|pwr)|(p|power)pilot",
                              "(pp?|rhop|eta)(dbm?|m?w)?|pilot(p|.*pow|pwr|snr|db).*|"
                              "(p|rho|snr|.*power)pilot.*")),
    Option("choose_pilots", bool, "", "Make the pilots part of the answer.", STATISTICAL,
           exported=True, implies_pilots=True, needs=_ESTIMATES, phrase="chosen pilots"),
    Option("coherence", int, "N", "Samples in a coherence block.", STATISTICAL, exported=True,
           needs=(_LINKS, _OVERHEAD),
           in_files=FileNames("tauc|coherence(block|length|samples)", "tc|.*coheren.*|blocklen.*")),
    Option("local_combiner", str, "NAME", "Each AP's combiner: mr, zf, partial-zf or local-mmse.",
           STATISTICAL, choices=CHOICES["local_combiner"], sweeps=True, exported=True,
           implies_pilots=True, needs=_ESTIMATES,
           phrase={"mr": "MR", "zf": "local zero-forcing",
                   "partial-zf": "local partial zero-forcing", "local-mmse": "local MMSE"}),
    Option("zf_share", float, "FRACTION", "Fraction of an AP's total gain that partial-zf nulls.",
           STATISTICAL, exported=True, needs=(*_ESTIMATES, _PARTIAL_ZF)),
    Option("realizations", int, "N", "Number of channel realisations for MMSE on estimates.",
           STATISTICAL, exported=True, needs=(*_ESTIMATES, _DRAWS)),
    Option("moments_seed", int, "N", "Seed of those realisations.", STATISTICAL, "0", exported=True,
           needs=(*_ESTIMATES, _DRAWS)),

    Option("bandwidth_mhz", float, "MHZ", "Bandwidth, in MHz.", POWER, exported=True,
           needs=_CONSUMES,
           in_files=FileNames(likely="(b|bw|bandwidth)([kmg]?hz)?", matters=counts_energy)),
    Option("ap_w", float, "W", "Fixed power of an AP without its antennas, in W.", POWER,
           exported=True, needs=_CONSUMES,
           in_files=FileNames(likely="p(0|fix(ed)?|static|ap)", matters=counts_energy)),
    Option("antenna_w", float, "W", "Circuit power of one antenna, in W.", POWER, exported=True,
           needs=_CONSUMES,
           in_files=FileNames(likely="p(tc|ant(enna)?|c|circuit)", matters=counts_energy)),
    Option("user_w", float, "W", "Circuit power of one user, in W.", POWER, exported=True,
           needs=_CONSUMES, in_files=FileNames(likely="pc?(ue|user)", matters=counts_energy)),
    Option("amplifier_efficiency", float, "FRACTION",
           "Fraction of an amplifier's power that is radiated.", POWER, exported=True,
           needs=_CONSUMES,
           in_files=FileNames(likely=".*(amplifier|pa)eff.*|etapa", matters=counts_energy)),
    Option("traffic_w", float, "W", "Fronthaul power of an AP for each Gbit/s, in W.", POWER,
           exported=True, needs=_CONSUMES,
           in_files=FileNames(likely="p(bt|traffic)", matters=counts_energy)),
    Option("ap_sleep", bool, "", "Let an AP that serves nobody sleep.", POWER, exported=True,
           needs=(_LINKS, *_CONSUMES), phrase="AP sleep"),
    Option("sleep_w", float, "W", "Power of an AP that sleeps, in W.", POWER, exported=True,
           needs=(_LINKS, *_CONSUMES, _SLEEPS)),
    Option("link_w", float, "W", "Power of each link in use, in W.", POWER, exported=True,
           needs=(_LINKS, *_CONSUMES), phrase="{} W a link",
           in_files=FileNames(likely="plink", matters=counts_energy)),

    Option("var", str, "NAME",
           "Variable of the channels: NAME, REAL,IMAG, one cell of a cell array, or none.", FILES,
           "the only complex array"),
    Option("gains_var", str, "NAME", "Variable of the large-scale gains.", FILES,
           "gains, or the only real array"),
    Option("covariances_var", str, "NAME", "Variable of the covariances.", FILES,
           "R, cov or covariances, where no gains are named"),
    Option("moments_var", str, "LIST", "Variables of a combiner's moments: MEAN,SQUARE,NORM.",
           FILES, "mean,square,norm, or the textbook's"),
    Option("estimates_var", str, "LIST",
           "Variables of the channel estimates and their errors: ESTIMATES,ERRORS.", FILES,
           "estimates,errors"),
    Option("coefficients_var", str, "LIST",
           "Variables of the SINR's coefficients: SIGNAL,INTERFERENCE,NOISE. The noise may be a "
           "number in mW, or be left to --noise-dbm.", FILES,
           "those names, or bk,ck,sigma2, with any suffix"),
    Option("shares_var", str, "NAME",
           "Variable of the users' shares of the shared limits, or none.", FILES, "shares"),
    Option("gains_db", bool, "", "Read the gains in dB.", FILES),
    Option("gains_linear", bool, "", "Read the gains as linear, whatever they look like.", FILES),
    Option("amplitudes", bool, "",
           "Read real values as the channels' amplitudes, and not as power gains.", FILES),
    Option("loss_db", bool, "", "Read the values as path losses in dB.", FILES),
    Option("tx_dbm", float, "DBM", "Transmit power, in dBm, for a file of received powers.", FILES),
    Option("floor", float, "VALUE", "Value that marks a link that is not heard, or nan.", FILES),
    Option("antennas", int, "N", "Antennas at each AP, where the array does not show them.", FILES,
           "1", needs=(_LINKS, Need(lambda n: n.moments is None, "moments have no antennas"))),
    Option("axes", str, "LIST", "Roles of the array's axes, as in drop,ap,user or rx=ap,tx=user.",
           FILES, "ap,antenna,user or ap,user"),
    Option("drop_axis", str, "PLACE",
           "Place of the drop's axis where a shape leaves it open: first, middle or last.", FILES,
           choices=("first", "middle", "last")),
    Option("sheet", str, "NAME", "Sheet of a workbook, by name or by number from 1.", FILES),
    Option("cells", str, "RANGE", "Cells of a table that hold the gains, as in B2:E7.", FILES),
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
