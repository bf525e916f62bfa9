"""Certified power control and AP clustering for cell-free networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import variables as variables
from .answers.certify import certify
from .certificates.certificate import Certificate
from .core.errors import Unsupported
from .models.network import Network
from .plugins.calling import solve
from .problems.posing.design import Design
from .problems.posing.downlink import Downlink
from .problems.posing.uplink import Problem
from .problems.solution import Multipliers, Solution

if TYPE_CHECKING:
    from .batches.batch import Batch, batched
    from .reports.drawings import plot_convergence, plot_network
    from .reports.figures import plot_cdf, plot_profile, plot_se_cdf, plot_sweep, plot_tradeoff
    from .reports.page import report
    from .reports.paper.reproduction import reproduce
    from .reports.tables import table
    from .runs.campaign import compare
    from .runs.check import check
    from .runs.export import export
    from .runs.score import score
    from .runs.storage.store import load_results
    from .studies.inspection import inspect
    from .studies.loading import load_networks, load_problems

__version__ = "0.3.0"
__all__ = [
    "Batch",
    "Certificate",
    "Design",
    "Downlink",
    "Multipliers",
    "Network",
    "Problem",
    "Solution",
    "Unsupported",
    "batched",
    "certify",
    "check",
    "compare",
    "export",
    "inspect",
    "load_networks",
    "load_problems",
    "load_results",
    "plot_cdf",
    "plot_convergence",
    "plot_network",
    "plot_profile",
    "plot_se_cdf",
    "plot_sweep",
    "plot_tradeoff",
    "report",
    "reproduce",
    "score",
    "solve",
    "table",
]

# These bring in pandas, pyarrow or matplotlib, so each is imported when it is first used.
_LAZY = {
    "Batch": "batches.batch",
    "batched": "batches.batch",
    "plot_cdf": "reports.figures",
    "plot_profile": "reports.figures",
    "plot_se_cdf": "reports.figures",
    "plot_sweep": "reports.figures",
    "plot_tradeoff": "reports.figures",
    "table": "reports.tables",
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
    return [*__all__, "__version__", "variables"]
