"""What a file holds beside its arrays is used, or is named with its option."""

import json
import shutil
import warnings

import numpy as np
import pytest
from support import TESTS, channels, is_doubted

import cfbench
from cfbench.options.table import OPTIONS
from cfbench.runs.campaign import Campaign
from cfbench.studies import source_names

SETTINGS = TESTS / "settings"
KNOWN = json.loads((SETTINGS / "expected.json").read_text())
H, GAINS = channels(0, aps=7)
PILOTS = np.array([1, 2, 2, 1])
STATISTICAL = {"model": "statistical", "antennas": 2}


def quietly(arrays, **options):
    with warnings.catch_warnings(action="error"):
        axes = {} if "H" in arrays else {"axes": "ap,user"}
        return next(cfbench.load_networks(arrays, **axes | options))


@pytest.mark.parametrize(
    "case",  # an answer of pilots is measured against a search for the best ones
    [
        pytest.param(c, marks=[pytest.mark.slow] * ("pilot_answer.mat" in c["command"]))
        for c in KNOWN
    ],
    ids=lambda case: "-".join(case["command"][:3]),
)
def test_the_known_cases(case, cli, tmp_path):
    shutil.copytree(SETTINGS, tmp_path, dirs_exist_ok=True)
    command = case["command"]
    is_answered = command[0] != "inspect" and "first_power.csv" not in command
    status = 2 if "first_power.csv" in command else 0
    done = cli(*command, *["--format", "json"] * is_answered, status=status)
    said = " ".join((done.stderr + done.stdout * (not is_answered)).split())
    assert not any(word in said for word in case.get("must_not_name", ()))
    if is_answered:
        (row,) = json.loads(done.stdout)
        key, expected = ("sinr", case["sinr"]) if "sinr" in case else ("value", case["total_mw"])
        is_right = row[key] == pytest.approx(expected, rel=1e-6)
        assert is_right == (command[1] not in ("antennas_per_ap.mat", *PAIRS))
        assert is_doubted(said) != is_right
    if not (is_answered and is_right) and "must_name" in case:
        assert any(word in said for word in case["must_name"])
    if "settled_by" in case:
        done = cli(*case["settled_by"], "--format", "json")
        assert json.loads(done.stdout)[0]["sinr"] == pytest.approx(case["sinr"], rel=1e-6)
        assert not is_doubted(done.stderr)


PAIRS = ("pair_magnitudes.npz", "pair_powers.npz")
# For each option that a file may hold: a value, and the options under which it has an effect.
ENERGY = {"objective": "energy-efficiency"}
HELD = {
    "link": ("downlink", {}),
    "objective": ("sum-se", {}),
    "combining": ("lsfd", {}),
    "precoding": ("mmse", {"link": "downlink", "realizations": 5}),
    "local_combiner": ("partial-zf", {}),
    "power_rule": ("fractional", {}),
    "ap_pmax_dbm": (10, {"link": "downlink"}),
    "min_se": (0.1, ENERGY),
    "min_sinr_db": (-20, ENERGY),
    "zf_share": (0.5, {"local_combiner": "partial-zf"}),
    "amplifier_efficiency": (0.5, {}),
    "sleep_w": (0.1, {"ap_sleep": True}),
    "weights": ([1, 2, 3, 4], {}),
    "pilots": ([0, 1, 1, 0], {}),
    "coherence": (50, {}),
    "noise_dbm": (-90, {}),
    **dict.fromkeys(("realizations", "moments_seed"), (3, {"combining": "mmse"})),
    **dict.fromkeys(("choose_pilots", "ap_sleep"), (True, {})),
}
FIELDS = [
    o.name for o in OPTIONS.values() if o.may_be_in_files and o.overrides and o.name != "model"
]


@pytest.mark.parametrize("name", FIELDS)
def test_every_option_is_read_under_its_own_name(name):
    value, options = HELD.get(name, (3, {}))
    network = quietly({"gains": GAINS, name: value}, **STATISTICAL | options)
    assert np.array_equal(getattr(network, name), value)


def test_the_textbooks_names_and_powers_in_any_unit_are_read():
    held = {"pilotIndex": PILOTS, "tau_p": 5, "tau_c": 100, "pilot_power_W": [0.01, 0.01, 1, 1]}
    network = quietly({"gains": GAINS} | held, **STATISTICAL)
    assert (network.pilots.tolist(), network.pilot_length) == ([0, 1, 1, 0], 5)
    assert (network.pilot_dbm.tolist(), network.coherence) == ([10, 10, 30, 30], 100)


@pytest.mark.parametrize(
    ("held", "flag", "settling"),
    [
        ({"tau": 4}, "--pilot-length", {"pilot_length": 4}),
        ({"pilot_power": 0.1}, "--pilot-dbm", {"pilot_dbm": 20}),
        ({"myPilotOfUser": PILOTS}, "--pilots", {"pilots": "none"}),
        ({"D": np.median(GAINS) < GAINS}, "--candidates", {"candidates": 3}),
        ({"weights": np.ones((3, 3))}, "--weights", {"weights": 1}),
        ({"min_se": 2}, "--min-se", {"min_se": "none"}),
        ({"tau_p": 3, "pilot_length": 4}, "--pilot-length", {"pilot_length": 4}),
        ({"N": 8}, "--antennas", {"antennas": 8}),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_likely_or_unusable_variable_is_named_until_its_option_is_given(held, flag, settling):
    arrays = {"gains": GAINS} | held
    with pytest.warns(UserWarning, match=f"{next(iter(held))}.*{flag}"):
        cfbench.load_networks(arrays, model="statistical")
    quietly(arrays, model="statistical", **settling)


def test_what_the_problem_has_no_use_for_is_only_noted(caplog):
    caplog.set_level("INFO", "cfbench")
    held = {"pilots": np.ones((3, 4)) + np.eye(3, 4) / 2, "tau": 3, "B": 20e6}
    assert quietly({"H": H} | held, noise_dbm=-94, pmax_dbm=20).pilots is None
    assert "'pilots' is not used: it belongs to --model statistical" in caplog.text


def test_the_line_on_the_reading_gives_the_pilots(cli):
    said = cli("solve", SETTINGS / "own_pilots.mat", "--model", "statistical").stderr
    assert "3 pilots at 20 dBm (the default)." in said


def test_a_stored_run_that_did_without_a_setting_goes_on_without_it(tmp_path, monkeypatch):
    def run(drops):
        arrays = {"gains": np.stack([GAINS, 2 * GAINS]), "pilots": PILOTS, "tau_c": 50}
        options = STATISTICAL | {"axes": "drop,ap,user", "scheme": "fixed", "drops": drops}
        return Campaign.comparing(arrays, "policy-iteration", options, out=tmp_path).frame()

    with monkeypatch.context() as earlier:
        earlier.setattr(source_names, "stated_in", lambda _: {})
        run(1)
    with pytest.warns(UserWarning, match="'pilots' is not used: the stored run was made without"):
        assert run(2).prelog.tolist() == [1 - 10 / 200] * 2


DFT = np.fft.fft(np.eye(5))


@pytest.mark.parametrize(
    "sequences",
    [DFT[:, PILOTS], DFT[:, PILOTS].T * np.exp(1j * np.arange(4))[:, None], np.eye(5)[:, PILOTS]],
    ids=["columns", "turned rows", "unit vectors"],
)
def test_sequences_give_the_pilots_and_their_length(sequences):
    network = quietly({"gains": GAINS, "Phi": sequences}, pilots="Phi", antennas=2)
    assert (network.pilots.tolist(), network.pilot_length) == ([0, 1, 1, 0], 5)


def test_sequences_that_overlap_are_refused():
    with pytest.raises(ValueError, match="users 0 and 1 are neither equal nor orthogonal"):
        cfbench.load_networks({"gains": GAINS}, pilots=DFT[:, PILOTS] + 0.1)


@pytest.mark.parametrize("answer", [{"pilot_idx": PILOTS}, {"Phi": DFT[:, PILOTS]}])
def test_an_answer_of_pilots_alone_is_never_scored_as_powers(answer):
    source = {"gains": GAINS}
    (posed,) = cfbench.load_problems(source, pilots=PILOTS, pilot_length=5)
    rows = cfbench.check(source, answer, choose_pilots=True, pilot_length=5)
    assert rows.sinr[0] == pytest.approx(cfbench.solve(posed).sinr)
    with pytest.raises(ValueError, match="only with --choose-pilots"):
        cfbench.check(source, answer, pilot_length=5)


def test_nameless_whole_numbers_are_questioned_where_pilots_are_chosen():
    options = {"choose_pilots": True, "pilot_length": 2}
    with pytest.warns(UserWarning, match="--pilots-var"):
        cfbench.check({"gains": GAINS}, {"mine": PILOTS}, **options)
    named = cfbench.check({"gains": GAINS}, {"mine": PILOTS}, pilots_var="mine", **options)
    assert named.sinr[0] == cfbench.check({"gains": GAINS}, {"pilots": PILOTS}, **options).sinr[0]
