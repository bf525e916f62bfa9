"""What each release offered and stored still works. `record.py` wrote each folder here."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from compatibility import record
from support import assert_same_answers

import cfbench

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/offered.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def offered(release):
    return json.loads((release / "offered.json").read_text())


def test_the_version_is_above_that_of_every_release(offered):
    today = [int(part) for part in cfbench.__version__.split(".")]
    released = [int(part) for part in offered["version"].split(".")]
    assert today > released, "raise cfbench.__version__, and the citation in docs/paper.md"


def test_every_function_keeps_its_arguments_and_every_class_its_attributes(offered):
    today = record.interface()
    for name, before in offered["interface"].items():
        positional = [each for each in before if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert today[name][: len(positional)] == positional, name
        assert [each for each in before if each not in today[name]] == [], name


@pytest.mark.slow
def test_every_command_solver_and_scenario_keeps_its_options(offered):
    for name, before in offered["flags"].items():
        assert set(before) <= set(record.flags(name)), name
    listed = json.loads(record.command("list", "--format", "json"))
    today = {each["name"]: each["options"] for each in listed}
    for name, before in offered["entries"].items():
        assert {option: today[name][option] for option in before} == before


def test_a_seed_gives_the_same_drops(offered):
    for *which, numbers in offered["drops"]:
        assert record.sample(*which) == pytest.approx(numbers, rel=1e-9), which


@pytest.mark.usefixtures("few_figures")
@pytest.mark.slow
def test_a_stored_run_opens_whole_and_can_be_extended(release, offered, tmp_path, monkeypatch):
    rows = cfbench.load_results(release / "sweep")
    assert list(rows.columns[: len(offered["columns"])]) == offered["columns"]
    assert len(rows) == 2 * 2 * 3 * 2 * 2
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    solvers, more = rows.solver.unique(), record.SWEEP | {"drops": 3}
    extended = cfbench.compare("small", solvers, out="sweep", **more)
    kept = extended[extended["drop"] < 2].reset_index(drop=True)
    assert_same_answers(kept, rows)
    assert kept.seconds.equals(rows.seconds)
    afresh = cfbench.compare("small", solvers, **more)
    np.testing.assert_allclose(cfbench.load_results("sweep").sinr, afresh.sinr, rtol=1e-9)
    assert cfbench.report(release / "sweep", tmp_path / "report").exists()


@pytest.mark.parametrize("suffix", ["npz", "mat", "h5"])
@pytest.mark.parametrize("kind", record.EXPORTS)
def test_an_export_is_still_its_own_optimum(release, kind, suffix):
    path = release / f"{kind}.{suffix}"
    rows, stored = cfbench.check(path, path), np.load(release / f"{kind}.npz")["sinr"]
    np.testing.assert_allclose(rows.sinr, stored, rtol=1e-9)
    np.testing.assert_allclose(rows.optimum, stored, rtol=1e-9)


LATER = [path for path in RELEASES if (path / "downlink").exists()]


@pytest.mark.parametrize("release", LATER, ids=lambda path: path.name)
@pytest.mark.slow
def test_a_downlink_run_and_a_run_of_a_users_function_can_be_extended(
    release, tmp_path, monkeypatch
):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    before = cfbench.load_results("downlink")
    after = cfbench.compare(
        "small", before.solver.unique(), out="downlink", **record.DOWNLINK | {"drops": 3}
    )
    assert after.seconds[:4].equals(before.seconds)
    assert {each.shape for each in after.powers_mw} == {(9, 3)}
    afresh = cfbench.compare("small", before.solver.unique(), **record.DOWNLINK)
    for name in ("value", "loss", "reference_value", "user_se", "tolerance"):
        np.testing.assert_allclose(before[name].tolist(), afresh[name].tolist(), 1e-5, 1e-8)
    before = cfbench.load_results("own")
    solvers = {"own": record.own_rule, "full": "full-power"}
    # The run knows its networks by their bytes, and another processor draws other last digits.
    exported = Path("labelled.npz")
    problems = record.in_memory()
    if exported.exists():
        problems = list(cfbench.load_problems(exported, scheme="exhaustive"))
    after = cfbench.compare(problems, solvers, out="own")
    assert after.seconds[::2].tolist() == before.seconds.tolist()


@pytest.mark.parametrize("suffix", ["npz", "mat", "h5"])
@pytest.mark.parametrize("kind", record.FURTHER_EXPORTS)
@pytest.mark.parametrize("release", LATER, ids=lambda path: path.name)
def test_exports_of_both_links_read_back(release, kind, suffix):
    test_an_export_is_still_its_own_optimum(release, kind, suffix)


VARIANTS = [(path, kind) for path in RELEASES for kind in record.VARIANTS if (path / kind).exists()]


@pytest.mark.compiled
@pytest.mark.parametrize(("release", "kind"), VARIANTS, ids=lambda each: Path(each).name)
def test_runs_and_exports_of_every_problem_open_and_extend(release, kind, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    solvers, options = record.VARIANTS[kind]
    before = cfbench.load_results(kind)
    after = cfbench.compare("small", solvers, out=kind, **record.TINY | {"drops": 3}, **options)
    kept = after[after["drop"] < 2].reset_index(drop=True)
    assert_same_answers(kept, before)
    assert kept.seconds.equals(before.seconds)
    assert len(after) == 3 * len(before) // 2
    checked = cfbench.check(f"{kind}.npz", f"{kind}.npz")
    np.testing.assert_allclose(checked.value, np.load(f"{kind}.npz")["value"], rtol=1e-9)


@pytest.mark.compiled
def test_the_run_of_a_release_is_read_against_tight_bounds(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "91250c6", tmp_path / "copy"))
    solvers, options = record.VARIANTS["sum-se"]
    before = cfbench.load_results("sum-se")
    assert cfbench.compare(
        "small", solvers, out="sum-se", **record.TINY, **options
    ).can_tighten.all()
    cfbench.compare("small", solvers, out="sum-se", tight_bounds=True, **record.TINY, **options)
    after = cfbench.load_results("sum-se")
    kept = ["solver", "drop", "value", "loss", "seconds"]
    assert after[kept].equals(before[kept])
    assert (after.reference_gap < before.reference_gap / 2).all()


FUNCTIONS = [
    (path, kind) for path in RELEASES for kind in record.FUNCTIONS if (path / kind).exists()
]


@pytest.mark.parametrize(("release", "kind"), FUNCTIONS, ids=lambda each: Path(each).name)
@pytest.mark.slow
@pytest.mark.plain
def test_a_run_of_a_users_own_problem_opens_and_extends(release, kind, tmp_path, monkeypatch):
    before = cfbench.load_results(release / kind)  # without the functions
    assert before.value.notna().any()
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    source, solvers, options = record.FUNCTIONS[kind]
    after = cfbench.compare(source, solvers, out=kind, drops=3, **options)
    kept = after[after["drop"] < 2].reset_index(drop=True)
    assert_same_answers(kept, before)
    assert kept.value.equals(before.value)
    assert kept.seconds.equals(before.seconds)
    assert len(after) == 3 * len(before) // 2


def test_every_kind_of_run_is_recorded_by_some_release():
    assert {kind for _, kind in VARIANTS + FUNCTIONS} == {*record.VARIANTS, *record.FUNCTIONS}


@pytest.mark.parametrize("other", ["Base=full-power", "Base=fractional", "Best=full-power"])
@pytest.mark.slow
def test_a_label_of_format_3_is_held_to_its_stored_answers(other, tmp_path):
    run = shutil.copytree(Path(__file__).parent / "adde9cb" / "labelled", tmp_path / "run")
    with pytest.raises(ValueError, match="has changed"):
        cfbench.compare("small", other, out=run, scheme="fixed", **record.TINY)
