"""Which of a file's variables are the channels, and which the gains."""

import logging
import re

from ..core.errors import InputError, NeedsOption
from ..options.values import Options
from .data_file import DataFile
from .vocabulary import axis_named, axis_placed, base_name, names_positions

_CHANNELS = re.compile(r"[hg]([\W_\d].*|hat|mat|all)?|.*(chan|csi|cfr).*", re.IGNORECASE)
_GAINS = re.compile(r"gain|beta|loss|rss|rsrp|power|db|^pl\b|lsf", re.IGNORECASE)
_AMPLITUDES = re.compile(
    r"(?!.*(gain|pow|squar|h2))(h(?![a-z])|.*(chan|ampl|magn|abs))", re.IGNORECASE
)
_SEQUENCES = re.compile(r"phi+(_?(cf|p))?|pilots?(_?(seq\w*|mat\w*|book))?", re.IGNORECASE)
_MOST_CHOICES = 6  # of a variable, that are offered
log = logging.getLogger("cfbench")


def choose(file: DataFile, options: Options) -> tuple[str | None, str | None]:
    """Return the names of the channels and of the gains. At least one is there."""
    channel, gains = (_named(file, name) for name in (options.var, options.gains_var))
    if file.is_export:  # its settings say what its arrays are
        return channel, gains if options.gains_var else file.find("gains")
    if options.gains_var is None:
        gains = file.find("gains") or _gains_beside(file, channel)
        gains = None if gains and file.is_complex(gains) else gains
    gains = None if gains == channel else gains
    if options.var is None:
        channel = _only_complex(file, gains, options)
    if channel is None and gains is None:
        only = _only_real(file)
        axes = f"{options.axes},{','.join(map(str, map(axis_named, file.variables[only].dims)))}"
        is_channel = options.amplitudes or re.search("antenna|part", axes.lower())
        return (only, None) if is_channel else (None, only)
    if options.gains_db and gains is None:
        if channel is None or file.is_complex(channel):
            raise ask_for_gains(file, f"{file.path} has no variable that is read as gains in dB")
        return None, channel
    return channel, gains


def question_amplitudes(
    file: DataFile, channel: str | None, gains: str | None, options: Options, are_pairs: bool
) -> None:
    """Record it as an assumption if nothing says whether real values are to be squared.

    Real channels may be power gains. The gains of pairs may be amplitudes, since they hold fading.
    """
    is_real = channel is not None and not file.is_complex(channel)
    if options.amplitudes and not is_real:
        raise InputError("--amplitudes has no effect: no real array is read as the channels")
    name = str(channel or gains)
    caption = f"{base_name(name)} {file.variables[name].caption}"
    if is_real and not (options.amplitudes or "part" in str(options.axes).lower()):
        is_shown = file.is_export or _AMPLITUDES.match(caption) or (file.read(name) < 0).any()
        if not is_shown:
            file.assume(
                f"{file.called(name)} is read as amplitudes, and squared. If it holds power gains, "
                f"give --gains-var {name} and not --var. Otherwise give --amplitudes."
            )
    elif channel is None and are_pairs:
        is_stated = options.keys() & {"gains_var", "gains_db", "gains_linear"}
        if not (is_stated or _GAINS.search(caption)):
            file.assume(
                f"{file.called(name)} is read as power gains. If it holds amplitudes, which are to "
                f"be squared, give --amplitudes. Otherwise give --gains-var {name}.",
                [{"gains_var": name}, {"amplitudes": True}],
            )


def ask_for_gains(file: DataFile, cause: str) -> NeedsOption:
    """Return the refusal of a file whose gains are not named, with the arrays that may be they."""
    tables = [name for name in _arrays(file) if not file.is_complex(name) and file.rank(name) > 1]
    tables = [name for name in tables if _GAINS.search(name)] or tables
    choices = [{"gains_var": name} for name in tables[:_MOST_CHOICES]]
    cells = [name for name, each in file.variables.items() if each.cells and not each.stacked]
    hint = f", or one cell as in --var '{cells[0]}{{1}}'" if cells else ""
    return NeedsOption(f"{cause}; {file.listing()}. Name the gains with --gains-var{hint}", choices)


def _gains_beside(file: DataFile, channel: str | None) -> str | None:
    """Return the variable `gains` in the channels' own group, where several groups have one."""
    found = [name for name in file.numeric() if base_name(name).lower() == "gains"]
    complex_ones = [name for name in file.numeric() if file.is_complex(name)]
    channel = channel or (complex_ones[0] if len(complex_ones) == 1 else None)
    if not (found and channel):
        return None
    group = channel.removesuffix(base_name(channel))
    for name in (name for name in found if name.removesuffix(base_name(name)) == group):
        return name
    file.assume(f"{' and '.join(map(repr, found))} are not read; --gains-var names the gains.")
    return None


def _named(file: DataFile, name: str | None) -> str | None:
    if name in (None, "none"):
        return None
    found = file.resolve(str(name))
    file.read(found)
    whole = next((both for both, pair in file.joined.items() if found == pair[0]), found)
    if whole != found:
        log.info(f"{found!r} is a real part, so {file.joined[whole][1]!r} is read with it.")
    return whole


def _plain(file: DataFile) -> list[str]:
    parts = {part for pair in file.joined.values() for part in pair}
    return [name for name in file.numeric() if name not in parts]


def _arrays(file: DataFile) -> list[str]:
    """List the variables that may be the channels or the gains.

    Positions are neither, also where they are complex, as x + jy.
    """
    names = _plain(file)
    has_matrix = any(file.rank(name) > 1 and not names_positions(name) for name in names)

    def is_placing(name: str) -> bool:
        if not file.is_complex(name):
            return bool(axis_placed(name))
        is_channel = _CHANNELS.fullmatch(base_name(name))
        return not is_channel and (file.rank(name) < 2 or names_positions(name))

    return [name for name in names if not (has_matrix and is_placing(name))]


def _only_complex(file: DataFile, gains: str | None, options: Options) -> str | None:
    arrays = _arrays(file)
    found = [name for name in arrays if file.is_complex(name)]
    if len(_plain(file)) > 1:
        found = [name for name in found if not _names_pilots(name, options)]
    outer = [name for name in found if not file.variables[name].nested]
    if outer or (gains and not file.variables[gains].nested):
        found = outer  # what lies in a struct counts only where nothing outside does
    if gains and not file.variables[gains].stacked:
        found = [name for name in found if _may_be_channels(file, name, gains)]
    elif gains:
        found = [name for name in found if file.variables[name].stacked or file.rank(name) > 2]
    if len(found) > 1:
        if options.model == "statistical" and gains:
            return None
        named = [name for name in found if _CHANNELS.fullmatch(base_name(name))]
        raise NeedsOption(
            f"{file.path} has several complex arrays: {file.listing()}; choose one with --var",
            [{"var": name} for name in (named or found)[:_MOST_CHOICES]],
        )
    others = [name for name in arrays if name not in (*found, gains) and file.rank(name) > 1]
    if found and others and not _CHANNELS.fullmatch(base_name(found[0])):
        file.assume(
            f"{found[0]!r} is read as the channels, only because it is complex. Give --var "
            f"{found[0]}, or --var none and --gains-var."
        )
    return found[0] if found else None


def _names_pilots(name: str, options: Options) -> bool:
    is_given = isinstance(options.pilots, str) and options.pilots == name
    return is_given or bool(_SEQUENCES.fullmatch(base_name(name)))


def _may_be_channels(file: DataFile, name: str, gains: str) -> bool:
    if _CHANNELS.fullmatch(name) or _CHANNELS.fullmatch(name.rpartition("/")[2]):
        return True  # if its shape does not fit, the user must hear of that
    fits = file.rank(name) > 2 or file.size(name) % file.size(gains) == 0
    if not fits:
        file.assume(
            f"the complex {name!r} is left out, as no channel for the gains {gains!r}. Give --var "
            f"{name} or --var none."
        )
    return fits


def _only_real(file: DataFile) -> str:
    found = _arrays(file)
    outer = [name for name in found if not file.variables[name].nested]
    if any(file.rank(name) > 1 for name in outer) or len(outer) == len(found):
        found = outer
    else:
        found = [name for name in found if file.rank(name) > 1]
    if file.is_table and len(found) > 1:  # a list of links with further columns
        found = [name for name in found if _GAINS.search(name)]
    if len(found) == 1 and not file.is_complex(found[0]):
        return found[0]
    raise ask_for_gains(
        file,
        f"{file.path} has no complex array of channels, and --var names none (REAL,IMAG for parts)",
    )
