"""Workers, timeouts, sweeps and Dask."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import faulty_solvers as faulty
import pytest
from distributed import Client, LocalCluster
from support import assert_same_answers, wait_for

import cfbench
from cfbench.runs.workers import dispatch, supervisor

pytestmark = pytest.mark.slow

QUICK = ["policy-iteration", "fractional"]


def mark_of(drop):
    return float(next(cfbench.load_networks("small", drop=drop)).gains[0, 0])


@pytest.mark.compiled
def test_answers_do_not_depend_on_jobs_or_chunks(monkeypatch):
    serial = cfbench.compare("large", QUICK, drops=30)
    monkeypatch.setattr(dispatch, "_MAX_ITEMS", 2)
    assert_same_answers(cfbench.compare("large", QUICK, drops=30, jobs=2), serial)
    assert len(serial) == 30 * 3 * 2


@pytest.mark.parametrize(
    ("how", "status", "message"),
    [
        ("raise", "error", "KeyError: 'lost key'"),
        ("exit", "error", "SystemExit: 3"),
        ("kill", "error", "killed by signal 9"),
        ("hang", "timeout", "no answer within 2 s"),
    ],
)
def test_a_failing_solver_costs_its_own_row_and_nothing_else(how, status, message):
    solvers = ["fractional", partial(faulty.misbehaves, how=how, marked=mark_of(9)), "spectral"]
    rows = cfbench.compare("small", solvers, drops=16, scheme="fixed", timeout=2)
    failed = rows[~rows.status.isin(["optimal", "feasible"])]
    assert len(rows) == 48
    assert failed[["drop", "status"]].to_numpy().tolist() == [[9, status]]
    assert failed.solver.item().startswith("misbehaves")
    assert message in failed.message.item()


def test_a_solver_that_hangs_even_while_warming_up_is_timed_out(monkeypatch):
    monkeypatch.setattr(supervisor, "WARM_UP_GRACE_S", 0.5)
    rows = cfbench.compare(
        "small", [lambda _: sum(range(10**18))], drops=1, scheme="fixed", timeout=0.2
    )
    assert rows.status.tolist() == ["timeout"]


def test_a_solver_runs_on_one_thread_after_a_warm_up_on_another_problem():
    solvers = [faulty.reports_threads, faulty.reports_history, faulty.returns_nothing]
    rows = cfbench.compare("small", solvers, drops=1, scheme="fixed")
    assert rows.iterations[:2].tolist() == [1, 21]
    assert "not a cfbench.Solution" in rows.message[2]


def test_a_solver_that_cannot_be_sent_to_a_worker_is_refused():
    with pytest.raises(ValueError, match=r"my_file\.py:function"):
        cfbench.compare("small", [partial(faulty.misbehaves, how=threading.Lock())])


def test_a_sweep_runs_every_combination_on_the_same_drops():
    sweep = {"candidates": [1, "within:10"], "pmax_dbm": "10,20", "set": {"users": [3, 5]}}
    rows = cfbench.compare("small", "policy-iteration", drops=2, scheme="add-ap,fixed", **sweep)
    assert len(rows.drop_duplicates(["scenario", "setting", "scheme", "drop"])) == len(rows) == 32
    row = rows.iloc[-1]
    assert (row.scenario, row.setting) == ("small users=5", "candidates=within:10 pmax_dbm=20")
    alone = {"candidates": "within:10", "pmax_dbm": 20, "set": {"users": 5}, "scheme": "fixed"}
    assert row.sinr == pytest.approx(
        cfbench.solve(next(cfbench.load_problems("small", drop=1, **alone))).sinr
    )


@pytest.mark.compiled
def test_dask_gives_the_same_rows_although_a_worker_is_killed(tmp_path, cli):
    gate = tmp_path / "gate"
    solvers = [*QUICK, partial(faulty.waits_at_gate, gate=str(gate), marked=mark_of(20))]
    where = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        running = pool.submit(cfbench.compare, "small", solvers, drops=40, client=client)
        try:
            wait_for(lambda: running.done() or gate.with_suffix(".pid").exists())
            dask_worker = int(gate.with_suffix(".pid").read_text().split()[1])
            assert dask_worker in client.run(os.getpid).values()
            os.kill(dask_worker, signal.SIGKILL)
        finally:
            gate.touch()
        on_dask = running.result()
        by_address = ["--scheduler", cluster.scheduler_address, "--solvers", "spectral"]
        assert "all 6 optimal answers" in cli("compare", "--drops", 2, *by_address).stdout
    assert_same_answers(on_dask, cfbench.compare("small", solvers, drops=40))
