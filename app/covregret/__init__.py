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
    from covregret.contract.replies import Bounds, Estimate, Report, SaaReply
    from covregret.functions import bounds, from_archive, from_problem, saa
    from covregret.problems.distributions import Discrete, Lognormal, Normal, StudentT, Uniform
    from covregret.problems.kinds import General, Knapsack, Portfolio, ShortestPath, Transportation

__version__ = "0.1.0"

__all__ = [
    "Bounds",
    "BusyError",
    "ConflictError",
    "CovregretError",
    "Discrete",
    "Estimate",
    "ForbiddenError",
    "General",
    "InfeasibleError",
    "InvalidInputError",
    "Knapsack",
    "Lognormal",
    "MalformedError",
    "Normal",
    "NotConvexError",
    "NotFoundError",
    "Portfolio",
    "Report",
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
    "from_archive",
    "from_problem",
    "saa",
]

_HOMES = ("contract.replies", "problems.kinds", "problems.distributions", "functions")


def __getattr__(name: str) -> Any:
    """Loads NumPy and the solvers on first use, so that the command line starts quickly."""
    for home in _HOMES if name in __all__ else ():
        if (found := getattr(import_module(f"covregret.{home}"), name, None)) is not None:
            globals()[name] = found
            return found
    raise AttributeError(f"module 'covregret' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
