"""The closed forms of local zero-forcing, against a simulation of its combiners."""

import numpy as np
import pytest
from support import channels

import cfbench

pytestmark = pytest.mark.plain

ANTENNAS = 6
PILOTS = np.array([0, 1, 2, 0, 1])
PILOT_MW = np.array([100, 50, 20, 10, 100])
GAINS = channels(4, aps=3, users=5)[1] / 100
COMMON = {"candidates": 3, "pilots": PILOTS, "pilot_length": 3}


def posed(combiner, **more):
    more = {"antennas": ANTENNAS, "pilot_dbm": 10 * np.log10(PILOT_MW), **COMMON} | more
    return cfbench.Problem.from_gains(GAINS, local_combiner=combiner, **more)


def nulled_pilots(gains, share):
    pilots, held = [], 0
    for user in np.argsort(-gains):
        if held < share * gains.sum() and PILOTS[user] not in pilots:
            pilots.append(PILOTS[user])
        held += gains[user]
    return pilots


def simulated(share, count=40_000, **more):
    rng, noise_mw = np.random.default_rng(0), 10**-9.4
    draw = lambda *shape: rng.standard_normal((count, *shape, 2)) @ [1, 1j] / 2**0.5  # noqa: E731
    moments = []
    for gains in GAINS:
        h = draw(ANTENNAS, 5) * np.sqrt(gains)
        sent = np.sqrt(3 * PILOT_MW)[:, None] * (PILOTS[:, None] == np.arange(3))
        heard = h @ sent + draw(ANTENNAS, 3) * noise_mw**0.5
        combiners = heard.copy()
        strong = [0, 1, 2] if share is None else nulled_pilots(gains, share)
        combiners[..., strong] = np.linalg.pinv(heard[..., strong]).conj().swapaxes(1, 2)
        g = combiners[..., PILOTS]
        products = g.conj().swapaxes(1, 2) @ h
        moments.append(
            (products.mean(0), (abs(products) ** 2).mean(0), (abs(g) ** 2).sum(1).mean(0))
        )
    return cfbench.Problem.from_moments(
        *map(np.array, zip(*moments, strict=True)), gains=GAINS, **COMMON | more
    )


@pytest.mark.slow
@pytest.mark.parametrize("share", [None, 0.95, 0.6])
def test_both_links_agree_with_a_simulation(share):
    more = {} if share is None else {"zf_share": share}
    ours, theirs = posed("partial-zf" if share else "zf", **more), simulated(share)
    powers = np.array([100, 30, 70, 5, 50.0])
    one, other = (each.replace(combining="lsfd").user_sinr(powers) for each in (ours, theirs))
    np.testing.assert_allclose(one, other, rtol=0.02)
    links = np.outer([1, 0.3, 0.6], powers) / 2
    np.testing.assert_allclose(*(p.downlink().user_sinr(links) for p in (ours, theirs)), rtol=0.02)


@pytest.mark.parametrize("more", [{}, {"combining": "lsfd"}, {"max_load": 3}, {"link": "downlink"}])
def test_its_optimum_is_proven_and_a_batch_gives_its_sinrs(more):
    problem = posed("partial-zf", **{k: v for k, v in more.items() if k != "link"})
    problem = problem.downlink() if "link" in more else problem
    best = cfbench.solve(problem)
    assert 0 <= cfbench.certify(problem, best).gap < 1e-6
    value = cfbench.Batch([problem]).value(best.powers_mw[None], best.clusters[None])
    assert value == pytest.approx([best.value])


def test_one_antenna_leaves_maximum_ratio():
    one, other = (cfbench.solve(posed(name, antennas=1)) for name in ("partial-zf", "mr"))
    assert one.value == pytest.approx(other.value)


def test_what_has_no_closed_form_names_the_option_that_works():
    with pytest.raises(ValueError, match="more than 3 antennas .* use partial-zf"):
        posed("zf", antennas=3)
    with pytest.raises(ValueError, match="correlated fading, use local-mmse"):
        cfbench.Problem.from_covariances(
            GAINS[..., None, None] * np.eye(4), local_combiner="zf", **COMMON
        )
    with pytest.raises(ValueError, match="zf_share"):
        posed("partial-zf", zf_share=0)
