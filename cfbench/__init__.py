"""Certified power control and AP clustering for cell-free networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import Unsupported
from .models.network import Network
from .plugins.calling import solve
from .problems.catalogue import certify
from .problems.certificate import Certificate
from .problems.downlink.problem import Downlink
from .problems.solution import Multipliers, Solution
from .problems.uplink.problem import Problem

if TYPE_CHECKING:
    from .reports.drawings import plot_convergence, plot_network
    from .reports.page import report
    from .reports.paper.reproduction import reproduce
    from .runs.campaign import compare
    from .runs.check import check
    from .runs.export import export
    from .runs.score import score
    from .runs.storage.store import load_results
    from .studies.inspection import inspect
    from .studies.loading import load_networks, load_problems

__version__ = "0.2.0"
__all__ = [
    "Certificate",
    "Downlink",
    "Multipliers",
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
    "check": "runs.check",
    "compare": "runs.campaign",
    "export": "runs.export",
    "inspect": "studies.inspection",
    "load_networks": "studies.loading",
    "load_problems": "studies.loading",
    "load_results": "runs.storage.store",
    "plot_convergence": "reports.drawings",
    "plot_network": "reports.drawings",
    "report": "reports.page",
    "reproduce": "reports.paper.reproduction",
    "score": "runs.score",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
