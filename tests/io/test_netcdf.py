"""NetCDF is read without the netCDF4 library, and must mean what that library says."""

import warnings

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
