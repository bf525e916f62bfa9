"""Rows hold every array of an answer that does not follow from the others."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import TESTS, problem

import cfbench
from cfbench.runs.stored_arrays import stored_arrays


def test_an_answer_of_either_link_has_no_further_arrays(tmp_path):
    posed = problem(combining="lsfd")
    best = cfbench.solve(posed)
    assert best.variables == {}
    rows = cfbench.compare([posed], {"best": {"p": [best.powers_mw]}})
    assert rows.variables.tolist() == [None]
    rows.to_parquet(tmp_path / "rows.parquet")
    assert pd.read_parquet(tmp_path / "rows.parquet").value[0] == pytest.approx(best.value)


def test_combining_weights_are_stored_unless_they_are_the_best(tmp_path):
    posed = problem(combining="lsfd")
    best = cfbench.solve(posed)
    weights = {"best": 2j * best.combining_weights, "equal": posed.candidates + 0j}
    answers = {k: {"p": [best.powers_mw], "combining_weights": [v]} for k, v in weights.items()}
    frame = cfbench.compare([posed], answers, out=tmp_path / "run")
    of_best, of_equal = pq.read_table(tmp_path / "run" / "parts").sort_by("solver").to_pylist()
    assert of_best["variables"] is None
    arrays = stored_arrays(of_equal)
    np.testing.assert_array_equal(arrays["combining_weights"], weights["equal"])
    assert cfbench.certify(posed, arrays).achieved == pytest.approx(of_equal["value"])
    assert of_equal["value"] < 0.99 * of_best["value"]
    frame.to_parquet(tmp_path / "rows.parquet")
    assert pd.read_parquet(tmp_path / "rows.parquet").value[1] == of_equal["value"]


@pytest.mark.parametrize(("name", "reason"), [("phases", "unknown"), ("clusters", "an attribute")])
def test_a_variable_that_nothing_would_read_is_refused(name, reason):
    posed = problem()
    solution = replace(cfbench.solve(posed), variables={name: posed.candidates})
    with pytest.raises(ValueError, match=reason):
        cfbench.certify(posed, solution)


def test_runs_and_exports_are_of_format_6_and_an_older_run_has_no_variables(tmp_path):
    cfbench.compare([problem()], {"full": {"p": [problem().pmax_mw]}}, out=tmp_path / "run")
    assert json.loads((tmp_path / "run" / "manifest.json").read_text())["format"] == 6
    cfbench.export([problem()], tmp_path / "optima.npz")
    assert json.loads(str(np.load(tmp_path / "optima.npz")["settings"]))["cfbench_export"] == 6
    old = cfbench.load_results(TESTS / "compatibility" / "91250c6" / "precoders")
    assert old.variables.tolist() == [None] * 4


def test_a_solution_that_was_pickled_without_variables_is_certified():
    best = cfbench.solve(problem())
    del vars(best)["variables"]
    loaded = pickle.loads(pickle.dumps(best))
    assert cfbench.certify(problem(), loaded).achieved == pytest.approx(best.value)
