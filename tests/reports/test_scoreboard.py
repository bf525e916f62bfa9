"""A solver's name shares the line of its numbers for as long as there is room."""

import pytest

from cfbench.reports import scoreboard

RECORD = {
    "track": "v1/paper",
    "drops": 10,
    "skipped": None,
    "mean_loss_db": 11.149,
    "mean_loss_high_db": 11.341,
    "worst_loss_db": 22.26,
    "optimal_share": 0,
    "false_claim_share": 0,
    "failure_share": 0,
    "time_ratio": 0.5,
}


@pytest.mark.parametrize(("length", "lines"), [(5, 1), (22, 1), (40, 2)])
def test_a_name_gets_its_own_line_only_if_it_would_reach_its_numbers(length, lines):
    name = "x" * length
    head, _, *body = scoreboard.table([{**RECORD, "solver": name}], "table").split("\n")
    assert len(body) == lines
    assert " ".join(body).split() == [name, "11.149", "0.192", "22.26", "0%", "0%", "0%", "0.50"]
    assert len(body[-1]) == len(head) <= 80
