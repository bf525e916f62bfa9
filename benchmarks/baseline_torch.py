"""The sum SE as an expert would write it in PyTorch, beside `Batch.value`."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

import cfbench

from .baseline import estimates

Sinr = Callable[[Any, Any, Any], Any]  # of the drops' indices, the powers, and any clusters
Step = Callable[[int], float]
_DROPS = 256
_CHOSEN = 64


def _tensor(arrays: Any) -> Any:
    array = np.array(arrays)
    single = np.complex64 if array.dtype.kind == "c" else np.float32
    return import_module("torch").from_numpy(array.astype(single))


def _statistics(networks: list[cfbench.Network]) -> list[Any]:
    """Return β and γ over the noise (drop, AP, user), and who shares a pilot (drop, user, user)."""
    beta, gamma, shared = map(_tensor, zip(*map(estimates, networks), strict=True))
    return [beta, gamma, shared]


def fixed_uplink(problems: list[Any], _: Any) -> Sinr:
    z, sigma = map(_tensor, zip(*(p.affine(p.candidates) for p in problems), strict=True))
    return lambda i, p, _: p / ((z[i] @ p[..., None])[..., 0] + sigma[i])


def downlink(_: Any, networks: list[cfbench.Network]) -> Sinr:
    beta, gamma, shared = _statistics(networks)
    roots = gamma.sqrt()

    def sinr(i: Any, p: Any, _: Any) -> Any:
        coherent = ((p + 1e-30).sqrt().mT @ roots[i]) ** 2
        own = coherent.diagonal(dim1=1, dim2=2)
        spread = (p.sum(2)[:, None] @ beta[i])[:, 0]
        return own / ((coherent * shared[i]).sum(1) + spread + 1)

    return sinr


def lsfd(_: Any, networks: list[cfbench.Network]) -> Sinr:
    torch = import_module("torch")
    beta, gamma, shared = _statistics(networks)
    aps = torch.topk(beta, 5, dim=1).indices.mT  # (drop, user, rank)
    drops = torch.arange(len(beta))[:, None, None]
    roots = gamma.sqrt()[drops, aps]  # (drop, user, rank, other)
    own = roots.diagonal(dim1=1, dim2=3).mT.contiguous()
    leaks = roots * shared[:, :, None]

    def sinr(i: Any, p: Any, _: Any) -> Any:
        heard = (beta[i] @ p[..., None])[..., 0] + 1
        diagonal = heard.gather(1, aps[i].flatten(1)).view(len(i), -1, 5)
        c = leaks[i]
        q = (c * p[:, None, None]) @ c.mT + torch.diag_embed(diagonal)
        return p * (own[i] * torch.linalg.solve(q, own[i])).sum(2)

    return sinr


def known_clusters(problems: list[Any], _: Any) -> Sinr:
    """Return the SINR function of MRC on known channels, for clusters that the policy gives."""
    h = _tensor([p.h / np.sqrt(p.noise_mw) for p in problems])

    def sinr(i: Any, p: Any, clusters: Any) -> Any:
        own = h[i]
        g = (own * clusters[:, :, None]).flatten(1, 2)
        products = g.mH @ own.flatten(1, 2)
        heard = (products.real**2 + products.imag**2) * p[:, None]
        signal = heard.diagonal(dim1=1, dim2=2)
        return signal / (heard.sum(2) - signal + products.diagonal(dim1=1, dim2=2).real)

    return sinr


def best_clusters(problems: list[Any], _: Any) -> Sinr:
    """Return the SINR function in which each user takes its best cluster, from listed rows."""

    def rows(problem: cfbench.Problem) -> list[Any]:
        menus = np.array([problem.menu(n) for n in range(problem.users)]).transpose(1, 2, 0)
        return [np.stack(each, 1) for each in zip(*map(problem.affine, menus), strict=True)]

    z, sigma = map(_tensor, zip(*map(rows, problems), strict=True))

    def sinr(i: Any, p: Any, _: Any) -> Any:
        heard = (z[i].flatten(1, 2) @ p[..., None]).view(sigma[i].shape) + sigma[i]
        return p / heard.amin(2)

    return sinr


_FIXED = {"scheme": "fixed"}
CASES: dict[str, tuple[Callable[..., Sinr], str, dict[str, Any]]] = {
    "uplink, 5 candidates": (fixed_uplink, "textbook", _FIXED | {"candidates": 5}),
    "uplink, all APs": (fixed_uplink, "textbook", _FIXED | {"candidates": 100}),
    "downlink, 5 candidates": (downlink, "textbook", {"link": "downlink", "candidates": 5}),
    "downlink, all APs": (downlink, "textbook", {"link": "downlink", "candidates": 100}),
    "LSFD": (lsfd, "textbook", _FIXED | {"candidates": 5, "combining": "lsfd"}),
    "known channels": (fixed_uplink, "large", _FIXED),
    "given clusters": (known_clusters, "large", {"scheme": "exhaustive"}),
    "best clusters": (best_clusters, "textbook", {"scheme": "exhaustive", "candidates": 5}),
}


def steps(case: str) -> tuple[Step, Step]:
    """Return a training step by hand, and one with `Batch`.

    Each takes a seed, and returns the mean sum SE.
    """
    torch = import_module("torch")
    torch.set_num_threads(1)
    build, scenario, options = CASES[case]
    problems: Any = list(
        cfbench.load_problems(scenario, drops=_DROPS, objective="sum-se", **options)
    )
    by_hand = build(problems, list(cfbench.load_networks(scenario, drops=_DROPS)))
    batch = cfbench.Batch(problems)
    links = _tensor(batch.candidates)
    powers = links * 5 if batch.link == "downlink" else _tensor(batch.pmax_mw) / 2
    chosen = [torch.randperm(_DROPS, generator=torch.manual_seed(k))[:_CHOSEN] for k in range(8)]
    inputs = [(i, powers[i], links[i] if build is known_clusters else None) for i in chosen]

    def stepping(value: Sinr) -> Step:
        def step(seed: int) -> float:
            indices, start, clusters = inputs[seed % len(inputs)]
            mean = value(indices, start.detach().requires_grad_(), clusters).mean()
            mean.backward()
            return float(mean.detach())

        return step

    return (
        stepping(lambda i, p, clusters: torch.log2(1 + by_hand(i, p, clusters)).sum(1)),
        stepping(lambda i, p, clusters: batch[i].value(p, clusters)),
    )
