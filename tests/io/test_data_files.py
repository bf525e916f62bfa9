"""Channels and gains from NumPy, MATLAB and HDF5 files."""

import io
import logging
import struct
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import channels

import cfbench

H, GAINS = channels(0, aps=5, antennas=2, users=4)
DROPS = np.stack([channels(seed)[0] for seed in range(3)])


def save_matlab_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file[name] = array.T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save(path, **arrays):
    suffix = path.suffix.lower()
    if path.stem == "v73":
        save_matlab_73(path, **arrays)
    elif suffix == ".mat":
        scipy.io.savemat(path, arrays, appendmat=False, do_compression=path.stem == "v7")
    elif suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
    else:
        with path.open("wb") as file:
            np.savez(file, **arrays) if suffix == ".npz" else np.save(file, *arrays.values())
    return path


def read(path, **options):
    return list(cfbench.load_networks(path, **options))


FILES = ["a.npy", "a.npz", "A.NPZ", "a.h5", "v6.mat", "v7.mat", "V7.MAT", "v73.mat"]


@pytest.mark.parametrize("dtype", ["c16", "c8", ">c16"])
@pytest.mark.parametrize("name", FILES)
def test_the_only_complex_array_is_the_channel(tmp_path, name, dtype):
    (network,) = read(save(tmp_path / name, anything=H.astype(dtype)))
    assert np.array_equal(network.h, H.astype(dtype))
    found = cfbench.solve(next(cfbench.load_problems(tmp_path / name))).sinr
    assert found == pytest.approx(cfbench.solve(cfbench.Problem.from_channels(H)).sinr, rel=1e-5)


@pytest.mark.parametrize(
    ("axes", "array"),
    [
        ("drop,ap,antenna,user", DROPS),
        ("user,antenna,ap,drop", DROPS.T),
        ("ap*antenna,drop,user", DROPS.reshape(3, 10, 4).transpose(1, 0, 2)),
        ("drop,antenna*ap,user", DROPS.transpose(0, 2, 1, 3).reshape(3, 10, 4)),
        (
            "part,ap,antenna,user,_,drop,drop",  # Sionna's
            np.stack([DROPS.real, DROPS.imag]).transpose(0, 2, 3, 4, 1)[..., None, None, :],
        ),
        ("ap,user,_,antenna,drop", DROPS.transpose(1, 3, 2, 0)[:, :, None]),  # DeepMIMO's
    ],
)
@pytest.mark.parametrize("name", ["a.npy", "v73.mat"])
def test_axes_give_any_order(tmp_path, name, axes, array):
    networks = read(save(tmp_path / name, x=array), axes=axes, antennas=2)
    assert np.array_equal([each.h for each in networks], DROPS)


@pytest.mark.parametrize("name", ["v7.mat", "v73.mat"])
def test_trailing_axes_that_matlab_dropped_come_back(tmp_path, name):
    (network,) = read(save(tmp_path / name, H=H), axes="ap,antenna,user,drop")
    assert np.array_equal(network.h, H)
    (network,) = read(save(tmp_path / name, H=H[:, :, 0], gains=GAINS[:, :1]))
    assert np.array_equal(network.h, H[:, :, :1])


def test_two_axes_are_aps_and_users(tmp_path):
    assert np.array_equal(read(save(tmp_path / "a.npy", h=H[:, 0]))[0].h, H[:, :1])


def test_gains_follow_the_channels_order(tmp_path):
    h, gains = channels(0, aps=4, users=4)
    path = save(tmp_path / "a.npz", h=h.T, beta=10 * np.log10(gains.T))
    (network,) = read(path, axes="user,antenna,ap", gains_var="beta", gains_db=True)
    np.testing.assert_allclose(network.gains, gains)


def test_gains_alone_get_rayleigh_fading(tmp_path):
    networks = read(save(tmp_path / "g.npy", g=GAINS), drops=500, antennas=4)
    power = np.mean([np.abs(each.h) ** 2 for each in networks], axis=(0, 2))
    np.testing.assert_allclose(power, GAINS, rtol=0.1)


def test_values_per_user_come_from_variables_and_other_files(tmp_path):
    mask = np.sort(GAINS, axis=0)[-2] <= GAINS
    path = save(
        tmp_path / "v7.mat", H=H, D=scipy.sparse.csc_array(mask * 1.0), top=[[20, 10, 0, 5]]
    )
    (tmp_path / "w.csv").write_text("1.5\n2\n3\n4\n")
    options = {"candidates": "D", "pmax_dbm": "top", "weights": str(tmp_path / "w.csv")}
    posed = next(cfbench.load_problems(path, **options))
    assert np.array_equal(posed.candidates, mask)
    assert posed.pmax_mw[:3] == pytest.approx([100, 10, 1])
    assert posed.weights.tolist() == [1.5, 2, 3, 4]
    preset = cfbench.load_problems("small", set={"aps": 5, "users": 4}, candidates=f"{path}:D")
    assert np.array_equal(next(preset).candidates, mask)


@pytest.mark.parametrize(
    ("scale", "warning"), [(1, None), (10**4.7, "implausibly high"), (10**-4.7, "implausibly low")]
)
def test_the_reading_and_its_snrs_are_told(tmp_path, caplog, scale, warning):
    with caplog.at_level(logging.INFO, "cfbench"):
        read(save(tmp_path / "a.npz", x=H * scale))
    snr_db = 10 * np.log10((np.abs(H * scale) ** 2).sum(axis=1).max(axis=0)) + 114
    assert "as ap,antenna,user" in caplog.text
    assert f"{snr_db.min():.1f} to {snr_db.max():.1f} dB" in caplog.text
    assert warning in caplog.text if warning else "Warning" not in caplog.text


def test_an_unheard_user_is_named_or_left_out(tmp_path):
    h = DROPS.copy()
    h[2, :, :, 1] = 0
    options = {"axes": "drop,ap,antenna,user", "scheme": "add-ap", "weights": [1, 2, 3, 4]}
    path = save(tmp_path / "a.npy", h=h)
    with pytest.raises(ValueError, match=r"drop 2: no candidate AP hears user 1.*--skip-unheard"):
        cfbench.compare(path, "policy-iteration", **options)
    row = cfbench.compare(path, "policy-iteration", skip_unheard=True, **options).iloc[2]
    without = cfbench.Problem.from_channels(
        h[2][:, :, [0, 2, 3]], scheme="add-ap", weights=[1, 3, 4]
    )
    assert row.powers_mw == pytest.approx(np.insert(cfbench.solve(without).powers_mw, 1, 0))
    assert (row.users, len(row.clusters[1])) == (3, 0)


@pytest.mark.parametrize(
    ("arrays", "options", "message"),
    [
        ({"a": H, "b": H}, {}, r"a \(5, 2, 4\) complex, b \(5, 2, 4\).*--var"),
        ({"a": GAINS, "b": GAINS}, {}, "no complex array.*--var"),
        ({"h": H}, {"var": "g"}, "no variable 'g'; it holds h"),
        ({"h": DROPS}, {}, "a role with --axes"),
        ({"h": H}, {"axes": "ap,user"}, "names 2 axes"),
        ({"h": H}, {"antennas": 3}, "2 antennas, not 3"),
        ({"h": H}, {"axes": "ap*antenna,drop,user", "antennas": 2}, "do not divide by 2"),
        ({"h": H}, {"drops": 2}, "holds 1 drop"),
        ({"h": H}, {"candidates": 6}, "more than the network's 5 APs"),
        ({"h": H}, {"model": "statistical"}, "--gains-var"),
        ({"h": H}, {"set": {"users": 3}}, "a data file has none"),
        ({"h": H * np.nan}, {}, r"h\[0, 0, 0\] is NaN"),
        ({"h": H[:0]}, {"var": "h"}, "is empty"),
        ({"h": H, "gains": -GAINS}, {}, "cannot be negative.*--gains-db"),
        ({"h": H, "gains": GAINS[:3]}, {}, "must be 5 APs × 4 users"),
    ],
)
def test_bad_contents_get_a_message(tmp_path, arrays, options, message):
    with pytest.raises(ValueError, match=message):
        read(save(tmp_path / "a.npz", **arrays), **options)


@pytest.mark.parametrize("name", FILES)
def test_truncated_and_empty_files_get_a_message(tmp_path, name):
    whole = save(tmp_path / name, h=H).read_bytes()
    for length in (0, 3, 100, len(whole) // 2, len(whole) - 9):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(ValueError, match=name):
            read(tmp_path / name)


def test_a_damaged_tag_in_a_mat_file_does_not_crash_the_interpreter(tmp_path, cli):
    whole, tag = save(tmp_path / "a.mat", h=H).read_bytes(), struct.pack("2i", 9, H.size * 8)
    for damaged in (struct.pack("2i", 200, H.size * 8), struct.pack("2i", 9, 2**31 - 8)):
        (tmp_path / "a.mat").write_bytes(whole.replace(tag, damaged))
        assert "tags do not match" in cli("solve", "a.mat", status=2).stderr


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_nothing_is_unpickled(tmp_path, name):
    path = save(tmp_path / name, a=np.array([Tripwire(tmp_path / "ran")]))
    for options in ({}, {"var": "a"}):
        with pytest.raises(ValueError, match="pickled objects"):
            read(path, **options)
    assert not (tmp_path / "ran").exists()


def test_a_header_that_claims_a_huge_array_is_refused(tmp_path):
    header, shape = io.BytesIO(), (10**5, 10**3, 10**5)
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": shape}
    )
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("h.npy", header.getvalue())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("h", shape, complex, chunks=(1, 1, 100))
    small = save(tmp_path / "a.mat", h=H).read_bytes()
    (tmp_path / "a.mat").write_bytes(
        small.replace(struct.pack("3i", *H.shape), struct.pack("3i", *shape))
    )
    for name in ("a.npy", "a.npz", "a.h5", "a.mat"):
        with pytest.raises(ValueError, match="past the limit"):
            read(tmp_path / name)


def test_hdf5_data_in_another_file_is_not_followed(tmp_path):
    (tmp_path / "other").write_bytes(H.tobytes())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset(
            "h", H.shape, complex, external=[(str(tmp_path / "other"), 0, H.nbytes)]
        )
    with pytest.raises(ValueError, match="other files"):
        read(tmp_path / "a.h5")
