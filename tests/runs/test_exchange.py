"""export and check."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
from support import channels

import cfbench

SETTINGS = {
    "channels": ("small", {"scheme": "add-ap", "noise_dbm": -90, "candidates": "within:15"}),
    "per user": ("hotspots", {"set": "users=3", "weights": "1,2,3", "candidates": "[1,4,2]"}),
    "statistical": ("textbook", {"set": "users=12,aps=9", "pilot_length": 3, "pilot_dbm": 10}),
    "one user": ("small", {"set": "users=1,antennas=1"}),
}


def optima(source, **options):
    return [cfbench.solve(each).sinr for each in cfbench.load_problems(source, **options)]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "small.npz"
    cfbench.export("small", path, drops=4)
    return path, dict(np.load(path))


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5"])
@pytest.mark.parametrize("kind", SETTINGS)
def test_an_export_is_a_source_and_its_own_perfect_answer(tmp_path, kind, suffix):
    (source, options), path = SETTINGS[kind], tmp_path / f"drops{suffix}"
    cfbench.export(source, path, drops=3, **options)
    assert optima(path) == pytest.approx(optima(source, drops=3, **options), rel=1e-12)
    rows = cfbench.check(path, path)
    assert rows.feasible.tolist() == [True] * 3
    assert rows.loss_db.tolist() == pytest.approx([0] * 3, abs=1e-9)


def test_coefficients_and_unheard_users_survive_the_round_trip(tmp_path):
    np.savez(tmp_path / "c.npz", signal=[4, 9], interference=[[0.5, 2], [3, 0]], noise=[1, 2])
    np.save(tmp_path / "h.npy", channels(0)[0] * [1, 0, 1, 1])
    for name, options in (("c.npz", {}), ("h.npy", {"skip_unheard": True})):
        cfbench.export(tmp_path / name, tmp_path / "out.mat", force=True, **options)
        assert optima(tmp_path / "out.mat") == pytest.approx(optima(tmp_path / name, **options))
        assert cfbench.check(tmp_path / "out.mat", tmp_path / "out.mat").loss_db.item() < 1e-9


def test_an_export_holds_the_optima_and_is_not_overwritten(exported):
    path, arrays = exported
    assert arrays["sinr"] == pytest.approx(optima("small", drops=4))
    assert (arrays["h"].shape, arrays["clusters"].shape) == ((4, 9, 4, 6), (4, 9, 6))
    with pytest.raises(ValueError, match="--force"):
        cfbench.export("large", path)
    assert optima(path, pmax_dbm=0) == pytest.approx(optima("small", drops=4, pmax_dbm=0))


def test_an_exports_settings_cannot_point_at_another_file(tmp_path, exported):
    settings = json.loads(exported[1]["settings"].item())
    np.save(tmp_path / "w.npy", np.ones(6))
    settings["options"]["weights"] = str(tmp_path / "w.npy")
    np.savez(tmp_path / "odd.npz", **exported[1] | {"settings": json.dumps(settings)})
    with pytest.raises(ValueError, match="has no variable"):
        optima(tmp_path / "odd.npz")


def test_check_gives_the_loss_of_powers_in_any_form(tmp_path, exported):
    full = [
        cfbench.solve(each, "full-power").sinr for each in cfbench.load_problems("small", drops=4)
    ]
    expected = 10 * np.log10(exported[1]["sinr"] / full)
    np.save(tmp_path / "net.npy", np.nextafter(np.full((4, 6), 1000, np.float32), 2000))
    scipy.io.savemat(tmp_path / "p.mat", {"mine": np.full((6, 4), 30.0), "other": np.eye(2)})
    np.savetxt(tmp_path / "p.csv", np.full((4, 6), 1000), delimiter=",")
    in_dbm = {"powers_var": "mine", "powers_dbm": True}
    for name, options in (("net.npy", {}), ("p.csv", {}), ("p.mat", in_dbm)):
        assert cfbench.check("small", tmp_path / name, **options).loss_db.tolist() == pytest.approx(
            expected
        )


def test_check_names_each_infeasible_drop_and_exits_1(tmp_path, exported, cli):
    path, arrays = exported
    powers, clusters = arrays["powers_mw"].copy(), arrays["clusters"].copy()
    powers[0] *= 1.01
    clusters[2, :, 3], powers[3, 1] = True, -1
    np.savez(tmp_path / "mine.npz", powers_mw=powers, clusters=clusters)
    output = cli("check", path, "mine.npz", status=1).stdout
    for phrase in (
        "Drop 0 is infeasible",
        "over its limit",
        "user 3's cluster",
        "negative",
        "1 of 4",
    ):
        assert phrase in " ".join(output.split())
    (row,) = json.loads(cli("check", path, "mine.npz", "--drop", 1, "--format", "json").stdout)
    assert row["sinr"] == pytest.approx(arrays["sinr"][1])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"p": np.ones((3, 6))}, "answers 3 drops"),
        ({"p": np.ones((4, 5))}, "must be 6 users"),
        ({"a": np.ones((4, 6)), "b": np.ones((4, 6))}, "--powers-var"),
        ({"p": np.ones((4, 6)), "clusters": np.full((4, 9, 6), 0.7)}, "mask of 0 and 1"),
    ],
)
def test_answers_that_do_not_fit_are_bad_input(tmp_path, exported, arrays, message):
    np.savez(tmp_path / "mine.npz", **arrays)
    with pytest.raises(ValueError, match=message):
        cfbench.check(exported[0], tmp_path / "mine.npz")


def test_an_export_past_the_disk_is_refused_and_one_past_a_source_warns(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="GB free"):
        cfbench.export("large", tmp_path / "a.h5", drops=10**7, set={"users": 2000})
    monkeypatch.setattr("cfbench.runs.export.MAX_FILE_NUMBERS", 100)
    with pytest.warns(UserWarning, match="too large to be a source"):
        cfbench.export("small", tmp_path / "a.npz", drops=2)
    assert np.load(tmp_path / "a.npz")["powers_mw"].shape == (2, 6)


def test_an_export_removes_the_partial_file_of_a_killed_one_and_no_other(tmp_path):
    dead = subprocess.Popen([sys.executable, "-c", ""])
    dead.wait()
    names = [f".a.npz.{dead.pid}.tmp", f".a.npz.{os.getppid()}.tmp", f".b.npz.{dead.pid}.tmp"]
    for name in names:
        (tmp_path / name).touch()
    cfbench.export("small", tmp_path / "a.npz")
    assert {path.name for path in tmp_path.iterdir()} == {"a.npz", *names[1:]}


@pytest.mark.parametrize(
    "options", [{}, {"combining": "mmse"}, {"link": "downlink"}, {"precoding": "optimal"}]
)
def test_the_check_of_an_exports_size_counts_every_array(options, tmp_path, monkeypatch):
    checked = []
    monkeypatch.setattr("cfbench.runs.export.check_fits", lambda _, sizes: checked.extend(sizes))
    cfbench.export("small", tmp_path / "a.npz", drops=2, **options)
    written = np.load(tmp_path / "a.npz")
    assert sorted(checked) == sorted(written[name].nbytes for name in written if name != "settings")
