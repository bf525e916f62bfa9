"""Tell the user what SNRs a file implies, and which defaults stand in for what it lacks."""

import logging
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, counted, decibels, milliwatts, milliwatts_per_user
from ..io.data_file import DataFile
from ..io.drops import at
from ..models.network import Network, antennas_of, has_aps, shape_of, with_noise
from ..problems.constraints.power_limits import shared_limits
from ..problems.types.catalogue import type_for
from .instances import pilot_length, strength
from .study import Setting, Study

# For the median user. Outdoor networks lie near 30 dB, and one metre from an AP gives 85 dB.
PLAUSIBLE_DB = (-25.0, 90.0)
_LEVELS = {"noise_dbm": "noise at", "pmax_dbm": "users at", "ap_pmax_dbm": "APs at"}
_SAMPLED_DROPS = 1000
log = logging.getLogger("cfbench")


def describe(study: Study, file: DataFile) -> list[str]:
    """Log the study's size and its range of SNRs. Return the levels that are at their defaults."""
    overrides = study.settings[0].overrides
    sampled = study.drops[:: -(-len(study.drops) // _SAMPLED_DROPS)]
    networks = (replace(study.source.network(drop), **at(overrides, drop)) for drop in sampled)
    first = next(networks)
    snr = np.concatenate([_snr(first), *map(_snr, networks)]).real
    aps, users = shape_of(first)
    size = f"{counted(users, 'user')}, {counted(len(study.drops), 'drop')}"
    if first.coefficients is None:
        each = "" if first.moments else f" × {counted(antennas_of(first), 'antenna')}"
        size = f"{counted(aps, 'AP')}{each}, {size}"
    if not (snr > 0).any():  # posing the problem says what is wrong
        return []
    snr_db = decibels(snr[snr > 0])
    in_effect = [
        name
        for name in _LEVELS
        if name not in study.settings[0].idle and (name != "ap_pmax_dbm" or first.shares is None)
    ]
    defaults = [name for name in in_effect if name not in overrides]
    levels = [
        f"{_LEVELS[name]} {np.max(getattr(first, name)):g} dBm"
        + " (the default)" * (name in defaults)
        for name in in_effect
    ]
    log.info(
        f"{size}. SNR at full power{' and the best AP' * has_aps(first)}: {snr_db.min():.1f} to "
        f"{snr_db.max():.1f} dB{', with ' if levels else ''}{' and '.join(levels)}."
        f"{_pilots_in_words(first, study.settings[0])}"
    )
    median = float(np.median(snr_db))
    if median > PLAUSIBLE_DB[1]:
        file.assume(
            f"A median SNR of {median:.0f} dB is implausibly high. If the data are already divided "
            f"by the noise, give --noise-dbm 0. {file.unit_advice}".rstrip()
        )
    elif median < PLAUSIBLE_DB[0]:
        file.assume(
            f"A median SNR of {median:.0f} dB is implausibly low. Check --noise-dbm, that "
            "the noise is not applied twice, and that channels are amplitudes and not powers."
        )
    return defaults


def _pilots_in_words(network: Network, setting: Setting) -> str:
    if "pilots" in setting.idle:
        return ""

    def default(name: str) -> str:
        return " (the default)" * (name not in setting.overrides)

    text = f" {counted(pilot_length(network), 'pilot')}{default('pilot_length')}"
    if "pilot_dbm" not in setting.idle:
        text += f" at {np.max(network.pilot_dbm):g} dBm{default('pilot_dbm')}"
    is_assigned = network.pilots is None and network.moments is None and network.estimates is None
    return f"{text}{', assigned greedily' * (is_assigned and not network.choose_pilots)}."


def _snr(network: Network) -> Floats:
    network = with_noise(network)
    users_send = "pmax_dbm" in type_for(network).options
    limit = network.pmax_dbm if users_send else np.max(network.ap_pmax_dbm)
    pmax = milliwatts_per_user(limit, "the power limit", shape_of(network)[1])
    if network.coefficients is not None:
        signal = network.coefficients[0]
        noise = np.asarray(network.coefficients[2])
        if network.shares is not None:
            pmax = shared_limits(network.shares, network.ap_pmax_dbm, len(pmax)).pmax
        return np.asarray(pmax * signal / np.where(noise > 0, noise, np.inf))
    return np.asarray(
        pmax * strength(network).max(axis=0) / milliwatts(network.noise_dbm, "noise_dbm")
    )
