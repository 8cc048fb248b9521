"""What does uncertainty in my costs cost me? The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from covregret.errors import (
    BusyError,
    ConflictError,
    CovregretError,
    ForbiddenError,
    InfeasibleError,
    InvalidInputError,
    MalformedError,
    NotConvexError,
    NotFoundError,
    ShapeMismatchError,
    SolverFailedError,
    TimeLimitError,
    TooLargeError,
    UnauthorizedError,
    UnavailableError,
    UnboundedError,
    UnsupportedError,
)

if TYPE_CHECKING:
    from covregret.client.clients import AsyncClient, Client
    from covregret.contract.monitors import Monitor, MonitorList, MonitorRows
    from covregret.contract.replies import (
        Bounds,
        Comparison,
        DemandReport,
        Estimate,
        Inspection,
        Report,
        Rolling,
        SaaReply,
    )
    from covregret.functions import bounds, compare, from_archive, from_demand, from_problem, inspect, rolling, saa
    from covregret.problems.distributions import Discrete, Lognormal, Normal, StudentT, Uniform
    from covregret.problems.kinds import General, Knapsack, Portfolio, ShortestPath, Transportation
    from covregret.problems.two_stage import Newsvendor

__version__ = "0.1.0"

__all__ = [
    "AsyncClient",
    "Bounds",
    "BusyError",
    "Client",
    "Comparison",
    "ConflictError",
    "CovregretError",
    "DemandReport",
    "Discrete",
    "Estimate",
    "ForbiddenError",
    "General",
    "InfeasibleError",
    "Inspection",
    "InvalidInputError",
    "Knapsack",
    "Lognormal",
    "MalformedError",
    "Monitor",
    "MonitorList",
    "MonitorRows",
    "Newsvendor",
    "Normal",
    "NotConvexError",
    "NotFoundError",
    "Portfolio",
    "Report",
    "Rolling",
    "SaaReply",
    "ShapeMismatchError",
    "ShortestPath",
    "SolverFailedError",
    "StudentT",
    "TimeLimitError",
    "TooLargeError",
    "Transportation",
    "UnauthorizedError",
    "UnavailableError",
    "UnboundedError",
    "Uniform",
    "UnsupportedError",
    "bounds",
    "compare",
    "from_archive",
    "from_demand",
    "from_problem",
    "inspect",
    "rolling",
    "saa",
]

_HOMES = (
    "contract.replies",
    "problems.kinds",
    "problems.distributions",
    "problems.two_stage",
    "contract.monitors",
    "functions",
    "client.clients",
)


def __getattr__(name: str) -> Any:
    """Loads NumPy and the solvers on first use, so that the command line starts quickly."""
    for home in _HOMES if name in __all__ else ():
        if (found := getattr(import_module(f"covregret.{home}"), name, None)) is not None:
            globals()[name] = found
            return found
    raise AttributeError(f"module 'covregret' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
