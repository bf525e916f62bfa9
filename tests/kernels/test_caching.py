"""The cache of compiled kernels never stands in the way of an answer."""

import os
import subprocess
import sys

import pytest

from cfbench.kernels.simd import kernel


@pytest.mark.parametrize("name", ["_rebuild", "_reduce"])
def test_a_kernel_is_compiled_when_numbas_private_methods_change(monkeypatch, tmp_path, name):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(f"numba.core.compiler.CompileResult.{name}", None)
    assert [kernel(lambda x: x + 1)(2) for _ in range(2)] == [3, 3]


def test_a_copy_of_the_same_code_finds_the_kernel_and_an_edited_callee_does_not(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    for copy, term, verb in (("a", 1, "saved"), ("b", 1, "loaded"), ("c", 2, "saved")):
        folder = tmp_path / copy
        folder.mkdir()
        start = "from cfbench.kernels.simd import inner, kernel\n"
        (folder / "callee.py").write_text(f"{start}@inner\ndef g(x):\n    return x + {term}\n")
        (folder / "main.py").write_text(
            f"{start}from callee import g\n@kernel\ndef f(x):\n    return g(x)\nprint(f(1))\n"
        )
        command = [sys.executable, folder / "main.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (int(done.stdout), done.stderr.split()[2]) == (1 + term, verb)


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
        environment["NUMBA_CACHE_DIR"] = str(tmp_path)
        command = [sys.executable, tmp_path / "a" / "b" / "main.py"]
        assert int(subprocess.check_output(command, env=environment)) == 1 + step


@pytest.mark.slow
def test_closures_of_one_function_that_other_processes_compiled_load_together(tmp_path):
    (tmp_path / "main.py").write_text(
        "import sys\nimport numpy as np\nfrom cfbench.kernels.simd import kernel\n"
        "def adding(term):\n    def add(x):\n        return np.full(1, x + term)\n"
        "    return kernel(add)\n"
        "kernels = [adding(int(term)) for term in sys.argv[1:]]\n"
        "print(*(each(0)[0] for each in kernels))\n"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for terms in (["1"], ["1", "2"], ["1", "2"]):
        command = [sys.executable, tmp_path / "main.py", *terms]
        assert subprocess.check_output(command, env=environment, text=True).split() == terms
