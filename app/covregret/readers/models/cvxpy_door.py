"""Tells a cvxpy problem from any other without importing cvxpy, which is slow to load."""

import sys
from typing import Any, Protocol


class CvxpyProblem(Protocol):
    def variables(self) -> Any: ...

    def parameters(self) -> Any: ...


def is_cvxpy(problem: Any) -> bool:
    return isinstance(problem, getattr(sys.modules.get("cvxpy"), "Problem", ()))


def without_cvxpy(fields: dict[str, Any], *, in_stages: bool = False) -> dict[str, Any]:
    """A call's arguments, whose problem is cvxpy's, in numbers and names alone."""
    from covregret.readers.models.cvxpy_call import restated
    from covregret.readers.models.cvxpy_stages import restated_in_stages

    return restated_in_stages(fields) if in_stages else restated(fields)
