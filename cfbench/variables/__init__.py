"""The kinds of variable that a `Design` can have, one to a file.

Examples:
    >>> from cfbench.variables import Phase, Power
    >>> variables = {"phases": Phase(32), "powers": Power(6, 100)}
"""

from .choice import Choice
from .complex import Complex
from .phase import Phase
from .power import Power
from .real import Real

__all__ = ["Choice", "Complex", "Phase", "Power", "Real"]
