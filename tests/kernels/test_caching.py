"""The cache of compiled kernels never stands in the way of an answer."""

import pytest

from cfbench.kernels.simd import kernel


@pytest.mark.parametrize(
    "name", ["FunctionCache", "FunctionCache._load_overload", "Cache.save_overload"]
)
def test_a_kernel_is_compiled_when_numbas_private_classes_change(monkeypatch, name):
    monkeypatch.setattr(f"numba.core.caching.{name}", None)
    assert kernel(lambda x: x + 1)(2) == 3
