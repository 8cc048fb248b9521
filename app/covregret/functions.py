"""The Python door. Each function's keyword arguments are the fields of its request."""

from collections.abc import Callable
from inspect import Parameter, getdoc, signature
from typing import Any, TypeVar

from covregret.analyses.analysis import Analysis
from covregret.analyses.archive import ARCHIVE
from covregret.analyses.bounds import BOUNDS
from covregret.analyses.compare import COMPARE
from covregret.analyses.demand import DEMAND
from covregret.analyses.inspect import INSPECT
from covregret.analyses.problem import PROBLEM
from covregret.analyses.rolling import ROLLING
from covregret.analyses.saa import SAA
from covregret.contract.replies import Bounds, Comparison, DemandReport, Inspection, Report, Rolling, SaaReply

Function = TypeVar("Function", bound=Callable[..., Any])

#: Every analysis, by the name of its function.
ANALYSES: dict[str, Analysis[Any, Any]] = {}


def _door_to(analysis: Analysis[Any, Any]) -> Callable[[Function], Function]:
    """Lists the request's fields in the function's signature and help."""

    def describe(function: Function) -> Function:
        ANALYSES[function.__name__] = analysis
        fields, written = analysis.request.model_fields, signature(function)
        named = [parameter for parameter in written.parameters.values() if parameter.name in fields]
        keywords = [
            Parameter(
                name,
                Parameter.KEYWORD_ONLY,
                default=Parameter.empty if field.is_required() else field.default,
            )
            for name, field in fields.items()
            if name not in written.parameters
        ]
        function.__signature__ = written.replace(parameters=named + keywords)  # type: ignore[attr-defined]
        lines = [f"{parameter.name}: {fields[parameter.name].description}" for parameter in named + keywords]
        function.__doc__ = "\n".join([getdoc(function) or "", "", *lines])
        return function

    return describe


@_door_to(ARCHIVE)
def from_archive(costs: Any = None, decisions: Any = None, **fields: Any) -> Report:
    """Regret from n x d logged costs and the n x d decisions that were best for them."""
    return ARCHIVE.answer({"costs": costs, "decisions": decisions, **fields})


@_door_to(PROBLEM)
def from_problem(problem: Any, costs: Any = None, **fields: Any) -> Report:
    """Regret from a problem, and either n x d costs or their distribution."""
    return PROBLEM.answer({"problem": problem, "costs": costs, **fields})


@_door_to(SAA)
def saa(problem: Any, costs: Any = None, **fields: Any) -> SaaReply:
    """Regret by sample average approximation through cvxpy, beside covregret's own answer."""
    return SAA.answer({"problem": problem, "costs": costs, **fields})


@_door_to(COMPARE)
def compare(costs: Any, policies: Any, **fields: Any) -> Comparison:
    """Which policy or forecast decides best on n x d costs."""
    return COMPARE.answer({"costs": costs, "policies": policies, **fields})


@_door_to(ROLLING)
def rolling(costs: Any, **fields: Any) -> Rolling:
    """Each window's predicted regret, against what the next row realised."""
    return ROLLING.answer({"costs": costs, **fields})


@_door_to(DEMAND)
def from_demand(demand: Any, problem: Any, **fields: Any) -> DemandReport:
    """What not knowing n x d demand costs, the best fixed order, and how the real orders did."""
    return DEMAND.answer({"demand": demand, "problem": problem, **fields})


@_door_to(BOUNDS)
def bounds(costs: Any = None, **fields: Any) -> Bounds:
    """What holds before any solve, from n x d costs or their distribution, and how many rows are needed."""
    return BOUNDS.answer({"costs": costs, **fields})


@_door_to(INSPECT)
def inspect(costs: Any, **fields: Any) -> Inspection:
    """How one table is understood: its size, its names, its means and its gaps."""
    return INSPECT.answer({"costs": costs, **fields})
