import numpy as np
import pytest
from numba.np.random import _constants

from cfbench.networks.fading import Streams, drop_rng
from cfbench.networks.normals import normal_filler

NUMPY = np.random.Generator.standard_normal


def test_the_kernel_gives_numpys_numbers_and_leaves_its_stream():
    assert normal_filler() is not NUMPY
    ours, theirs = ([drop_rng(7, drop) for drop in range(3)] for _ in range(2))
    drawn = Streams(ours).standard_normal((500, 400))
    assert np.abs(drawn).max() > _constants.ziggurat_nor_r  # the tail was reached
    np.testing.assert_array_equal(drawn, [each.standard_normal((500, 400)) for each in theirs])
    assert [each.random() for each in ours] == [each.random() for each in theirs]


@pytest.mark.parametrize("fault", ["other tables", "no tables"])
def test_numpy_draws_when_the_kernel_would_differ(monkeypatch, fault):
    if fault == "other tables":
        monkeypatch.setattr(_constants, "wi_double", _constants.wi_double * (1 + 1e-15))
    else:
        monkeypatch.delattr(_constants, "wi_double")
    assert normal_filler.__wrapped__() is NUMPY
