"""Every option takes effect or is refused, and a source needs no file."""

from functools import cache

import numpy as np
import openpyxl
import pytest
from support import ROOT, channels, problem

import cfbench
from cfbench.kernels.modes import current_mode
from cfbench.options.table import OPTIONS

# For each option, a value that is no source's own.
VALUES = {
    "link": "downlink",
    "objective": "product-sinr",
    "precoding": "optimal",
    "max_load": 1,
    "shares_var": "t",
    "combining": "lsfd",
    "max_cluster": 1,
    "ap_pmax_dbm": -10,
    "local_combiner": "local-mmse",
    "realizations": 7,
    "moments_seed": 3,
    "covariances_var": "c2",
    "moments_var": "a,b,c",
    "coefficients_var": "s,i,n",
    "scheme": "fixed",
    "candidates": 1,
    "noise_dbm": -70,
    "pmax_dbm": -10,
    "weights": 2,
    "set": {"users": 3},
    "drops": 2,
    "drop": 1,
    "seed": 5,
    "model": "statistical",
    "pilots": [0, 0, 1, 1],
    "pilot_length": 3,
    "pilot_dbm": -20,
    "coherence": 50,
    "var": "h2",
    "gains_var": "g2",
    "gains_db": True,
    "loss_db": True,
    "tx_dbm": 10,
    "antennas": 7,
    "axes": "user,ap",
    "sheet": "east",
    "cells": "A1:C4",
    "choose_pilots": True,
    "estimates_var": "e,d",
    "min_se": 0.1,
    "min_sinr_db": -20,
    "bandwidth_mhz": 5,
    "ap_w": 3,
    "antenna_w": 1,
    "user_w": 1,
    "amplifier_efficiency": 0.9,
    "traffic_w": 2,
    "min_cluster": 2,
    "max_awake": 2,
    "power_rule": "fractional",
    "ap_sleep": True,
    "sleep_w": 0.1,
    "link_w": 0.1,
    "zf_share": 0.3,
    "constraints": [lambda *_: 0],
}
# These settle doubts, so on a source without any they rightly change nothing.
SETTLING = {"skip_unheard", "floor", "drop_axis", "gains_linear", "amplitudes"}


ALREADY_SO = {
    *(("terms", "scheme"), ("down", "link"), ("down", "model")),
    *(("lmmse", "model"), ("lmmse", "local_combiner")),
    ("lmmse", "max_load"),  # its optimum keeps that limit anyway
}


# Where each takes effect, if not on `small`, and the options that it needs there.
HOMES = dict.fromkeys(("realizations", "moments_seed", "coherence"), "lmmse")
HOMES |= dict.fromkeys(
    ("var", "gains_var", "covariances_var", "moments_var", "coefficients_var"), "several"
)
HOMES |= dict.fromkeys(("gains_db", "loss_db", "tx_dbm"), "levels")
HOMES |= {"ap_pmax_dbm": "down", "pilots": "export", "axes": "table", "cells": "table"}
HOMES |= {"sheet": "book", "shares_var": "terms", "estimates_var": "several"}
HOMES |= dict.fromkeys(("min_se", "min_sinr_db"), "product")
PARTNERS = {"sheet": {"sheet": "west"}} | {name: {"var": "h"} for name in ("var", "gains_var")}
PARTNERS |= {"sleep_w": {"ap_sleep": True}, "zf_share": {"local_combiner": "partial-zf"}}
ALSO_NAMED_AS = {
    "covariances_var": ("no variable 'c2'",),
    **dict.fromkeys(("drop", "drops"), ("holds 1 drop",)),
    **dict.fromkeys(("gains_db", "loss_db", "tx_dbm"), ("--gains-db",)),
    "moments_var": ("no variable 'a'",),
    "pilots": ("the shape of pilots", "numbered from"),
    "antennas": ("antennas, not 7",),
    "link": ("the downlink cannot be combined",),
    "precoding": ("the downlink cannot be combined", "optimal precoding cannot be combined"),
    **{name: (name,) for name in ("min_cluster", "max_awake", "power_rule")},
    "max_load": ("within max_load",),
    "coefficients_var": ("no variable 's'",),
    "estimates_var": ("no variable 'e'",),
    "axes": ("its shape is",),
    "choose_pilots": ("choose_pilots",),
    "combining": ("combining",),
    **dict.fromkeys(("min_se", "min_sinr_db"), ("floors", "min_se")),
}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder, (h, gains) = tmp_path_factory.mktemp("sources"), channels(3)
    np.savetxt(folder / "table.csv", gains, delimiter=",")
    np.savez(folder / "channels.npz", h=h, gains=gains)
    np.savez(
        folder / "terms.npz",
        signal=[4, 5, 6, 7],
        interference=np.eye(4)[::-1],
        noise=1,
        t=np.ones(4),
    )
    np.save(folder / "levels.npy", gains / gains.max() * 30)
    mean = np.einsum("rkn,rki->rni", h.conj(), h)
    moments = {"a": mean, "b": 2 * abs(mean) ** 2, "c": (abs(h) ** 2).sum(axis=1)}
    others = {"h2": 2 * h, "g2": gains[::-1], "c2": gains[..., None, None] * np.eye(2)}
    others |= {"s": np.ones(4), "i": np.eye(4), "n": 1.0}
    others |= {"e": np.stack([h, 1.1 * h]), "d": gains / 10}
    np.savez(folder / "several.npz", h=h, gains=gains, **moments, **others)
    book = openpyxl.Workbook()
    for title, table in (("west", gains), ("east", 2 * gains)):
        sheet = book.create_sheet(title)
        for row in table.tolist():
            sheet.append(row)
    book.save(folder / "book.xlsx")
    cfbench.export("small", folder / "export.npz", set={"users": 4})
    cfbench.export("small", folder / "down.npz", set={"users": 4}, link="downlink", pilot_length=2)
    cfbench.export("small", folder / "lmmse.npz", set={"users": 4}, local_combiner="local-mmse")
    cfbench.export("small", folder / "product.npz", scheme="fixed", objective="product-sinr")
    return {path.stem: path for path in folder.iterdir()} | {"small": "small"}


def outcome(source, is_solved=True, **options):
    return [
        (
            is_solved and cfbench.solve(posed).sinr,
            posed.gains.sum(),
            posed.power_model,
            posed.min_sinr is None,
            (posed.choose_pilots, posed.ap_sleep, posed.sleep_w, posed.link_w, posed.min_cluster),
            posed.constraints,
            network.coherence * (network.model == "statistical"),
        )
        for posed, network in zip(
            cfbench.load_problems(source, **options),
            cfbench.load_networks(source, **options),
            strict=True,
        )
    ]


@cache
def bare_outcome(source, is_solved, _mode):
    return outcome(source, is_solved)


def test_every_option_has_a_case_and_a_line_in_the_docs():
    assert set(VALUES) | SETTLING == set(OPTIONS)
    text = (ROOT / "docs" / "options.md").read_text()
    for option in OPTIONS.values():
        (line,) = (each for each in text.splitlines() if each.startswith(f"| `{option.flag}`"))
        assert option.help in line
        assert f"| {option.default} |" in line
        assert ("sweeps" in line, "export" in line) == (option.sweeps, option.exported)


def refusal(source, name):
    """Say why the option is refused, or return None if it changes the problems."""
    is_solved = name not in ("min_cluster", "constraints", "choose_pilots")  # these show unsolved
    usual = {"var": "h", "gains_var": "gains"} if "several" in str(source) else PARTNERS.get(name)
    mode = current_mode()  # the two modes round differently
    before = outcome(source, is_solved, **usual) if usual else bare_outcome(source, is_solved, mode)
    try:
        after = outcome(source, is_solved, **PARTNERS.get(name, {}) | {name: VALUES[name]})
    except ValueError as error:
        return str(error)
    return None if after != before else "nothing changed"


@pytest.mark.parametrize("name", VALUES)
def test_an_option_takes_effect_on_a_source_that_it_is_for(sources, name):
    assert refusal(sources[HOMES.get(name, "small")], name) is None


@pytest.mark.parametrize("name", [name for name in VALUES if name not in PARTNERS])
@pytest.mark.parametrize("source", ["small", "table", "channels", "terms", "down", "lmmse"])
def test_an_option_without_effect_is_refused_by_name(sources, source, name):
    reason = refusal(sources[source], name)
    if (source, name) in ALREADY_SO:
        assert reason == "nothing changed"
    elif reason:
        assert any(each in reason for each in (OPTIONS[name].flag, *ALSO_NAMED_AS.get(name, ())))


@pytest.mark.parametrize(
    "options", [{"drop": 1, "drops": 2}, {"antennas": 8, "set": {"antennas": 2}}, {"coherence": 9}]
)
def test_options_at_odds_are_refused(options):
    with pytest.raises(ValueError, match="--"):
        cfbench.load_problems("small", **options)


def test_arrays_networks_problems_and_functions_are_sources(tmp_path):
    h, gains = channels(0)
    network, best = cfbench.Network(h=h, gains=gains, candidates=3), cfbench.solve(problem())
    for source in ({"h": h, "gains": gains}, network, [problem()], lambda rng: network):
        given = {"scheme": "exhaustive", "candidates": 3, "drops": 1}
        rows = cfbench.compare(source, "policy-iteration", **given)
        assert rows.sinr.tolist() == pytest.approx([best.sinr])
        loss = cfbench.check(source, best.powers_mw[None], **given).loss_db
        assert loss.tolist() == pytest.approx([0], abs=1e-9)
    cfbench.export([problem()], tmp_path / "a.npz")
    assert np.load(tmp_path / "a.npz")["sinr"] == pytest.approx([best.sinr])


def test_a_function_in_a_file_is_a_source(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import cfbench\ndef lone(rng):\n    return cfbench.Network(h=[[1e-4]], noise_dbm=-90)\n"
    )
    assert "30.0000 dB" in cli("solve", "mine.py:lone").stdout


@pytest.mark.parametrize(
    "options",
    [{"pmax_dbm": range(2500), "noise_dbm": range(2500)}, {"set": {"users": 9000}}],
)
def test_limits_come_before_any_large_drop(options, monkeypatch):
    def small_only(matrix):
        assert len(matrix) < 100
        return np.eye(len(matrix))

    monkeypatch.setattr(np.linalg, "cholesky", small_only)
    with pytest.raises(ValueError, match="past the limit"):
        cfbench.compare("large", **options)


@pytest.mark.parametrize("candidates", [3, "dcc"])
def test_another_pilot_length_assigns_the_pilots_anew(tmp_path, candidates):
    options = {"set": {"aps": 9, "users": 8}, "candidates": candidates}
    (expected,) = cfbench.load_problems("textbook", pilot_length=5, **options)
    cfbench.export("textbook", tmp_path / "a.npz", pilot_length=2, **options)
    first = cfbench.Problem.from_gains(
        expected.gains, antennas=4, pilot_length=2, candidates=candidates
    )
    for source in (tmp_path / "a.npz", first):
        (posed,) = cfbench.load_problems(source, pilot_length=5)
        assert cfbench.solve(posed).sinr == pytest.approx(cfbench.solve(expected).sinr)


def test_a_long_block_makes_room_for_a_problems_pilots():
    posed = cfbench.Problem.from_gains(channels(0)[1], antennas=2, pilot_length=200)
    (row,) = cfbench.compare(posed, "policy-iteration", coherence=1000).itertuples()
    assert row.spectral_efficiency == pytest.approx(0.8 * np.log2(1 + row.sinr))


@pytest.mark.parametrize(
    "field",
    [
        {"model": "Statistical"},
        {"link": "down"},
        {"coherence": 0},
        {"noise_dbm": "loud"},
        {"weights": np.nan},
        {"candidates": "best"},
        {"ap_positions": [1, 2, 3]},
    ],
    ids=str,
)
def test_a_network_checks_its_fields(field):
    with pytest.raises(ValueError, match=next(iter(field))):
        cfbench.Network(h=[[1e-4]], **field)


def test_a_dictionary_names_its_sources():
    rows = cfbench.compare({"Grid": "small", "Mine": [problem()]}, "policy-iteration", drops=1)
    assert rows.scenario.unique().tolist() == ["Grid", "Mine"]


def test_all_aps_are_candidates_at_every_size_of_a_sweep(tmp_path):
    rows = cfbench.compare("small", "full-power", candidates="all", set={"aps": [4, 7]}, drops=1)
    assert {*zip(rows.aps, rows.candidates, strict=True)} == {(4, 4), (7, 7)}
    posed = problem(candidates="all")
    assert cfbench.solve(posed).sinr == cfbench.solve(problem(candidates=5)).sinr
    cfbench.export([posed], tmp_path / "a.npz")
    assert next(cfbench.load_problems(tmp_path / "a.npz")).candidates.all()
