"""Certified max-min power control and AP clustering for cell-free networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .basics.errors import Unsupported
from .kinds import certify
from .networks.network import Network
from .problems.downlink import Downlink
from .problems.solution import Solution
from .problems.uplink import Problem
from .solving.calling import solve

if TYPE_CHECKING:
    from .paper.reproduction import reproduce
    from .reports.drawings import plot_convergence, plot_network
    from .reports.page import report
    from .runs.campaign import compare
    from .runs.checking import check
    from .runs.exporting import export
    from .runs.scoring import score
    from .runs.storage.store import load_results
    from .sources.inspection import inspect
    from .sources.loading import load_networks, load_problems

__all__ = [
    "Downlink",
    "Network",
    "Problem",
    "Solution",
    "Unsupported",
    "certify",
    "check",
    "compare",
    "export",
    "inspect",
    "load_networks",
    "load_problems",
    "load_results",
    "plot_convergence",
    "plot_network",
    "report",
    "reproduce",
    "score",
    "solve",
]

# These bring in pandas, pyarrow or matplotlib, so each is imported when it is first used.
_LAZY = {
    "check": "runs.checking",
    "compare": "runs.campaign",
    "export": "runs.exporting",
    "inspect": "sources.inspection",
    "load_networks": "sources.loading",
    "load_problems": "sources.loading",
    "load_results": "runs.storage.store",
    "plot_convergence": "reports.drawings",
    "plot_network": "reports.drawings",
    "report": "reports.page",
    "reproduce": "paper.reproduction",
    "score": "runs.scoring",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
