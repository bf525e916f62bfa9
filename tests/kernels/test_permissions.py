"""No kernel is loaded from where a stranger could have put it."""

import os
import stat
import sys

import pytest

from cfbench.kernels.folders import SKIPS, folders
from cfbench.kernels.simd import kernel

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no modes to check")

STRANGER = 54321


@pytest.fixture
def named(tmp_path, monkeypatch):
    """Return the folder that NUMBA_CACHE_DIR leads to. The user's own cache is empty."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "above" / "named"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(SKIPS, "said", [])
    return tmp_path / "above" / "named" / "cfbench"


def is_loaded():
    """Call a kernel as a new process would, and say whether it came from a file."""
    compiled = kernel(lambda x: x + 1)
    assert compiled(2) == 3
    return bool(compiled.stats.cache_hits)


def give(path, mode, owner=-1, group=-1):
    if owner != -1 and os.geteuid():
        pytest.skip("only root can give a file away")
    os.chown(path, owner, group)
    path.chmod(mode)


@pytest.mark.parametrize(
    ("level", "mode", "owner", "reason"),
    [
        (0, 0o666, -1, "another user could have changed them"),
        (0, 0o644, STRANGER, "another user could have changed them"),
        (1, 0o777, -1, "anyone may write to {}"),
        (1, 0o1777, -1, "anyone may write to {}"),
        (1, 0o755, STRANGER, "{} belongs to another user"),
        (3, 0o777, -1, "anyone may write to {}"),
        (3, 0o1777, STRANGER, "{} belongs to another user"),
    ],
)
def test_a_kernel_that_a_stranger_could_change_is_compiled_anew_with_one_warning(
    named, caplog, level, mode, owner, reason
):
    assert [is_loaded(), is_loaded()] == [False, True]
    (file,) = named.iterdir()
    path = [file, *file.parents][level]
    give(path, mode, owner)
    assert [is_loaded(), is_loaded()] == [False, True]
    assert caplog.text.count("Warning") == 1
    assert reason.format(path) in caplog.text


def test_a_sticky_folder_above_is_safe_but_for_a_strangers_entry(named, caplog):
    is_loaded()
    give(named.parents[1], 0o1777)
    assert is_loaded()
    assert "Warning" not in caplog.text
    give(named.parent, 0o775, STRANGER, os.getegid())
    assert named not in folders()


def test_a_groups_cache_is_used_whoever_has_filled_it(named, caplog):
    is_loaded()
    give(named.parent, 0o2775, STRANGER, os.getegid())
    give(named, 0o755, STRANGER)
    give(*named.iterdir(), 0o644, STRANGER)
    assert is_loaded()
    assert "Warning" not in caplog.text
    give(named.parent, 0o2775, STRANGER, STRANGER)
    assert not is_loaded()


def test_a_link_to_an_open_folder_is_followed(named, tmp_path):
    is_loaded()
    (tmp_path / "open").mkdir()
    named.symlink_to(named.rename(tmp_path / "open" / "moved"))
    assert is_loaded()
    give(tmp_path / "open", 0o777)
    assert not is_loaded()


@pytest.mark.parametrize(("above", "made"), [(0o755, 0o755), (0o1777, 0o755), (0o775, 0o775)])
def test_a_loose_umask_opens_nothing_to_anyone(named, tmp_path, above, made):
    give(tmp_path, above)
    umask = os.umask(0)
    try:
        assert [is_loaded(), is_loaded()] == [False, True]
    finally:
        os.umask(umask)
    modes = [stat.S_IMODE(each.stat().st_mode) for each in (tmp_path / "above").rglob("*")]
    assert modes == [made, made, 0o644]


@pytest.mark.slow
def test_a_run_warns_once_for_all_its_workers(named, cli, tmp_path):
    named.mkdir(parents=True)
    give(named, 0o777)
    (tmp_path / "mine.py").write_text(
        "from cfbench.kernels.folders import folders\n"
        "def solver(problem):\n    folders()\n    return problem.pmax_mw\n"
    )
    done = cli("compare", "--scheme", "fixed", "--solvers", "mine.py:solver", "--jobs", 2, env=None)
    assert done.stderr.count(f"anyone may write to {named}") == 1
