"""The cache of compiled kernels never stands in the way of an answer."""

import os
import subprocess
import sys

import pytest

from cfbench.kernels.simd import kernel


@pytest.mark.parametrize(
    "name", ["FunctionCache", "FunctionCache._load_overload", "Cache.save_overload"]
)
def test_a_kernel_is_compiled_when_numbas_private_classes_change(monkeypatch, name):
    monkeypatch.setattr(f"numba.core.caching.{name}", None)
    assert kernel(lambda x: x + 1)(2) == 3


def test_a_kernel_is_compiled_again_when_a_constant_from_another_file_changes(tmp_path):
    (tmp_path / "a" / "b").mkdir(parents=True)
    (tmp_path / "far").mkdir()
    (tmp_path / "a" / "b" / "main.py").write_text(
        "from cfbench.kernels.simd import kernel\nfrom constants import STEP\n"
        "@kernel\ndef f(x):\n    return x + STEP\nprint(f(1))\n"
    )
    for step in (1, 20):
        (tmp_path / "far" / "constants.py").write_text(f"STEP = {step}\n")
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "far")}
        command = [sys.executable, tmp_path / "a" / "b" / "main.py"]
        assert int(subprocess.check_output(command, env=environment)) == 1 + step
