"""Nothing that a file holds is passed over in silence, and all advice leads somewhere."""

import json
import shutil
import warnings

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from support import TESTS, channels

import cfbench

ANSWERS = TESTS / "answers"
KNOWN = json.loads((ANSWERS / "expected.json").read_text())
REFUSED = ("relaxed_beams_a.mat", "serving_index_a.mat")
H, GAINS = channels(0, aps=7)
POWERS = np.array([100.0, 35.5, 8.25, 60.0])
MASK = np.sort(GAINS, axis=0)[-2] <= GAINS
STATISTICAL = {"model": "statistical", "antennas": 2, "axes": "ap,user"}


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="error"):
        return function(*arguments, **options)


def sinr_of(answer, **options):
    return cfbench.check({"gains": GAINS}, answer, **STATISTICAL | options).sinr[0]


@pytest.mark.parametrize(
    "case",
    [pytest.param(c, marks=[pytest.mark.slow] * c["file"].endswith(".py")) for c in KNOWN],
    ids=lambda case: case["kind"],
)
def test_the_known_cases(case, cli, tmp_path):
    shutil.copytree(ANSWERS, tmp_path, dirs_exist_ok=True)
    done = cli(*case["command"], "--format", "json", status=2 * (case["file"] in REFUSED))
    found = json.loads(done.stdout)[0]["sinr_db"] if done.stdout else None
    is_right = "sinr_db" in case and found == pytest.approx(case["sinr_db"], abs=1e-3)
    alarms = [line for line in done.stderr.splitlines() if line.startswith(("Warning", "Error"))]
    assert is_right or any(word in line for word in case["must_name"] for line in alarms)
    assert all(word in done.stderr for word in case.get("must_say", ()))
    assert not any(word in done.stderr for word in case.get("must_not_name", ()))


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        ("association_a.mat", "--clusters-var association"),
        ("users_in_rows_a.mat", "--axes user,ap"),
        ("stacked_antennas_a.mat", "--axes ap*antenna,user --antennas 4"),
        ("dbm_a.mat", "--powers-dbm"),
        ("settings_a.mat", "--noise-dbm -114 --pmax-dbm 23"),
    ],
)
def test_the_option_that_is_named_gives_the_owners_answer(file, flags, cli, tmp_path):
    shutil.copytree(ANSWERS, tmp_path, dirs_exist_ok=True)
    (case,) = (each for each in KNOWN if each["file"] == file)
    assert flags.split()[0] in cli(*case["command"]).stderr
    done = cli(*case["command"], *flags.split(), "--format", "json")
    assert json.loads(done.stdout)[0]["sinr_db"] == pytest.approx(case["sinr_db"], abs=1e-3)
    assert "Warning" not in done.stderr


@pytest.mark.parametrize(
    ("name", "array", "remedy"),
    [
        ("serve", MASK.T, "--clusters-var serve"),
        ("on", np.arange(7) % 2, "awake"),
        ("master", np.array([1, 7, 2, 2]), "mask"),
        ("myPilots", np.array([1, 1, 2, 2]), "--choose-pilots"),
        ("rates", POWERS / 7, "--se-var"),
        ("se", np.ones(9), "one number for each drop"),
        ("seconds", 3.5, "user_sinr"),
        ("method", "mine", "user_sinr"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_stands_beside_an_answer_is_named_and_changes_nothing(name, array, remedy):
    with pytest.warns(UserWarning, match=f"'{name}' in the answers is not read.*{remedy}"):
        assert sinr_of({"p": POWERS, name: array}) == quietly(sinr_of, {"p": POWERS})


def test_a_mask_is_named_among_very_many_variables():
    with pytest.warns(UserWarning, match="^'zz', 'x0'.* and 151 more"):
        sinr_of({"p": POWERS, **{f"x{k}": k for k in range(200)}, "zz": MASK})


def test_solutions_exports_and_a_file_that_holds_the_network_too_leave_nothing_unread(tmp_path):
    (posed,) = cfbench.load_problems("small", precoding="optimal")
    quietly(cfbench.check, posed, cfbench.solve(posed))
    cfbench.export("small", tmp_path / "a.mat", drops=2, link="downlink", terms=True)
    quietly(cfbench.check, tmp_path / "a.mat", tmp_path / "a.mat")
    both = tmp_path / "both.npz"
    np.savez(both, gains=GAINS, powers_mw=POWERS)
    quietly(cfbench.check, both, both, **STATISTICAL)


def rows(*lines):
    return "\n".join(",".join(map(str, line)) for line in lines) + "\n"


DBM = 10 * np.log10(POWERS)
BY_USER = [(k + 1, [1, 1, 2, 1][k], POWERS[k], DBM[k]) for k in (2, 0, 3, 1)]


@pytest.mark.parametrize(
    ("text", "unread"),
    [
        (rows(["user", "serving_ap", "power_dbm"], *((u, a, d) for u, a, _, d in BY_USER)), "serv"),
        (rows(["AP", "UE", "mine"], *((a, u, p) for u, a, p, _ in BY_USER)), "AP"),
        (rows(["p", "user", "site"], *((p, u, f"S{a}") for u, a, p, _ in BY_USER)), "site"),
        (
            rows(
                ["", "user", "x", "P (mW)"],
                *((k, u, a, p) for k, (u, a, p, _) in enumerate(BY_USER)),
            ),
            "x",
        ),
        (rows(["user", "x", "power"], ["-"] * 3, *((u, a, p) for u, a, p, _ in BY_USER)), "x"),
        (rows(["p1", "p2", "p3", "p4", "seconds"], [*POWERS, 0.3]), "seconds"),
        (rows(["", "UE1", "UE2", "UE3", "UE4"], ["rate", 1, 2, 1, 3], ["power", *POWERS]), "rate"),
    ],
    ids=["the case", "AP first", "words", "pandas", "no units", "wide", "in rows"],
)
def test_of_a_tables_several_columns_one_is_the_powers(text, unread, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    named = {"powers_var": "mine"} if "mine" in text else {}
    for drops in ({}, {"drops": 1}):
        with pytest.warns(UserWarning, match=f"^'{unread}\\w*' in .* is not read"):
            assert sinr_of(tmp_path / "a.csv", **named, **drops) == pytest.approx(sinr_of(POWERS))


def test_columns_that_may_be_drops_are_not_sent_to_drops_1(tmp_path):
    (tmp_path / "a.csv").write_text(
        rows(["user", "old", "new"], *((u, a, p) for u, a, p, _ in BY_USER))
    )
    with pytest.raises(ValueError, match="'old' and 'new' .* as drops.*--powers-var$"):
        sinr_of(tmp_path / "a.csv")
    with pytest.warns(UserWarning, match="read as drops"):
        sinr_of(tmp_path / "a.csv", drops=1)
    assert sinr_of(tmp_path / "a.csv", powers_var="new") == pytest.approx(sinr_of(POWERS))


@pytest.mark.parametrize("order", ["mnk", "kmn"])
@pytest.mark.parametrize("drops", [1, 14])  # 14 matrices of 14 × 14 have the shape of beams
def test_a_matrix_for_each_user_is_refused_with_the_remedy(order, drops):
    (posed,) = cfbench.load_problems({"H": H}, precoding="optimal")
    w = cfbench.solve(posed).precoders.reshape(14, 4)
    matrices = np.einsum(f"mk,nk->{order}", w, w.conj())
    with pytest.raises(ValueError, match="eigenvector"):
        cfbench.check([posed] * drops, {"W": matrices})
    with pytest.raises(ValueError, match="eigenvector"):
        cfbench.certify(posed, matrices)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("failed", [np.nan, np.inf])
def test_a_failed_drop_hides_no_form_and_raises_no_warning_of_numpys(failed):
    (posed,) = cfbench.load_problems({"H": H}, precoding="optimal")
    w = cfbench.solve(posed).precoders
    matrices = np.einsum("mk,nk->mnk", w.reshape(14, 4), w.reshape(14, 4).conj())
    with pytest.raises(ValueError, match="eigenvector"):
        cfbench.check([posed] * 2, {"W": np.stack([matrices, np.full_like(matrices, failed)])})
    rows = cfbench.check([posed] * 2, {"W": np.stack([w, np.full_like(w, failed)])})
    assert rows.feasible.tolist() == [True, False]


def test_a_square_answer_that_is_turned_is_questioned():
    (posed,) = cfbench.load_problems({"H": channels(1, aps=4)[0]}, link="downlink", candidates=4)
    best = cfbench.solve(posed).powers_mw
    quietly(cfbench.check, posed, {"powers_mw": best})
    with pytest.warns(UserWarning, match="as many APs as users.*transpose"):
        cfbench.check(posed, {"powers_mw": best.T})


def test_a_matrix_is_read_on_an_assumption_unless_the_file_settles_its_axes():
    for matrix in ({"gains": GAINS}, {"H": H[:, 0]}):
        with pytest.warns(UserWarning, match="as 7 APs and 4 users.*--axes user,ap"):
            cfbench.load_networks(matrix)
        for evidence in ({"L": 7, "K": 4}, {"APpositions": np.arange(7) * 1j}, {"numAPs": 7}):
            quietly(cfbench.load_networks, matrix | evidence)
    quietly(cfbench.load_networks, {"gains": GAINS, "ue_xy": np.ones((2, 4))})
    with pytest.warns(UserWarning, match=r"ap\*antenna"):  # the rows may still be antennas
        cfbench.load_networks({"H": H[:, 0], "ue_xy": np.ones((2, 4))})
    with pytest.warns(UserWarning, match="length of bs_pos is 4.*fits --axes user,ap"):
        cfbench.load_networks({"gains": GAINS, "bs_pos": np.ones((4, 3))})


def test_a_list_of_links_without_its_aps_raises_a_doubt(tmp_path):
    links = [(f"UE{user}", gain) for each in GAINS for user, gain in enumerate(each)]
    (tmp_path / "a.csv").write_text(rows(["user", "gain"], *links))
    with pytest.warns(UserWarning, match="'UE0' is on 7 rows"):
        cfbench.load_networks(tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text(rows(["gain"] * 4, *GAINS))
    quietly(cfbench.load_networks, tmp_path / "a.csv", axes="ap,user")


@pytest.mark.parametrize("held", [{"N0W": 1e-13}, {"cap": np.full(4, 0.2)}])
def test_what_a_network_holds_is_named_while_a_default_stands_in(held):
    arrays = {"H": H} | held
    for given, flag in (({"noise_dbm": -90}, "--pmax-dbm"), ({"pmax_dbm": 3}, "--noise-dbm")):
        with pytest.warns(UserWarning, match=f"holds {next(iter(held))}.*give it with {flag}.$"):
            cfbench.load_networks(arrays, **given)
    quietly(cfbench.load_networks, arrays, noise_dbm=-90, pmax_dbm=3)


@pytest.mark.parametrize("name", ["pathloss", "beta"])
def test_linear_losses_are_not_offered_a_unit_in_db(name):
    with pytest.warns(UserWarning, match="reciprocal") as caught:
        cfbench.load_networks({name: 1 / GAINS}, axes="ap,user")
    assert "-db " not in str(caught[0].message)
    with pytest.raises(ValueError, match="leave out --loss-db.*reciprocal"):
        cfbench.load_networks({name: 1 / GAINS}, axes="ap,user", loss_db=True)


@pytest.mark.parametrize("names", [("APpositions", "UEpositions"), ("A", "U")])
def test_complex_positions_are_never_offered_as_channels(names, tmp_path):
    positions = dict(zip(names, (np.arange(7) + 3j, np.arange(4) + 5j), strict=True))
    for others in ({}, {"distances": 1 / GAINS}):
        scipy.io.savemat(tmp_path / "a.mat", positions | {"beta": GAINS} | others)
        found = cfbench.inspect(tmp_path / "a.mat")
        assert "'beta' (7, 4)" in found.reading[0]
        assert not any(f"--var {name}" in str(found) for name in names)


@pytest.mark.parametrize("users", ["N,E,S,W", "w1,w2,e1,e2", "NE,NW,SE,SW", "cell edge,car,p,q"])
def test_labels_are_not_taken_for_quantities(users, tmp_path):
    labels = users.split(",")
    for text in (rows(["user", "power"], *zip(labels, POWERS, strict=True)), rows(labels, POWERS)):
        (tmp_path / "a.csv").write_text(text)
        assert sinr_of(tmp_path / "a.csv", powers_mw=True) == sinr_of(POWERS)


@pytest.mark.parametrize(
    ("headings", "refusal"),
    [
        ("user,pmax (mW),mine", "could each be the answer"),
        ("user,pilot power,data", "could each be the answer"),
        ("user,sinr", "has no powers"),
        ("user,Power (uW)", "says uW"),
        ("user,Power (%)", "says %"),
    ],
)
def test_a_column_that_may_not_be_the_powers_is_not_scored(headings, refusal, tmp_path):
    count = headings.count(",")
    (tmp_path / "a.csv").write_text(
        rows([headings], *([k, *[p] * count] for k, p in enumerate(POWERS)))
    )
    with pytest.raises(ValueError, match=refusal):
        sinr_of(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (rows(["user", "rate"], *enumerate(POWERS)), "'rate' is read as the powers"),
        (rows(["user", "p"], *zip([1, 2, 2, 4], POWERS, strict=True)), "'2' repeats"),
        (rows(["drop,p1,p2,p3,p4"], [2, *POWERS], [3, *POWERS]), "'2' and '3' .* from 0 to 1"),
        (rows(["drop,user,p"], *[(d, k, 9 + k) for d in (1, 3) for k in range(4)]), "'1' and '3'"),
        (
            rows(["drop,user,p"], *[(d, k, 9 + k) for d in (0, 1) for k in range(4 - d)]),
            "no row for drop 1 and user 3",
        ),
    ],
    ids=["heading", "users", "wide", "long", "absent"],
)
def test_labels_that_speak_against_the_reading_are_named(text, doubt, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(UserWarning, match=doubt):
        cfbench.check("small", tmp_path / "a.csv", set={"users": 4})


def test_a_column_of_pilots_is_read_as_the_warning_says(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(rows(["UE,p,pilot,AP"], *((u, p, 1 + u % 2, a) for u, a, p, _ in BY_USER)))
    with pytest.warns(UserWarning, match="--pilots FILE:pilot"):
        sinr_of(path)
    with pytest.warns(UserWarning, match="^'AP' in"):
        found = sinr_of(path, pilots=f"{path}:pilot")
    assert found == sinr_of(POWERS, pilots=np.array([1, 0, 1, 0]))


def test_a_sheet_of_answers_can_be_picked(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1, 2, 3, 5])
    book.create_sheet("mine").append(POWERS.tolist())
    book.save(tmp_path / "a.xlsx")
    assert sinr_of(tmp_path / "a.xlsx", sheet="mine") == sinr_of(POWERS)


def test_an_answer_for_the_other_link_is_sent_there():
    with pytest.raises(ValueError, match="--link downlink"):
        sinr_of(MASK * 3.0)
    with pytest.raises(ValueError, match="--precoding optimal"):
        sinr_of(H)


def test_a_list_of_solvers_is_told_how_to_write_a_flag():
    with pytest.warns(UserWarning, match="--powers-mw says so.*FILE:"):
        cfbench.compare(GAINS, {"mine": POWERS / 1000}, scheme="fixed", **STATISTICAL)


def test_watts_are_noticed_after_many_failed_drops():
    with pytest.warns(UserWarning, match="look like watts"):
        cfbench.check("small", np.vstack([np.full((6, 6), np.nan), np.ones((1, 6))]))


def test_a_word_that_only_contains_pos_names_no_positions():
    with pytest.raises(ValueError, match="--gains-var"):
        cfbench.load_networks({"beta_proposed": GAINS, "gamma": GAINS / 3})


def test_an_unreadable_number_that_nothing_needs_is_only_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["gains"] = GAINS
        file.create_dataset("elapsed", (), "f8")
    with pytest.warns(UserWarning, match="holds elapsed, which is not read"):
        cfbench.load_networks(tmp_path / "a.h5")


def test_an_empty_row_is_left_out_of_every_array_of_a_table(tmp_path):
    answer = {
        "p": np.stack([POWERS, POWERS[::-1]]),
        "pilots": np.array([[0, 1, 1, 0], [0, 0, 1, 1]]),
    }
    first, second = np.hstack([*answer.values()])
    headings = [f"{name}{user}" for name in answer for user in range(4)]
    (tmp_path / "a.csv").write_text(rows(headings, first, [""] * 8, second))
    options = {"axes": "drop,ap,user", "choose_pilots": True, "pilot_length": 2}
    found, expected = (
        cfbench.check(np.stack([GAINS] * 2), each, **options).sinr.tolist()
        for each in (tmp_path / "a.csv", answer)
    )
    assert found == expected
