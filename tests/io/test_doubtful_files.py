"""Input is read on its evidence, or the doubt is named."""

import json
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io
import xlsxwriter
from support import TESTS, channels

import cfbench

DOUBTFUL = TESTS / "doubtful"
KNOWN = json.loads((DOUBTFUL / "expected.json").read_text())
REFUSED = {"weak_user.csv", "loss_list.csv", "snr_list.csv", "uncomputed.xlsx"}
H, GAINS = channels(0, aps=7)
DB = (10 * np.log10(GAINS)).round(1)


def decibels_of(path, **options):
    (network,) = cfbench.load_networks(path, model="statistical", **options)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(network.gains)


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: "-".join(case["command"][:3]))
def test_the_known_cases(case, cli, tmp_path):
    shutil.copytree(DOUBTFUL, tmp_path, dirs_exist_ok=True)
    if case["command"][1] in REFUSED:
        assert case["or_refuses_naming"] in cli(*case["command"], status=2).stderr
        return
    done = cli(*case["command"], "--format", "json")
    assert case.get("mentions", "") in done.stdout + done.stderr
    assert case.get("silent_on", "Traceback") not in done.stderr
    if "sinr" in case:
        assert [row["sinr"] for row in json.loads(done.stdout)] == pytest.approx(case["sinr"])
    if "loss_db" in case:
        assert json.loads(done.stdout)[0]["loss_db"] == pytest.approx(0, abs=0.002)


def test_inspect_shows_a_guess_as_a_guess_with_its_rivals(cli):
    found = cfbench.inspect(DOUBTFUL / "drops_first.npy")
    assert found.is_guess
    assert found.rivals[0].endswith("--axes drop,ap,user")
    assert "This reads it" not in cli("inspect", DOUBTFUL / "drops_first.npy").stdout


@pytest.mark.parametrize(
    ("arrays", "evidence"),
    [
        ({"H": H.transpose(0, 2, 1)}, "the gain varies"),
        ({"H": np.ones((7, 4, 2), complex) * 1e-5, "K": 4, "L": 7}, "K is 4"),
        ({"gains": GAINS.T, "num_users": 4}, "num_users is 4"),
    ],
)
def test_evidence_against_the_default_axes_is_a_warning(arrays, evidence):
    with pytest.warns(UserWarning, match=f"(?s){evidence}.*--axes"):
        cfbench.load_networks(arrays)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("antennas", [1, 2, 4, 16, 64])
def test_ordinary_channels_raise_no_doubt(antennas):
    for seed in range(60):
        cfbench.load_networks({"H": channels(seed, antennas=antennas)[0], "K": 4, "L": 5})


def test_a_line_that_is_left_out_is_a_python_warning():
    with pytest.warns(UserWarning, match="left out column"):
        decibels_of(TESTS / "inputs" / "summary_column.csv", gains_db=True)


def test_a_user_whose_name_is_a_statistic_is_not_dropped(tmp_path):
    text = (DOUBTFUL / "weak_user.csv").read_text().replace("Drone", "Max")
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match="'Max'.*--cells"):
        decibels_of(tmp_path / "a.csv", gains_db=True)


@pytest.mark.parametrize("heading", ["RSS from AP {}", "gainAp{}", "Access point {}, mean"])
def test_headings_that_name_aps_among_other_words_turn_the_table(tmp_path, heading):
    header = ";".join(map(heading.format, range(7)))
    np.savetxt(tmp_path / "a.csv", DB.T, "%.1f", ";", header=header, comments="")
    np.testing.assert_allclose(decibels_of(tmp_path / "a.csv", gains_db=True), DB)


def test_a_formula_that_xlsxwriter_has_stored_as_0_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(GAINS.tolist()):
            sheet.write_row(line, 0, row)
        sheet.write_formula("B2", "=A1*2")
    with pytest.raises(ValueError, match="cell B2 holds a formula"):
        decibels_of(tmp_path / "a.xlsx")


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is absent")
def test_what_octave_saves(tmp_path):
    scipy.io.savemat(tmp_path / "in.mat", {"H": H, "gains": GAINS})
    script = (
        "load in.mat; t = 'text'; s.g = gains; C = cell(7, 4);"
        "for r = 1:7, for n = 1:4, C{r, n} = H(r, :, n).'; end, end;"
        "save -hdf5 a.h5 H gains t; save -hdf5 b.h5 C s; save -binary c.mat H"
    )
    subprocess.run(["octave", "--norc", "--eval", script], cwd=tmp_path, check=True)
    for name, options in (
        ("a.h5", {}),
        ("a.h5", {"var": "H/value"}),
        ("b.h5", {"axes": "ap,user,antenna", "gains_var": "s.g"}),
    ):
        (network,) = cfbench.load_networks(tmp_path / name, **options)
        assert np.array_equal(network.h, H)
        assert np.array_equal(network.gains, GAINS)
    with pytest.raises(ValueError, match="Octave's binary format"):
        cfbench.load_networks(tmp_path / "c.mat")


def test_coefficients_with_a_suffix():
    one = {"bk_MR": [4, 9], "ck_MR": [[0.5, 2], [3, 0]], "sigma2_MR": [1, 2]}
    (posed,) = cfbench.load_problems(one)
    assert posed.user_sinr([10, 20]) == pytest.approx([40 / 66, 180 / 22])
    both = one | {name.replace("MR", "ZF"): value for name, value in one.items()}
    with pytest.raises(ValueError, match="--coefficients-var bk_MR,ck_MR,sigma2_MR or bk_ZF"):
        cfbench.load_problems(both)


def links_file(folder, heading, values, first_user=lambda ap: "UE 0"):
    users = [[first_user(r), "UE 1", "UE 2", "UE 3"] for r in range(len(values))]
    lines = [f"AP {r},{users[r][n]},{value}" for (r, n), value in np.ndenumerate(values)]
    (folder / "links.csv").write_text("\n".join([f"ap,user,{heading}", *lines]))
    return folder / "links.csv"


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("rx power (mW)", 100 * 10 ** (DB / 10)),
        ("RX POWER MW", 100 * 10 ** (DB / 10)),
        ("P [W]", 0.1 * 10 ** (DB / 10)),
        ("P_dBW", DB - 10),
    ],
    ids=["mW", "capitals", "W", "dBW"],
)
def test_received_powers_in_any_unit_need_the_power_that_was_sent(tmp_path, heading, values):
    path = links_file(tmp_path, heading, values)
    with pytest.raises(ValueError, match="--tx-dbm"):
        decibels_of(path)
    np.testing.assert_allclose(decibels_of(path, tx_dbm=20), DB)


@pytest.mark.parametrize(
    "heading", ["gain (1/mW)", "gain at 100 mW", "squared magnitude", "wings (E) and (W)"]
)
def test_a_heading_that_only_mentions_a_unit_holds_gains(tmp_path, heading):
    np.testing.assert_allclose(decibels_of(links_file(tmp_path, heading, 10 ** (DB / 10))), DB)


@pytest.mark.parametrize(
    ("heading", "options", "message"),
    [("gain (linear)", {"gains_db": True}, "it is linear"), ("amplitude", {}, "square them")],
)
def test_a_heading_that_contradicts_the_reading_is_refused(tmp_path, heading, options, message):
    with pytest.raises(ValueError, match=message):
        decibels_of(links_file(tmp_path, heading, 10 ** (DB / 10)), **options)


def test_hyphens_and_underscores_are_spacing_but_part_numbers(tmp_path):
    path = links_file(tmp_path, "gain", DB, lambda ap: ("UE-0", "UE_0", "ue0")[ap % 3])
    np.testing.assert_allclose(decibels_of(path, gains_db=True), DB)
    path = links_file(tmp_path, "gain", DB, lambda ap: ("UE 1 11", "UE 11 1")[ap % 2])
    assert decibels_of(path, gains_db=True).shape == (7, 5)


@pytest.mark.parametrize("heading", ["gNB{} gain", "level at eNodeB {}", "Radio Unit {} level"])
def test_headings_that_name_aps_in_two_words_turn_the_table(tmp_path, heading):
    lines = [",".join(heading.format(r + 1) for r in range(7))]
    (tmp_path / "a.csv").write_text("\n".join(lines + [",".join(map(str, row)) for row in DB.T]))
    np.testing.assert_allclose(decibels_of(tmp_path / "a.csv", gains_db=True), DB)


@pytest.mark.parametrize("unit", ["i", "j", "I", "*J"])
def test_complex_text_keeps_its_imaginary_part(tmp_path, unit):
    lines = (",".join(f"{x.real:.9e}{x.imag:+.9e}{unit}" for x in row) for row in H[:, 0])
    (tmp_path / "h.csv").write_text("\n".join(lines))
    (network,) = cfbench.load_networks(tmp_path / "h.csv", axes="ap,user")
    np.testing.assert_allclose(network.h.squeeze(), H[:, 0])
