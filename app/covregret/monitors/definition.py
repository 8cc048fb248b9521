"""A monitor's definition: checked when it is made, and bound to its columns."""

import json
from typing import Any

from covregret.analysis.binding import BoundProblem, bind, require_plain
from covregret.errors import InvalidInputError, NotConvexError, UnsupportedError
from covregret.job import current_job
from covregret.json_values import plain
from covregret.monitors.contract import MonitorRequest
from covregret.notices import Notice
from covregret.problems.kinds.base import Kind
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.kinds.networks import ShortestPath, Transportation
from covregret.validation import validated


def _no_covariance() -> Any:
    raise UnsupportedError(
        'A monitor cannot use Q "covariance", which would change the problem with every row; send the matrix as Q, '
        "or set risk_aversion to 0.",
        "problem.Q",
    )


def bind_definition(definition: MonitorRequest, columns: list[str] | None, d: int) -> BoundProblem:
    return bind(definition.problem, definition.sense, columns, d, _no_covariance)


def bind_for_reading(
    definition: MonitorRequest, columns: list[str] | None, d: int
) -> tuple[BoundProblem, list[Notice]]:
    """Stored rows stay readable, even under a problem that an earlier release accepted and this one refuses."""
    try:
        return bind_definition(definition, columns, d), []
    except (InvalidInputError, NotConvexError) as error:
        assert definition.problem
        message = (
            f"{error.detail} These figures come from the logged decisions alone; "
            "create a monitor with a corrected problem."
        )
        alone = bind(None, definition.sense or definition.problem.default_sense, columns, d, _no_covariance)
        return alone, [Notice(code="problem_not_solved", message=message)]


def _stated_size(problem: Kind) -> int | None:
    if problem.names or isinstance(problem, ShortestPath):
        return len(problem.names or getattr(problem, "edges", ()))
    if isinstance(problem, Transportation):
        return len(problem.supply) * len(problem.demand)
    shapes = (
        getattr(getattr(problem, name, None), "shape", ())
        for name in ("weights", "A_eq", "A_ub", "Q", "lower", "upper")
    )
    return next((shape[-1] for shape in shapes if shape and all(shape)), None)


def require_usable(definition: MonitorRequest) -> None:
    """Finds now what would make every append fail, as far as can be told with no costs."""
    if (problem := definition.problem) is None:
        return
    if isinstance(problem, ModelFile):
        raise UnsupportedError("A monitor takes no model file; state the problem as JSON.", "problem")
    require_plain(problem, "A monitor")
    if problem.uses_covariance:
        _no_covariance()
    if d := _stated_size(problem):
        current_job().limits.require_shape(1, d, "the problem", "problem")
        bind_definition(definition, None, d)


def as_text(definition: MonitorRequest) -> str:
    """With today's defaults written out, so that no later release's can change a stored monitor."""
    return json.dumps(plain(dict(definition)))


def from_text(text: str) -> MonitorRequest:
    return validated(MonitorRequest, json.loads(text))


def first_difference(one: MonitorRequest, other: MonitorRequest) -> str | None:
    def spelled_out(definition: MonitorRequest) -> Any:
        problem = definition.problem
        sense = definition.sense or (problem.default_sense if problem else "min")
        return plain(dict(definition) | {"problem": problem and dict(problem), "sense": sense})

    mine, theirs = spelled_out(one), spelled_out(other)
    return next((name for name in mine if mine[name] != theirs[name]), None)
