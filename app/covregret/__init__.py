"""What does uncertainty in my costs cost me? The names in `__all__` are the public API."""

import ast
from importlib import import_module
from pathlib import Path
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
    from covregret.analysis.reporting.report import Report
    from covregret.client.clients import AsyncClient, Client
    from covregret.client.jobs import Job
    from covregret.functions import (
        bounds,
        compare,
        forecast_value,
        from_archive,
        from_demand,
        from_problem,
        from_taken,
        inspect,
        rolling,
        saa,
        two_stage,
    )
    from covregret.monitors.contract import Monitor, MonitorList, MonitorRows
    from covregret.presentation.estimate import Estimate
    from covregret.problems.distributions import Discrete, Lognormal, Normal, StudentT, Uniform
    from covregret.problems.kinds.general import General
    from covregret.problems.kinds.knapsack import Knapsack
    from covregret.problems.kinds.networks import ShortestPath, Transportation
    from covregret.problems.kinds.newsvendor import Newsvendor
    from covregret.problems.kinds.portfolio import Portfolio
    from covregret.problems.kinds.sourcing import Sourcing
    from covregret.problems.kinds.storage import Storage
    from covregret.problems.references import Column
    from covregret.questions.bounds.reply import Bounds
    from covregret.questions.compare.reply import Comparison
    from covregret.questions.demand.reply import DemandReport
    from covregret.questions.forecast_value.reply import ForecastValue
    from covregret.questions.inspect import Inspection
    from covregret.questions.rolling.reply import Rolling
    from covregret.questions.saa.reply import SaaReply
    from covregret.questions.taken.reply import TakenReport
    from covregret.questions.two_stage.reply import TwoStageReport

__version__ = "0.1.0"

__all__ = [
    "AsyncClient",
    "Bounds",
    "BusyError",
    "Client",
    "Column",
    "Comparison",
    "ConflictError",
    "CovregretError",
    "DemandReport",
    "Discrete",
    "Estimate",
    "ForbiddenError",
    "ForecastValue",
    "General",
    "InfeasibleError",
    "Inspection",
    "InvalidInputError",
    "Job",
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
    "Sourcing",
    "Storage",
    "StudentT",
    "TakenReport",
    "TimeLimitError",
    "TooLargeError",
    "Transportation",
    "TwoStageReport",
    "UnauthorizedError",
    "UnavailableError",
    "UnboundedError",
    "Uniform",
    "UnsupportedError",
    "bounds",
    "compare",
    "forecast_value",
    "from_archive",
    "from_demand",
    "from_problem",
    "from_taken",
    "inspect",
    "rolling",
    "saa",
    "two_stage",
]


def _home(name: str) -> str | None:
    """The module that a public name comes from, as the imports at the top of this file give it."""
    for node in ast.walk(ast.parse(Path(__file__).read_bytes())):
        if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
            return node.module
    return None


def __getattr__(name: str) -> Any:
    """Loads NumPy and the solvers on first use, so that the command line starts quickly."""
    if name not in __all__ or (home := _home(name)) is None:
        raise AttributeError(f"module 'covregret' has no attribute {name!r}")
    globals()[name] = getattr(import_module(home), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
