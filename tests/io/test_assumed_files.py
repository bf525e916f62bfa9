"""It takes evidence for a reading to be quiet, and none for it to warn."""

import json
import shutil
import warnings

import numpy as np
import pytest
from support import TESTS, channels, is_doubted

import cfbench

ASSUMED = TESTS / "assumed"
KNOWN = json.loads((ASSUMED / "expected.json").read_text())
H, GAINS = channels(0, aps=7)


def sinr_db(cli, command):
    done = cli(*command, "--format", "json")
    return 10 * np.log10(json.loads(done.stdout)[0]["sinr"]), done.stderr


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: "-".join(case["command"][:3]))
def test_the_known_cases(case, cli, tmp_path):
    shutil.copytree(ASSUMED, tmp_path, dirs_exist_ok=True)
    command = case["command"]
    is_refused = "parts_last.npy" in command or command[1:3] == ["pairs.npz", "--noise-dbm"]
    if command[0] == "inspect":
        said = cli(*command).stdout
    elif "powers_first_na.csv" in command:
        said = cli(*command, status=1).stderr
    elif is_refused:
        said = cli(*command, status=2).stderr
    else:
        found, said = sinr_db(cli, command)
        if found == pytest.approx(case.get("sinr_db"), abs=1e-3):
            assert "Warning" not in said or "must_not_name" not in case
            return
    assert any(word in " ".join(said.split()) for word in case["must_name"])
    if "settled_by" in case:
        found, said = sinr_db(cli, case["settled_by"])
        assert found == pytest.approx(case["sinr_db"], abs=1e-3)
        assert not is_doubted(said)


def test_one_warning_lists_every_assumption_and_stating_them_ends_it():
    arrays = {"gains": np.random.default_rng(0).uniform(70, 130, (5, 5)), "sigma2": 1.0}
    with pytest.warns(UserWarning, match="rests on assumptions") as caught:
        cfbench.load_networks(arrays)
    (warning,) = caught
    assert "\n" not in str(warning.message)  # the terminal would spell it out
    assert all(word in str(warning.message) for word in ("--loss-db", "receiver", "--noise-dbm"))
    with warnings.catch_warnings(action="error"):
        cfbench.load_networks(arrays, loss_db=True, axes="ap,user", noise_dbm=-90)


def test_a_noise_and_a_limit_with_a_unit_are_used_unless_an_option_is_given():
    arrays = {"H": H, "noise_mW": 1e-9, "Pmax_W": 0.01}
    (network,) = cfbench.load_networks(arrays)
    assert (network.noise_dbm, network.pmax_dbm) == pytest.approx((-90, 10))
    assert next(cfbench.load_networks(arrays, noise_dbm=-80)).noise_dbm == -80


def test_inspect_is_sure_only_where_nothing_is_assumed(cli):
    assert "This reads it" in cli("inspect", ASSUMED / "massive.npy").stdout
    found = cfbench.inspect(ASSUMED / "iid_samples.mat")
    assert found.is_guess
    assert not found.rivals


def test_every_form_of_an_interference_channel_is_the_same_problem():
    rng = np.random.default_rng(1)
    h = rng.standard_normal((4, 4, 2)) @ [1, 1j]
    gains = np.abs(h) ** 2
    cross = gains - np.diag(np.diag(gains))
    plain = cfbench.Problem.from_coefficients(np.diag(gains), cross.T, 0.1, pmax_dbm=0)
    named = {"b": np.diag(gains), "c": cross}
    for arrays, options in [
        (h, {"axes": "receiver,transmitter", "noise_dbm": -10}),
        (gains.T, {"axes": "transmitter,receiver", "noise_dbm": -10}),
        (named, {"axes": "user,interferer", "coefficients_var": "b,c,0.1"}),
        ({"bk": np.diag(gains), "ck": cross.T}, {"noise_dbm": -10}),
    ]:
        (problem,) = cfbench.load_problems(arrays, pmax_dbm=0, **options)
        assert cfbench.solve(problem).sinr == pytest.approx(cfbench.solve(plain).sinr)


def test_the_noise_of_pairs_sweeps():
    rows = cfbench.compare("pairs", "policy-iteration", drops=1, noise_dbm=[-20, 20])
    assert rows.sinr[0] > 2 * rows.sinr[1]


def test_rows_of_bare_commas_after_the_powers_are_empty(tmp_path):
    (tmp_path / "p.csv").write_text("1000,900,800,700,600,500\n" * 2 + ",,,,,\n,,,,,\n")
    assert cfbench.check("small", tmp_path / "p.csv").feasible.tolist() == [True, True]


def test_powers_under_numbered_headings_are_read_by_their_numbers(tmp_path):
    (tmp_path / "p.csv").write_text("p3_mW,p1_mW,p2_mW\n30,1000,200\n")
    options = {"set": {"users": 3}}
    expected = cfbench.check("small", np.array([[1000, 200, 30]]), **options).sinr[0]
    assert cfbench.check("small", tmp_path / "p.csv", **options).sinr[0] == expected


def links_ending_with(label, folder):
    lines = ["AP,user,gain", "AP1,UE1,1e-11", "AP1,UE2,2e-11", f"{label},UE1,3e-11"]
    (folder / "links.csv").write_text("\n".join(lines))
    return folder / "links.csv"


@pytest.mark.parametrize("label", ["\x1b[32mAP1\x1b[0m", "<h3>AP1</h3>", "AP1 (floor 2)"])
def test_a_label_amid_other_digits_is_questioned(label, tmp_path):
    with pytest.warns(UserWarning, match="line 4 occurs only there.*'AP1'"):
        cfbench.load_networks(links_ending_with(label, tmp_path))


@pytest.mark.parametrize("label", ["AP11", "AP 12", "AP2"])
def test_a_label_with_another_number_is_no_slip(label, tmp_path):
    with warnings.catch_warnings(action="error"):
        (network,) = cfbench.load_networks(links_ending_with(label, tmp_path))
    assert network.gains.shape == (2, 2)


def test_a_spoilt_first_row_of_links_is_named(tmp_path):
    text = (ASSUMED / "links.csv").read_text()
    path = tmp_path / "links.csv"
    path.write_text(text.replace("Gate,", "<b>Gate</b> (new),", 1))
    with pytest.warns(UserWarning, match="line 2 occurs only there.*'Gate'"):
        cfbench.load_networks(path, gains_db=True, antennas=2)
    path.write_text(text.replace("-102.81", "about -102.81"))
    with pytest.raises(ValueError, match="line 2 has 'about"):
        cfbench.load_networks(path, gains_db=True, antennas=2)
