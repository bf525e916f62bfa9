"""A stored run is refused once a user's function gives other results, and only then."""

import json
import math
import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest

import cfbench
from cfbench.runs.campaign import Campaign
from cfbench.runs.workers.engines import Here

pytestmark = pytest.mark.plain

FEW = {"set": {"users": 3}, "scheme": "fixed", "drops": 2}
SECOND = [*cfbench.load_networks("small", set={"users": 3}, drops=2)][1].gains[0, 0]
CAP = 7


@pytest.fixture(autouse=True)
def quick_runs(monkeypatch):
    """Solve in this process, and with a short search."""
    search = cfbench.core.registry.load("solver", "own-search")
    load = cfbench.core.registry.load

    def short(problem, **options):
        return search(problem, **{"budget": 1} | options)

    short.declaration = search.declaration
    monkeypatch.setattr(Campaign, "_engine", lambda _: Here(is_timed=False))
    monkeypatch.setattr(
        "cfbench.core.registry.load",
        lambda role, name: short if name == "own-search" else load(role, name),
    )


def without_signatures(folder):
    """Make the run one of a release that kept none, so that only its answers can tell."""
    manifest = json.loads((folder / "manifest.json").read_text())
    for point in manifest["points"]:
        del point["functions"]["signatures"]
    (folder / "manifest.json").write_text(json.dumps(manifest))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def capped(problem, answer):
    return np.minimum(answer.user_se, CAP).sum()


@pytest.mark.slow
def test_a_global_that_the_objective_reads_is_noticed_and_nothing_is_lost(tmp_path, monkeypatch):
    def run(**more):
        return cfbench.compare("small", "full-power", objective=capped, out=tmp_path, **FEW | more)

    first = run()
    without_signatures(tmp_path)
    before = contents(tmp_path)
    right = np.minimum(first.user_se[0], 12).sum()
    assert right > first.value[0] + 1
    with monkeypatch.context() as patch:
        patch.setitem(globals(), "CAP", 12)
        for drops in (1, 2, 3):
            with pytest.raises(ValueError, match=f"capped has changed .* and now {right:.8g}"):
                run(drops=drops)
    assert contents(tmp_path) == before
    assert run(drops=3).seconds[:2].equals(first.seconds)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"link": "downlink", "scheme": None},
        {"choose_pilots": True, "pilot_length": 2},
        {"pmax_dbm": [10, 20]},
    ],
    ids=["downlink", "pilots", "sweep"],
)
def test_a_change_on_a_later_drop_alone_is_noticed(tmp_path, options):
    def run(bonus):
        def reward(problem, answer):
            shared = 0 if answer.pilots is None else (answer.pilots == answer.pilots[0]).sum()
            value = answer.user_se.sum() - answer.powers_mw.sum() / 100 - shared
            return value + bonus * (problem.gains[0, 0] == SECOND)

        solver = "equal-share" if "link" in options else "full-power"
        return cfbench.compare("small", solver, objective=reward, out=tmp_path, **FEW | options)

    assert run(0).value.equals(run(0).value)
    without_signatures(tmp_path)
    with pytest.raises(ValueError, match=r"reward has changed \(on drop 1, the answer of"):
        run(0.001)


@pytest.mark.slow
def test_users_who_were_left_out_stay_out(tmp_path):
    gains = np.array([[1e-7, 0, 1e-8], [1e-9, 0, 1e-6]])
    network = cfbench.Network(gains=gains, antennas=64, model="statistical", pilot_length=3)

    def run(cap):
        def weighted(_, answer):
            return np.minimum(answer.user_sinr, [cap, 1e9]) @ [1, 2] - answer.powers_mw @ [0.1, 0]

        options = {"objective": weighted, "skip_unheard": True, "scheme": "fixed"}
        return cfbench.compare(network, "full-power", out=tmp_path, **options)

    assert run(1e9).users.tolist() == run(1e9).users.tolist() == [2]
    with pytest.raises(ValueError, match="weighted has changed"):
        run(1)


def test_a_change_that_reaches_only_the_reference_is_noticed(tmp_path):
    def run(bonus):
        def fair(_, answer):
            worst = answer.user_se.min()
            return worst + bonus * (worst > 5)

        return cfbench.compare("small", "full-power", objective=fair, out=tmp_path, **FEW)

    rows = run(0)
    assert rows.value.max() < 5 < rows.reference_value.max()
    without_signatures(tmp_path)
    with pytest.raises(ValueError, match=r"fair has changed \(on drop ., the reference had"):
        run(1)


def limited(folder, limit, solver="full-power", drop_gain=SECOND):
    """Run with a limit on the users' SEs, which holds on one drop only."""

    def ceiling(problem, answer):
        return answer.user_se - (limit if problem.gains[0, 0] == drop_gain else 30)

    options = {"objective": "sum-se", "constraints": [ceiling]}
    return cfbench.compare("small", solver, out=folder, **FEW | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "status", "now", "change"),
    [
        (20, "feasible", 6, "the answer of full-power was stored as keeping it, but breaks it by"),
        (6, "outage", 20, "the answer of full-power was stored as breaking it, but keeps it"),
        (7, "outage", 5, "the reference breaks it by 2"),
    ],
)
def test_an_answer_on_the_other_side_of_a_constraint_is_noticed(
    tmp_path, before, status, now, change
):
    assert limited(tmp_path, before).status[1] == status
    without_signatures(tmp_path)
    assert limited(tmp_path, before).status[1] == status
    with pytest.raises(ValueError, match=rf"ceiling has changed \(on drop 1, {change}"):
        limited(tmp_path, now)


@pytest.mark.slow
def test_a_loosened_limit_that_changes_no_verdict_is_noticed(tmp_path):
    stale = limited(tmp_path / "run", 5)
    right = limited(tmp_path / "other", 6)
    assert stale.status.equals(right.status)
    assert right.reference_value[1] > stale.reference_value[1] + 1
    with pytest.raises(ValueError, match=r"ceiling has changed \(on drop 1, it returns other"):
        limited(tmp_path / "run", 6)


def test_a_cap_that_no_stored_answer_reaches_is_noticed(tmp_path, monkeypatch):
    def run(cap):
        monkeypatch.setitem(globals(), "CAP", cap)
        return cfbench.compare("small", "full-power", objective=capped, out=tmp_path, **FEW)

    assert np.max(run(22).reference_user_se.tolist()) < 22
    with pytest.raises(ValueError, match="capped has changed .*it returns other values"):
        run(23)


def test_a_tiny_change_is_refused_if_the_search_now_does_much_better(tmp_path):
    problem = next(cfbench.load_problems("small", **FEW))
    best_se = np.log2(1 + cfbench.certify(problem, problem.pmax_mw).user_sinr).max()

    def run(cap):
        def peak(_, answer):
            return min(answer.user_se.max(), cap) - 1e-12 * answer.powers_mw.sum()

        options = FEW | {"objective": peak, "drops": 1}
        return cfbench.compare("small", "full-power", out=tmp_path, **options)

    run(best_se * (1 - 1e-7))
    without_signatures(tmp_path)
    with pytest.raises(ValueError, match=r"peak has changed \(on drop 0, .* is now reached"):
        run(30)


def test_an_sinr_function_that_differs_on_a_later_drop_is_noticed(tmp_path):
    def run(noise):
        def given(own):
            return cfbench.Problem.from_function(lambda p: p / (p[::-1] + own), users=2)

        return cfbench.compare([given(1), given(noise)], "full-power", out=tmp_path)

    assert run(2).value.equals(run(2).value)
    without_signatures(tmp_path)
    with pytest.raises(ValueError, match="SINR function lambda has changed .on drop 1, the answer"):
        run(3)


@pytest.mark.slow
def test_a_function_of_only_new_settings_is_compared_by_its_source_with_a_warning(tmp_path):
    def run(objective, pmax_dbm):
        options = FEW | {"objective": objective, "pmax_dbm": pmax_dbm, "drops": 1}
        return cfbench.compare("small", "full-power", out=tmp_path, **options)

    def other(_, answer):
        return answer.user_se.max()

    other.__name__ = "capped"
    run(capped, [0, 10])
    with pytest.raises(ValueError, match="the objective capped has changed"):
        run(other, 20)
    with pytest.warns(UserWarning, match="capped cannot be checked against its stored rows"):
        run(capped, 20)


@pytest.mark.slow
def test_rounding_steps_and_failures_on_seeded_answers_refuse_nothing(tmp_path):
    def run(folder, rounding):
        def stepped(_, answer):
            assert answer.user_se.max() < 20
            steps = np.floor(answer.user_se).sum() + math.sqrt(answer.user_se.sum())
            return np.float32(steps) * np.float64(rounding)

        def ceiling(_, answer):
            return answer.user_se * rounding - 7

        options = FEW | {"objective": stepped, "constraints": [ceiling]}
        return cfbench.compare("small", "full-power,own-search", out=folder, **options)

    assert run(tmp_path, 1).value.equals(run(tmp_path, 1 + 1e-7).value)


@pytest.mark.slow
def test_rows_that_were_forgiven_a_large_excess_open_but_are_not_extended(tmp_path):
    def received(problem, answer):
        return problem.gains @ answer.powers_mw - 1e-8

    def run(folder, **options):
        return cfbench.compare("small", "full-power", objective="sum-se", out=folder, **options)

    free = run(tmp_path / "free", **FEW)
    run(tmp_path / "run", constraints=[received], **FEW)
    shutil.rmtree(tmp_path / "run" / "parts")
    shutil.copytree(tmp_path / "free" / "parts", tmp_path / "run" / "parts")
    assert pq.read_table(tmp_path / "run" / "parts")["status"].to_pylist() == ["feasible"] * 2
    assert cfbench.load_results(tmp_path / "run").value.equals(free.value)
    with pytest.raises(ValueError, match="was stored as keeping it, but breaks it by"):
        run(tmp_path / "run", constraints=[received], **FEW)


@pytest.mark.slow
def test_a_reference_that_was_forgiven_a_large_excess_is_not_built_upon(tmp_path):
    def received(problem, answer):
        return problem.gains @ answer.powers_mw - 1e-8

    def run(folder, **options):
        faint = {"faint": lambda problem: np.full(3, 1e-6)}
        return cfbench.compare("small", faint, objective="sum-se", out=folder, **FEW | options)

    run(tmp_path / "free")
    first = run(tmp_path / "run", constraints=[received])
    without_signatures(tmp_path / "run")
    assert run(tmp_path / "run", constraints=[received]).loss.equals(first.loss)
    shutil.rmtree(tmp_path / "run" / "parts")
    shutil.copytree(tmp_path / "free" / "parts", tmp_path / "run" / "parts")
    with pytest.raises(ValueError, match="the reference had the value .* forgave 1e-06"):
        run(tmp_path / "run", constraints=[received])


@pytest.mark.slow
def test_the_command_notices_a_file_that_the_function_reads(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "CAP = np.loadtxt('cap.txt')\n"
        "def capped(problem, answer):\n"
        "    return np.minimum(answer.user_se, CAP).sum()\n"
    )
    command = ["compare", "--set", "users=3", "--scheme", "fixed", "--drops", 1, "--out", "run"]
    command += ["--objective", "mine.py:capped", "--solvers", "full-power"]
    (tmp_path / "cap.txt").write_text("7")
    cli(*command, timeout=180)
    (tmp_path / "cap.txt").write_text("12")
    assert "the objective capped has changed (on drop 0" in cli(*command, status=2).stderr
