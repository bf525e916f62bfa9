"""Files of the kinds that researchers publish are read right, or refused with the cause."""

import json
import pickle
import shlex
import shutil

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from support import ROOT, TESTS, channels

import cfbench

INPUTS = TESTS / "inputs"
CASES = json.loads((INPUTS / "expected.json").read_text())
H, GAINS = channels(0)
DB = (10 * np.log10(GAINS)).round(3)


def gains_of(path, **options):
    networks = cfbench.load_networks(path, model="statistical", **options)
    return np.array([network.gains for network in networks])


def channels_of(path, **options):
    return np.array([network.h for network in cfbench.load_networks(path, **options)])


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(case["command"][:3]))
def test_the_known_cases(case, cli, tmp_path):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    refused = case["command"][1] == "square_drops.mat"
    status = 2 if refused else int(None in case.get("loss_db", []))
    done = cli(*case["command"], "--format", "json", status=status)
    if refused:
        assert case["or_refuses_naming"] in done.stderr
        done = cli(*case["command"], "--drop-axis", "last", "--format", "json")
    assert case.get("warns_naming", "") in done.stderr
    for key in case.keys() & {"sinr", "loss_db"}:
        found = np.array([row[key] for row in json.loads(done.stdout)], float)
        np.testing.assert_allclose(found, np.array(case[key], float), rtol=1e-6)


def test_a_matlab_string_does_not_stop_the_channels():
    path = ROOT.parent / "shared" / "inputs" / "with_string.mat"
    if not path.exists():
        pytest.skip("the file is absent")
    assert cfbench.solve(next(cfbench.load_problems(path))).sinr == pytest.approx(4.80884536)


def test_matlab_structs_cells_and_sparse_masks(tmp_path):
    cells, mask = np.empty(2, object), np.median(GAINS, axis=0) < GAINS
    cells[:] = [GAINS, 2 * GAINS]
    contents = {"sim": {"link": {"H": H}}, "beta": cells, "D": scipy.sparse.csc_matrix(mask * 1.0)}
    scipy.io.savemat(path := tmp_path / "a.mat", contents)
    assert np.array_equal(channels_of(path, var="sim.link.H")[0], H)
    assert np.array_equal(gains_of(path, gains_var="beta", var="none"), [GAINS, 2 * GAINS])
    posed = next(cfbench.load_problems(path, var="sim.link.H", candidates="D"))
    assert np.array_equal(posed.candidates, mask)


@pytest.mark.parametrize(
    ("names", "options"),
    [(("H_re", "H_im"), {}), (("realH", "imagH"), {}), (("a", "b"), {"var": "a,b"})],
)
def test_real_and_imaginary_parts(tmp_path, names, options):
    np.savez(tmp_path / "a.npz", **dict(zip(names, (H.real, H.imag), strict=True)))
    assert np.array_equal(channels_of(tmp_path / "a.npz", **options)[0], H)


@pytest.mark.parametrize("version", [3, 4])
def test_netcdf_with_named_dimensions_and_padding(tmp_path, version):
    table, path = np.stack([DB.T, DB.T - 3, np.nan * DB.T]), tmp_path / "a.nc"
    dimensions = dict(zip(("snapshot", "ue", "ap"), table.shape, strict=True))
    if version == 3:
        with scipy.io.netcdf_file(path, "w") as file:
            for name, length in dimensions.items():
                file.createDimension(name, length)
            file.createVariable("gain", "d", tuple(dimensions))[:] = table
    else:
        with h5py.File(path, "w") as file:
            file["gain"] = table
            for axis, (name, length) in enumerate(dimensions.items()):
                file[name] = np.arange(length)
                file[name].make_scale(name)
                file["gain"].dims[axis].attach_scale(file[name])
    found = gains_of(path, gains_var="gain", gains_db=True)
    np.testing.assert_allclose(10 * np.log10(found), [DB, DB - 3])


def test_a_workbook_with_several_sheets_floors_and_received_powers(tmp_path):
    book, received = openpyxl.Workbook(), DB + 20
    received[0, 0] = -200
    for sheet, table in ((book.active, DB - 1), (book.create_sheet("east"), received)):
        for row in table.tolist():
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="--sheet"):
        gains_of(path, gains_db=True)
    expected = np.where(received == -200, 0, 10 ** (DB / 10))
    np.testing.assert_allclose(gains_of(path, sheet="east", tx_dbm=20, floor=-200)[0], expected)
    part = gains_of(path, sheet=1, gains_db=True, cells="B2:D5")[0]
    np.testing.assert_allclose(10 * np.log10(part), DB[1:, 1:] - 1)


def test_a_list_of_links_with_drops_in_any_order(tmp_path):
    lines = [f"{n + 1},{k},AP{r},{DB[r, n] - k}" for k in (0, 1) for r, n in np.ndindex(DB.shape)]
    (tmp_path / "a.csv").write_text("\n".join(["user,drop,ap,gain (dB)", *lines[::-1]]))
    np.testing.assert_allclose(
        10 * np.log10(gains_of(tmp_path / "a.csv", gains_db=True)), [DB, DB - 1]
    )


@pytest.mark.parametrize("name", ["a.pkl", "a.pt"])
def test_pickles_are_refused_with_the_line_that_saves_an_npz(tmp_path, name):
    (tmp_path / name).write_bytes(pickle.dumps(H))
    with pytest.raises(ValueError, match="savez"):
        channels_of(tmp_path / name)


@pytest.mark.parametrize("name", ["plain.csv", "cell.mat", "beta_drops.npy", "with_positions.mat"])
def test_inspect_prints_a_command_that_reads_the_file(name, cli):
    command = cli("inspect", INPUTS / name).stdout.splitlines()[-1]
    assert "optimal" in cli(*shlex.split(command)[1:]).stdout


def test_answers_believe_their_unit(tmp_path):
    np.savez(tmp_path / "a.npz", powers_w=np.full((1, 6), 0.1))
    in_mw = cfbench.check("small", np.full((1, 6), 100.0)).sinr[0]
    assert cfbench.check("small", tmp_path / "a.npz").sinr[0] == pytest.approx(in_mw)
    with pytest.raises(ValueError, match="contradicts"):
        cfbench.check("small", tmp_path / "a.npz", powers_dbm=True)
