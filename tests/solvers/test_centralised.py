"""The downlink with centralised MMSE precoding, against the precoders written out."""

import numpy as np
import pytest
from support import channels, problem

import cfbench

NOISE_MW = 10**-9.4


def written_out(estimates, errors, candidates):
    """Return the signal, the interference (stream, user) and the shares."""
    count, aps, antennas, users = estimates.shape
    flat = estimates.reshape(count, -1, users)
    variances = errors.repeat(antennas, axis=0)
    w = np.zeros(flat.shape, complex)
    for user in range(users):
        rows = candidates[:, user].repeat(antennas)
        own = flat[:, rows]
        total = 100 * own @ own.conj().swapaxes(1, 2)
        total += np.diag(100 * variances[rows].sum(axis=1) + NOISE_MW)
        w[:, rows, user] = np.linalg.solve(total, own[..., [user]])[..., 0]
    w /= np.sqrt((abs(w) ** 2).sum(axis=1).mean(axis=0))
    sent = (abs(w) ** 2).mean(axis=0)
    heard = w.conj().swapaxes(1, 2) @ flat
    signal = abs(heard.mean(axis=0).diagonal()) ** 2
    interference = (abs(heard) ** 2).mean(axis=0) + sent.T @ variances - np.diag(signal)
    return signal, interference.clip(0), sent.reshape(aps, antennas, users).sum(axis=1)


@pytest.mark.parametrize("objective", ["max-min", "product-sinr"])
@pytest.mark.parametrize("is_known", [True, False])
def test_it_is_the_problem_of_shared_limits_for_those_precoders(is_known, objective):
    h, gains = channels(0)
    drawn = h[None] if is_known else np.stack([h, h * [1, 1j, 2, 1], h.conj()])
    errors = gains / 9 * (not is_known)
    more = {"objective": objective, "weights": [1, 2, 1, 3]}
    uplink = (
        problem(**more)
        if is_known
        else cfbench.Problem.from_estimates(
            drawn, errors, gains, candidates=3, pilot_length=4, **more
        )
    )
    ours = uplink.downlink([20, 21, 22, 23, 24], "mmse")
    signal, interference, shares = written_out(drawn, errors, ours.candidates)
    theirs = cfbench.Problem.from_coefficients(
        signal, interference, NOISE_MW, shares=shares, ap_pmax_dbm=[20, 21, 22, 23, 24], **more
    )
    np.testing.assert_allclose(ours.shares, shares, atol=1e-9)
    best = cfbench.solve(ours)
    assert (ours.link, best.status, best.powers_mw.shape) == ("downlink", "optimal", (4,))
    assert best.value == pytest.approx(cfbench.solve(theirs).value, rel=1e-5)
    np.testing.assert_array_equal(best.clusters, uplink.candidates)


def test_rows_say_downlink_and_its_baselines_keep_the_limits():
    options = {"set": {"aps": 9, "users": 5}, "realizations": 20, "candidates": "dcc", "drops": 2}
    rules = "fractional,proportional-share,equal-share,policy-iteration"
    rows = cfbench.compare("textbook", rules, precoding="mmse", **options)
    assert ({*rows.link}, {*rows.scheme}) == ({"downlink"}, {"downlink"})
    assert rows.status.tolist() == ["feasible", "feasible", "feasible", "optimal"] * 2


def test_the_fractional_rule_is_the_textbooks():
    posed = problem().downlink(precoding="mmse")
    gains, largest = (posed.gains * posed.candidates).sum(axis=0), posed.shares.max(axis=0)
    loads = [(gains[own] ** -0.5 * largest[own] ** 0.5).sum() for own in posed.candidates]
    busiest = [max(np.array(loads)[own]) for own in posed.candidates.T]
    expected = 10**2.3 * gains**-0.5 * largest**-0.5 / busiest
    np.testing.assert_allclose(cfbench.solve(posed, "fractional").powers_mw, expected)


def test_replace_keeps_the_precoders_only_while_they_hold():
    posed = problem().downlink(precoding="mmse")
    assert posed.replace(objective="sum-se", ap_pmax_dbm=5).shares is posed.shares
    assert not np.allclose(posed.replace(pmax_dbm=-20).shares, posed.shares)
    assert posed.replace(precoding="local").precoding == "local"
    with pytest.raises(ValueError, match="MMSE precoding cannot be combined with max_load"):
        posed.replace(max_load=2)


def test_a_batch_with_given_clusters_keeps_the_precoders_on_known_channels():
    posed = problem().downlink(precoding="mmse")
    best = cfbench.solve(posed)
    value = cfbench.Batch([posed]).value(best.powers_mw[None], best.clusters[None])
    assert value.tolist() == pytest.approx([best.value])


def test_it_is_a_downlink_without_what_only_local_precoding_has():
    posed = next(cfbench.load_problems("small", precoding="mmse"))
    assert isinstance(posed, cfbench.Downlink)
    assert isinstance(posed, cfbench.Problem)
    with pytest.raises(cfbench.Unsupported, match="coefficients, which belongs to local precoding"):
        posed.coefficients()
