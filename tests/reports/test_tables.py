"""What a table and a figure say is what a paper would print."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cfbench
from cfbench.runs.rows import SCHEMA
from cfbench.runs.storage.references import with_one_reference

SUM = {"objective": "sum-se", "scheme": "fixed", "drops": 4, "set": {"users": 3}}


def weak(label, **options):
    return cfbench.compare("small", {label: np.full((4, 3), 5.0)}, **SUM | options)


def test_whatever_is_in_bits_has_the_prelog_factor_and_the_mean_has_its_interval():
    rows = weak("mine", pilot_length=100)
    shown = rows.value / 2
    assert f"{shown.median():.2f}" in cfbench.table(rows, "markdown")
    mean = cfbench.table(rows, "markdown", statistic="mean")
    assert f"{shown.mean():.2f} ± {3.1824 * shown.sem():.2f}" in mean
    assert "Optimum" in mean
    assert "<table" in mean._repr_html_()
    drawn = cfbench.plot_cdf(rows).lines[-1].get_xdata()
    assert max(drawn[np.isfinite(drawn)]) == pytest.approx(shown.max())


def test_a_table_takes_a_column_of_the_users_own():
    rows = weak("mine").assign(fronthaul=[1.0, 2.0, 4.0, 8.0])
    assert "| mine | 3" in cfbench.table(rows, "markdown", "solver,fronthaul")


def test_a_solver_named_optimum_is_not_the_reference():
    named, plain = (cfbench.plot_se_cdf(weak(label)).lines for label in ("Optimum", "mine"))
    assert [line.get_xdata()[-1] for line in named] == [line.get_xdata()[-1] for line in plain]


def test_rows_of_different_problems_do_not_share_one_optimum():
    joined = pd.concat([weak("a"), weak("b", noise_dbm=-60)])
    with pytest.raises(ValueError, match="different problems"):
        cfbench.plot_se_cdf(joined)


def test_a_gap_over_half_is_no_useful_bound():
    rows = weak("mine").assign(reference_gap=0.7)
    assert "no useful bound" in " ".join(cfbench.table(rows).split())


def test_a_drops_rows_take_the_best_of_their_references():
    shared = {"scenario": "s", "setting": "", "scheme": "fixed", "drop": 0, "objective": "sum-se"}
    rows = [shared | {"value": 6.0, "reference_value": each, "loss": 0.0} for each in (8.0, 12.0)]
    old, new = with_one_reference(pa.Table.from_pylist(rows, SCHEMA)).to_pylist()
    assert (old["reference_value"], old["loss"], new["reference_value"]) == (12, 0.5, 12)


def test_greek_labels_become_latex(tmp_path):
    text = cfbench.table(weak("α-fair_1 ≥ 5%"), "latex")
    assert text.isascii()
    if shutil.which("pdflatex"):
        start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        (tmp_path / "a.tex").write_text(f"{start}\n{text}\n\\end{{document}}")
        subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, input=b"")
