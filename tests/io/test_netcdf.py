"""NetCDF is read without the netCDF4 library, and must mean what that library says."""

import warnings

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import channels

import cfbench
from cfbench.io.data_file import DataFile

netCDF4 = pytest.importorskip("netCDF4")
CLASSIC = ["i1", "i2", "i4", "f4", "f8"]
MARKS = st.integers(-3, 6)
ATTRIBUTES = {
    "missing_value": MARKS | st.lists(MARKS, min_size=2, max_size=2) | st.just(0.5),
    "valid_min": MARKS,
    "valid_max": MARKS,
    "valid_range": st.just([0, 4]),
    "scale_factor": st.just(0.25),
    "add_offset": st.just(-100.0),
    "_Unsigned": st.just("true"),
}


@pytest.mark.slow
@settings(max_examples=300)
@given(
    kind=st.sampled_from([*CLASSIC, "u1", "u2", "u4", "i8", "u8"]),
    is_classic=st.booleans(),
    fill=st.sampled_from([None, False, 2]),
    attributes=st.fixed_dictionaries({}, optional=ATTRIBUTES),
)
def test_the_same_values_are_missing(tmp_path_factory, kind, is_classic, fill, attributes):
    path = tmp_path_factory.mktemp("netcdf") / "a.nc"
    form = "NETCDF3_CLASSIC" if is_classic and kind in CLASSIC else "NETCDF4"
    values = np.append(
        np.arange(-4, 7).astype(kind), np.array(netCDF4.default_fillvals[kind], kind)
    )
    with warnings.catch_warnings(action="ignore"):
        with netCDF4.Dataset(path, "w", format=form) as file:
            file.createDimension("ap", 3), file.createDimension("user", 4)
            stored = file.createVariable("x", kind, ("ap", "user"), fill_value=fill)
            stored[:] = values.reshape(3, 4)
            stored.setncatts(attributes)
        with netCDF4.Dataset(path) as file:
            try:
                expected = file["x"][...].astype(float).filled(np.nan)
            except TypeError:  # the library cannot hold the signed default in an unsigned array
                assert "_Unsigned" in attributes
                return
    np.testing.assert_allclose(DataFile.open(path).read("x"), expected, rtol=1e-6)


@pytest.mark.parametrize("kind", ["u2", "u4", "i8", "u8"])
def test_what_was_never_written_is_not_heard(tmp_path, kind):
    losses = -(10 * np.log10(channels(0, aps=7)[1])).round()
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("ap", 7), file.createDimension("user", 4)
        file.createVariable("loss", kind, ("ap", "user"))[1:] = losses[1:]
    (network,) = cfbench.load_networks(tmp_path / "a.nc", model="statistical", loss_db=True)
    np.testing.assert_allclose(network.gains, [[0] * 4, *10 ** (-losses[1:] / 10)])


FORMS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]


@pytest.mark.parametrize("records", [1, 3])
@pytest.mark.parametrize("form", [*FORMS, "NETCDF4_CLASSIC"])
def test_an_awkward_file_holds_what_the_library_says(tmp_path, form, records):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=form) as file:
        for name, length in {"drop": None, "Empfänger": 3, "用户": 1, "s": 4}.items():
            file.createDimension(name, length)
        file.setncatts({"mode": "w", "dimensions": "3 × 1", "variables": [1.0, 2.0]})
        for name in ("β", "b", "c")[:records]:  # a record of 6 bytes is padded, unless it is alone
            stored = file.createVariable(name, "i2", ("drop", "Empfänger", "用户"))
            stored[:] = np.arange(-2, 4).reshape(2, 3, 1) * ord(name)
            stored.setncatts({"dimensions": "x", "data": 1.0})
        (stored.setncattr_string if form == "NETCDF4" else stored.setncattr)("_Unsigned", "true")
        packed = file.createVariable("packed", "i2", ())
        packed.setncatts({"scale_factor": 0.5, "add_offset": 1.0})
        packed[...] = 20
        file.createVariable("unwritten", "f8", ())
        file.createVariable("unwritten_list", "f4", ("s",))
        file.createVariable("s", "f4", ())[...] = 3  # a dimension has that name too
    ours = DataFile.open(tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert ours.variables.keys() == file.variables.keys()
        for name, stored in file.variables.items():
            assert ours.variables[name].dims == stored.dimensions
            expected = np.ma.filled(np.ma.asarray(stored[...]).astype(float), np.nan)
            np.testing.assert_array_equal(ours.read(name), expected)
    assert ours.read("packed") == 20


def gains_file(path, form="NETCDF4", **how):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("ap", 70), file.createDimension("user", 4)
        file.createVariable("gains", "f8", ("ap", "user"), **how)[:] = 1e-9
        file.createVariable("pmax_dbm", "f8", ())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_an_unwritten_setting_is_named_and_not_used(tmp_path, form):
    with pytest.warns(UserWarning, match="pmax_dbm without a value.*--pmax-dbm has its default"):
        (network,) = cfbench.load_networks(gains_file(tmp_path / "a.nc", form))
    assert network.pmax_dbm == 20


@pytest.mark.parametrize("form", FORMS[:3])
def test_a_file_that_is_cut_short_anywhere_is_refused(tmp_path, form):
    whole = gains_file(tmp_path / "a.nc", form).read_bytes()
    for length in (*range(4, 200, 7), len(whole) - 9):
        (tmp_path / "b.nc").write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            DataFile.open(tmp_path / "b.nc").read("gains")


def test_a_missing_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        how = {"chunks": (2, 2), "compression": 32099, "allow_unknown_filter": True}
        file.create_dataset("gains", (2, 2), "f8", **how).id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(ValueError, match="filter 32099.*hdf5plugin") as refusal:
        cfbench.load_networks(tmp_path / "a.h5")
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize("form", FORMS[::3])
def test_an_answers_users_follow_their_coordinate(tmp_path, form):
    powers = np.array([900.0, 40, 300, 5, 70, 1000])
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=form) as file:
        file.createDimension("user", 6)
        file.createVariable("user", "i4", ("user",))[:] = [6, 5, 4, 3, 2, 1]
        file.createVariable("p", "f8", ("user",))[:] = powers[::-1]
    assert (
        cfbench.check("small", tmp_path / "a.nc").sinr[0] == cfbench.check("small", powers).sinr[0]
    )
