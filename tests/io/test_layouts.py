"""Layouts that researchers use are read, and where nothing shows the layout, none is offered."""

import logging
import warnings

import numpy as np
import pytest
import scipy.io
from support import TESTS, channels

import cfbench

SETTINGS = TESTS / "settings"
H, GAINS = channels(0, aps=3, users=6)
PAIRS = {"axes": "receiver,transmitter", "noise_dbm": 0, "pmax_dbm": 0}


@pytest.mark.parametrize("users", [(2, 3), (3, 3)])
def test_users_on_two_axes_with_their_gains_and_their_answer(users):
    h, gains = channels(0, aps=3, users=np.prod(users))
    arrays = {"H": h.reshape(3, 2, *users), "gains": gains.reshape(3, *users)}
    axes = "ap,antenna,user,user"
    (network,) = cfbench.load_networks(arrays, axes=axes)
    assert np.array_equal(network.h, h)
    assert np.array_equal(network.gains, gains)
    best = cfbench.solve(cfbench.Problem.from_channels(h, gains=gains, candidates=3))
    rows = cfbench.check(arrays, best.powers_mw.reshape(users), axes=axes)
    assert rows.sinr.tolist() == pytest.approx([best.sinr])


def test_one_cell_is_chosen_by_its_index_or_its_subscripts(tmp_path):
    grid = np.empty((2, 2), object)
    for index in np.ndindex(2, 2):
        grid[index] = {"H": H[..., : 2 + index[0] + 2 * index[1]]}
    sweep = np.empty(2, object)
    sweep[0], sweep[1] = H[..., :3], H
    scipy.io.savemat(path := tmp_path / "a.mat", {"runs": grid, "sweep": sweep})
    for name, users in (("sweep{1}", 3), ("runs{2,1}.H", 3), ("runs{3}.H", 4)):
        (network,) = cfbench.load_networks(path, var=name)
        assert np.array_equal(network.h, H[..., :users])
    with pytest.raises(ValueError, match="counted from 1"):
        cfbench.load_networks(path, var="sweep{0}")
    with pytest.raises(ValueError, match=r"'sweep\{1\}'"):
        cfbench.load_networks(path, var="sweep")


@pytest.mark.parametrize("size", [(3, 2, 6), (2, 2, 2)], ids=str)
def test_estimates_in_the_textbooks_order_are_ours(size):
    aps, antennas, users = size
    rng = np.random.default_rng(0)
    estimates = rng.standard_normal((5, *size, 2)) @ [1, 1j]
    roots = rng.standard_normal((aps, users, antennas, antennas, 2)) @ [1, 1j]
    errors = roots @ roots.conj().swapaxes(2, 3)
    stacked = estimates.transpose(1, 2, 0, 3).reshape(-1, 5, users)
    arrays = {"Hhat": stacked, "C": errors.transpose(2, 3, 0, 1)}
    (network,) = cfbench.load_networks(arrays, estimates_var="Hhat,C", noise_dbm=0)
    assert np.array_equal(network.estimates[0], estimates)
    assert np.array_equal(network.estimates[1], errors)


@pytest.mark.parametrize(
    ("name", "options", "power", "is_quiet"),
    [
        ("X", {}, 1, False),
        ("X", {"var": "X"}, 2, False),
        ("X", {"amplitudes": True}, 2, True),
        ("X", {"gains_var": "X"}, 1, True),
        ("magnitudes", {"var": "magnitudes"}, 2, True),
        ("power_gain", {}, 1, True),
    ],
)
def test_whether_pairs_are_squared_is_stated_or_warned_of(name, options, power, is_quiet):
    values = np.random.default_rng(0).uniform(0.2, 1, (3, 3))
    with warnings.catch_warnings(record=True, action="always") as caught:
        (network,) = cfbench.load_networks({name: values}, **PAIRS | options)
    np.testing.assert_allclose(network.coefficients[0], values.diagonal() ** power)
    assert [w for w in caught if "--amplitudes" in str(w.message)] == ([] if is_quiet else caught)
    assert len(caught) != is_quiet


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("about 95.5\n20\n30\n40\n50\n60\n", "line 1 has 'about 95.5'"),
        ("UE 0,roughly ten\nUE 1,2\nUE 2,3\nUE 3,4\nUE 4,5\nUE 5,6\n", "line 1 has 'roughly"),
        ("p\nmaybe ninety\n20\n30\n40\n50\n60\n", "line 3 to line 7.*maybe ninety"),
        ("10\n20\n30\n40\n50\n60\n210\n", "line 1 to line 7"),
        ("10\ninf\n30\n40\n50\n60\n", "line 2 has 'inf'(?!.*heard)"),
    ],
)
def test_a_fault_among_powers_is_named_by_its_line(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        cfbench.check("small", tmp_path / "p.csv")


def test_a_row_of_totals_is_left_out_by_its_line(tmp_path):
    powers = 100.0 * np.arange(1, 7)
    lines = ["user,mW", *(f"UE {n},{p}" for n, p in enumerate(powers)), f"Total,{powers.sum()}"]
    (tmp_path / "p.csv").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match="line 8, which is labelled 'Total'"):
        rows = cfbench.check("small", tmp_path / "p.csv")
    assert rows.sinr[0] == cfbench.check("small", powers[None]).sinr[0]


@pytest.mark.parametrize("units", [",,dB", "-,-,[dB]", "id,id,(dB)"])
def test_a_row_of_units_belongs_to_the_header(tmp_path, units):
    links = [f"{n},{r},{10 * np.log10(gain)}" for (r, n), gain in np.ndenumerate(GAINS)]
    (path := tmp_path / "a.csv").write_text("\n".join(["user,ap,level", units, *links]))
    with pytest.raises(ValueError, match="in dB; add --gains-db"):
        cfbench.load_networks(path)
    (network,) = cfbench.load_networks(path, gains_db=True)
    np.testing.assert_allclose(network.gains, GAINS)


def test_a_row_of_dashes_for_units_is_no_header(tmp_path):
    links = [f"{n},{r},{gain}" for (r, n), gain in np.ndenumerate(GAINS)]
    (path := tmp_path / "a.csv").write_text("\n".join(["user,ap,gain", "-,-,-", *links]))
    np.testing.assert_allclose(next(cfbench.load_networks(path)).gains, GAINS)


def test_inspect_offers_no_command_without_evidence():
    found = cfbench.inspect(SETTINGS / "seven_axes.npy")
    assert (found.command, found.rivals) == ("", [])
    assert "sizes 2, 4, 8, 6, 1, 2 and 12" in found.obstacle


def test_inspect_does_not_recommend_the_axes_that_it_doubts():
    found = cfbench.inspect(SETTINGS / "antennas_per_ap.mat")
    assert not found.command
    assert [each.split()[-1] for each in found.rivals] == ["antenna,ap,user"]


def test_inspect_gives_no_variable_the_axes_of_another(tmp_path):
    np.savez(path := tmp_path / "a.npz", H=H, G=np.ones((2, 3, 2, 6), complex))
    assert [each.split()[1:] for each in cfbench.inspect(path).rivals] == [
        ["solve", str(path), "--var", "H"],
        ["inspect", str(path), "--var", "G"],
    ]


def test_inspect_shows_the_likely_variables_of_a_workspace(cli, tmp_path):
    np.savez(tmp_path / "a.npz", **{f"x{i}": np.ones(100) for i in range(200)}, H=H, noise_dbm=-90)
    printed = cli("inspect", "a.npz").stdout
    assert len(printed) < 2000
    assert all(f"\n{name} " in printed for name in ("H", "noise_dbm"))
    assert cli("inspect", "a.npz", "--format", "csv").stdout.count("\n") == 203


def test_complex_channels_are_not_offered_a_unit_of_gains():
    with pytest.warns(UserWarning, match="implausibly high(?!.*--loss-db)"):
        cfbench.load_networks({"H": H * 1e6})


def test_an_interference_channel_has_no_aps(cli, caplog):
    caplog.set_level(logging.INFO, "cfbench")
    source = SETTINGS / "low_floors.npz", "--axes", "receiver,transmitter"
    for command in (["solve"], ["compare", "--solvers", "policy-iteration"]):
        done = cli(*command, *source)
        assert "as receiver,transmitter" in done.stderr
        assert "AP" not in done.stdout + done.stderr


def test_least_powers_are_questioned_only_if_watts_would_meet_the_floors():
    options = {"objective": "least-power", "min_sinr_db": -25}
    best = cfbench.solve(next(cfbench.load_problems("small", **options))).powers_mw[None]
    assert best.max() < 1
    with warnings.catch_warnings(action="error"):
        cfbench.check("small", best, **options)
    with pytest.warns(UserWarning, match="look like watts"):
        cfbench.check("small", best / 1000, **options)
