"""A batch gives each problem's own SINRs, in NumPy and in PyTorch, with their gradients."""

import pickle

import numpy as np
import pytest
from support import problem

import cfbench

KINDS = {
    "channels": {"weights": np.arange(1.0, 7)},
    "add-ap": {"scheme": "add-ap", "candidates": "within:15"},
    "lsfd": {"combining": "lsfd", "max_cluster": 2},
    "mmse": {"combining": "mmse"},
    "statistical": {"pilot_length": 2, "candidates": "dcc", "weights": np.arange(1.0, 7)},
    "no shared pilots": {"pilot_length": 6, "combining": "lsfd"},
    "covariances": {"pilot_length": 2, "set": {"scattering_deg": 10}, "combining": "lsfd"},
    "local-mmse": {"local_combiner": "local-mmse", "realizations": 9, "combining": "lsfd"},
}
for kind in ("channels", "statistical", "covariances", "local-mmse"):
    KINDS[f"{kind} downlink"] = KINDS[kind] | {"link": "downlink", "combining": None}


def batch_and_powers(kind):
    batch = cfbench.Batch(cfbench.load_problems("small", drops=4, **KINDS[kind]))
    rng = np.random.default_rng(0)
    if batch.link == "downlink":
        return batch, rng.uniform(1, 30, batch.gains.shape) * batch.candidates
    return batch, rng.uniform(1, 100, (4, 6))


@pytest.mark.parametrize("kind", KINDS)
def test_a_batch_gives_the_certificates_values(kind):
    batch, powers = batch_and_powers(kind)
    expected = [cfbench.certify(*pair) for pair in zip(batch.problems, powers, strict=True)]
    np.testing.assert_allclose(batch.user_sinr(powers), [each.user_sinr for each in expected], 1e-9)
    single = batch[[2, 0]].value(powers[[2, 0]].astype(np.float32))
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, [expected[2].achieved, expected[0].achieved], 1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_gradients_flow_through_the_choice_of_clusters_and_weights(kind):
    torch = pytest.importorskip("torch")
    batch, powers = batch_and_powers(kind)
    tensor = torch.tensor(powers, requires_grad=True)
    batch.user_sinr(tensor).log().sum().backward()
    step = 1e-6 * powers * np.random.default_rng(1).standard_normal(powers.shape)
    ahead, behind = (np.log(batch.user_sinr(powers + each)).sum() for each in (step, -step))
    assert (tensor.grad.numpy() * step).sum() == pytest.approx((ahead - behind) / 2, rel=1e-4)
    assert batch.value(tensor.float()).dtype == torch.float32


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "downlink" not in kind])
def test_the_terms_for_each_ap_give_the_sinr(kind):
    posed = batch_and_powers(kind)[0].problems[0]
    best = cfbench.solve(posed)
    w = best.clusters if best.combining_weights is None else best.combining_weights
    (a, c, d, v), p, w = posed.terms(), best.powers_mw, w.reshape(-1, 6)
    a, v, c, d = a.reshape(-1, 6), v.reshape(-1, 6), c.reshape(-1, 6, 6), d.reshape(-1, 6, 6)
    heard = abs(np.einsum("rn,rni->ni", w.conj() * 1, c)) ** 2 + np.einsum(
        "rn,rni->ni", abs(w) ** 2, d
    )
    sinr = p * abs((w.conj() * a).sum(0)) ** 2 / (heard @ p + (abs(w) ** 2 * v).sum(0))
    np.testing.assert_allclose(sinr, best.sinr * posed.weights, 1e-8)


def test_a_large_batch_is_computed_in_pieces_and_given_clusters_count():
    batch = cfbench.Batch(cfbench.load_problems("small", drops=300))
    found = batch.user_sinr(batch.pmax_mw, batch.candidates)
    last = batch.problems[-1]
    np.testing.assert_allclose(found[-1], last.user_sinr(last.pmax_mw, last.candidates))


def test_problems_that_differ_do_not_make_a_batch():
    with pytest.raises(ValueError, match="one shape"):
        cfbench.Batch([problem(), problem(users=3)])


def test_a_batched_solver_shares_its_time_and_is_marked():
    @cfbench.batched
    def counting(batch):
        return batch.pmax_mw * len(batch) / 100

    rows = cfbench.compare("small", [counting, "full-power"], drops=7, scheme="fixed,add-ap")
    own = rows[rows.solver == "counting"]
    assert rows.batched.tolist() == [True, False] * 14
    assert {each[0] for each in own.powers_mw} == {70}
    assert own.seconds.nunique() == 2
    assert "s*" in cfbench.table(rows)


def test_a_cap_that_binds_in_only_some_drops_leaves_them_one_batch():
    options = {"candidates": "within:10", "max_cluster": 2, "pilot_length": 2, "set": {"users": 2}}
    problems = list(cfbench.load_problems("small", drops=8, **options))
    assert len({each.candidates.sum(axis=0).max() > 2 for each in problems}) == 2
    batch = cfbench.Batch(problems)
    expected = [each.user_sinr(each.pmax_mw) for each in problems]
    np.testing.assert_allclose(batch.user_sinr(batch.pmax_mw), expected)


def test_autocast_and_inference_mode_do_no_harm():
    torch = pytest.importorskip("torch")
    batch, powers = batch_and_powers("statistical downlink")
    tensor = torch.tensor(powers, dtype=torch.float32)
    with torch.inference_mode(), torch.autocast("cpu", torch.float16):
        found = batch.user_sinr(tensor)
    np.testing.assert_allclose(found, batch.user_sinr(powers), rtol=1e-4)
    batch.value(tensor.requires_grad_()).sum().backward()
    assert tensor.grad.any()


def test_a_batch_that_has_met_tensors_can_be_pickled():
    torch = pytest.importorskip("torch")
    batch, powers = batch_and_powers("channels")
    expected = batch.value(torch.tensor(powers))
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(batch[1:])).value(powers[1:]), expected[1:]
    )


@pytest.mark.parametrize("objective", ["product-sinr", "proportional-fair"])
def test_a_power_of_0_leaves_the_gradient_finite(objective):
    torch = pytest.importorskip("torch")
    powers = torch.tensor([[0.0, 1, 2, 3]], requires_grad=True)
    cfbench.Batch([problem(objective=objective)]).value(powers).sum().backward()
    assert powers.grad.isfinite().all()


def test_a_batched_solver_may_return_a_list_of_tensors_with_gradients():
    torch = pytest.importorskip("torch")
    solver = cfbench.batched(lambda batch: list(torch.tensor(batch.pmax_mw, requires_grad=True)))
    assert cfbench.solve(problem(), solver).sinr == cfbench.solve(problem(), "full-power").sinr
