"""A batch from arrays with the drop first gives the answers of single calls."""

import pickle

import numpy as np
import pytest
from support import channels

import cfbench

H, GAINS = map(np.array, zip(*(channels(seed, users=11) for seed in range(9)), strict=True))


def assert_same(found, expected):
    assert [each.status for each in found] == [each.status for each in expected]
    for one, other in zip(found, expected, strict=True):
        assert (one.value, one.bound) == pytest.approx((other.value, other.bound), rel=1e-9)
        np.testing.assert_allclose(one.powers_mw, other.powers_mw, rtol=1e-7)
        np.testing.assert_array_equal(one.clusters, other.clusters)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"scheme": "add-ap", "candidates": 3, "weights": np.arange(1, 12), "noise_dbm": -80},
        {"scheme": "fixed", "pmax_dbm": np.arange(11)},
        {"combining": "lsfd"},
        {"max_cluster": 2},
        {"objective": "least-power", "min_sinr_db": -20},
    ],
    ids=str,
)
@pytest.mark.parametrize("gains", [GAINS, None], ids=["gains", "none"])
def test_the_answers_are_those_of_single_calls(gains, keywords):
    ranking = [None] * len(H) if gains is None else gains
    single = [
        cfbench.solve(cfbench.Problem.from_channels(h, gains=own, **keywords))
        for h, own in zip(H, ranking, strict=True)
    ]
    batch = cfbench.Batch.from_channels(H, gains=gains, **keywords)
    assert_same(cfbench.solve(batch), single)
    assert_same(cfbench.solve(batch[[7, 2, 3]], threads=2), [single[k] for k in (7, 2, 3)])


@pytest.mark.compiled
def test_no_problem_is_made_until_one_is_asked_for():
    batch = cfbench.Batch.from_channels(H, gains=GAINS)
    cfbench.solve(batch)
    assert (batch.h.shape, len(batch[2:].gains), batch.users) == (H.shape, 7, 11)
    assert sum(each is not None for each in batch._store.problems._built) == 2
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(batch)).problems[4].h, H[4])


def test_a_keyword_may_have_a_value_for_each_drop():
    pilots = np.random.default_rng(0).integers(3, size=(9, 11))
    batch = cfbench.Batch.from_gains(GAINS, antennas=2, pilots=pilots, pilot_length=3)
    single = [
        cfbench.Problem.from_gains(gains, antennas=2, pilots=own, pilot_length=3)
        for gains, own in zip(GAINS, pilots, strict=True)
    ]
    assert_same(cfbench.solve(batch, threads=2), list(map(cfbench.solve, single)))
    assert batch.value(batch.pmax_mw).shape == (9,)


def test_bad_input_is_named_with_its_drop():
    broken = H.copy()
    broken[5, ..., 3] = 0
    with pytest.raises(ValueError, match="drop 5: .*user 3"):
        cfbench.solve(cfbench.Batch.from_channels(broken))
    broken[6, 0, 0, 0] = np.nan
    for arguments, words in (
        ({"h": broken}, r"h\[6, 0, 0, 0\]"),
        ({"h": H, "gains": -GAINS}, r"gains\[0, 0, 0\]"),
        ({"h": H, "gains": GAINS[:2]}, "gains covers 2 drops"),
        ({"h": H[0, 0]}, r"\(drop, AP, antenna, user\)"),
        ({"h": H, "sceme": "fixed"}, "did you mean 'scheme'"),
    ):
        with pytest.raises(ValueError, match=words):
            cfbench.Batch.from_channels(**arguments)
    with pytest.raises(ValueError, match="threads is for built-in solvers"):
        cfbench.solve(cfbench.Batch.from_channels(H), lambda p: p.pmax_mw, threads=2)
