"""The tracks are what is stored, and no solver can flatter its score."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest

import cfbench
from cfbench.reports.scoreboard import closing
from cfbench.runs.score import measures
from cfbench.studies.standard import TRACKS, tracks_named


@pytest.mark.compiled
@pytest.mark.parametrize("name", TRACKS)
def test_a_track_has_its_stored_optima(name):
    track = TRACKS[name]
    assert len(track.optima) == track.drops
    for drop in (0, track.drops - 1):
        (posed,) = cfbench.load_problems(name, drop=drop)
        tolerance = 1e-8 if track.is_proven else 1e-2
        assert cfbench.solve(posed).value == pytest.approx(track.optima[drop], rel=tolerance)


def test_a_score_follows_the_sense_and_may_beat_a_value_that_was_only_found():
    def mean_loss_db(name, objective, factor, bound):
        track = TRACKS[name]
        rows = pd.DataFrame({"value": track.optima * factor, "drop": range(track.drops)})
        rows = rows.assign(status="feasible", message="", tolerance=1e-6, seconds=1.0)
        rows = rows.assign(objective=objective, bound=bound, batched=False)
        return measures(track, rows, rows)["mean_loss_db"]

    assert mean_loss_db("v3/least-power", "least-power", 10, 0.0) == pytest.approx(10)
    assert mean_loss_db("v3/pilots", "max-min", 10, np.inf) == pytest.approx(-10)
    with pytest.raises(ValueError, match="another optimum"):
        mean_loss_db("v3/least-power", "least-power", 0.9, 0.0)


def test_each_set_holds_the_one_before():
    assert tracks_named("v4") == list(TRACKS)
    assert len(TRACKS) == len(tracks_named("v3")) + 3 == 22
    assert len(tracks_named("v2")) == len(tracks_named("v1")) + 4 == 13
    assert tracks_named("v2/paper") == tracks_named("paper") == ["v1/paper"]
    assert not tracks_named("v1/sum-se")


def test_v1_never_changes():
    digest = hashlib.sha256()
    for t in (track for track in TRACKS.values() if track.name.startswith("v1/")):
        digest.update(json.dumps([t.name, t.scenario, t.seed, t.options, t.parameters]).encode())
        digest.update(t.optima.tobytes() + t.fingerprints.tobytes())
    assert digest.hexdigest()[:16] == "3cc09c021a0f27a2"


@pytest.mark.parametrize("options", [{"seed": 1}, {"candidates": 4}, {"set": {"users": 5}}])
def test_an_option_that_would_change_a_track_is_refused(options):
    with pytest.raises(ValueError, match="would change the track"):
        cfbench.load_problems("v1/paper", **options)


def test_part_of_a_track_loses_its_name():
    assert set(cfbench.compare("v1/paper", "full-power", drops=2).scenario) == {"part of paper"}


def test_other_random_numbers_give_a_message_and_no_score(monkeypatch):
    from cfbench.models.fading import drop_rng

    monkeypatch.setattr("cfbench.studies.sources.drop_rng", lambda s, k: drop_rng(s + (k == 77), k))
    with pytest.raises(ValueError, match="drop 77 of v1/paper is another network"):
        cfbench.score(tracks="v1/paper")


@pytest.mark.compiled
def test_skipping_failing_and_boasting_do_not_help():
    def shy(posed):
        answer = cfbench.solve(posed, "full-power")
        if answer.sinr < 0.01:
            raise cfbench.Unsupported("hard") if answer.sinr < 1e-4 else ArithmeticError
        return answer

    def boastful(posed):
        answer = cfbench.solve(posed, "full-power")
        return cfbench.Solution(answer.sinr, answer.powers_mw, answer.clusters, "optimal")

    solvers = ["policy-iteration", "full-power", shy, boastful, "apg"]
    best, plain, shy, boastful, other = cfbench.score(solvers, "v1/stress").itertuples()
    assert (best.optimal_share, best.time_ratio) == (1, 1)
    assert best.worst_loss_db < 1e-7
    full = [cfbench.solve(each, "full-power").sinr for each in cfbench.load_problems("v1/stress")]
    losses = 10 * np.log10(TRACKS["v1/stress"].optima / full)
    assert plain.mean_loss_db == pytest.approx(losses.mean())
    assert plain.mean_loss_high_db - plain.mean_loss_db == pytest.approx(
        1.96 * losses.std() / len(losses) ** 0.5, rel=0.01
    )
    assert shy.mean_loss_db > plain.mean_loss_db
    assert (shy.worst_loss_db, plain.failure_share) == (200, 0)
    assert 0 < shy.error_share < shy.failure_share < 1
    assert boastful.false_claim_share == pytest.approx(1 - plain.optimal_share)
    assert "downlink" in other.skipped


@pytest.mark.compiled
def test_score_on_the_command_line_resumes_and_names_what_it_skips(cli):
    command = ["score", "--solvers", "equal-share", "--out", "run", "--jobs", "2"]
    first = json.loads(cli(*command, "--tracks", "stress-downlink", "--format", "json").stdout)
    assert [(r["track"], r["solver"]) for r in first] == [("v1/stress-downlink", "equal-share")]
    table = cli(*command, "--tracks", "v1/stress-downlink,v1/paper").stdout
    assert f"{first[0]['mean_loss_db']:.3f}" in table
    assert "skipped" in table
    assert max(map(len, table.splitlines())) <= 80


@pytest.mark.compiled
def test_a_part_of_a_searched_track_has_the_losses_of_the_search():
    scores = cfbench.score("equal-share", "v3/downlink-sum-se", drops=3)
    rows = cfbench.compare("v3/downlink-sum-se", "equal-share", drops=3)
    assert (scores.track[0], scores.drops[0]) == ("part of downlink-sum-se", 3)
    assert scores.mean_loss[0] == pytest.approx(rows.loss.mean(), abs=2e-3)
    assert 0 < scores.time_ratio[0] < np.inf
    assert "no score to publish" in " ".join(closing(scores.to_dict("records")))
