"""A question, declared once for every door: the service, the command line, the page and the Python functions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from covregret.causes import keeping_causes
from covregret.declaring.command import Command
from covregret.declaring.inputs import inputs_of
from covregret.declaring.page_form import PageForm
from covregret.errors import InvalidInputError, SolverFailedError, TooLargeError
from covregret.job import current_job, running
from covregret.presentation.reply import Answer, Reply
from covregret.problems.kinds.sourcing import group_headings
from covregret.readers.formats.file import as_file
from covregret.readers.inputs import gathering
from covregret.readers.long_archive import read_long_archive
from covregret.readers.models.cvxpy_door import is_cvxpy, without_cvxpy
from covregret.readers.models.problem_file import read_problem
from covregret.readers.options import ReadOptions
from covregret.validation import Input, validated

Request = TypeVar("Request", bound=Input)
Result = TypeVar("Result", bound=Reply)

#: The page and the command line ask for each period's loss unbidden, unless the first file has more bytes than this.
#: The reply then stays within a few times that size.
MOST_BYTES_FOR_PERIODS = 8_000_000


def with_files_read(request: type[Input], fields: Any) -> Any:
    """Reads the two files that stand for other fields: a problem, and a long archive."""
    if not isinstance(fields, dict):
        return fields
    if file := as_file(fields.get("problem")):
        fields = fields | {"problem": read_problem(file)}
    second = next((name for name in ("decisions", "taken") if name in request.model_fields), None)
    if (file := as_file(fields.get("archive"))) and second:
        if fields.get("costs") is not None or fields.get(second) is not None:
            raise InvalidInputError(f"archive holds both costs and {second}; send it or them, not both.", "archive")
        options, problem = validated(ReadOptions, fields.get("read", {})).for_archive(), fields.get("problem")
        groups = problem.get("groups") if isinstance(problem, dict) else getattr(problem, "groups", None)
        costs, decisions = read_long_archive(file, options, second, group_headings(groups))
        fields = {name: value for name, value in fields.items() if name != "archive"}
        fields |= {"costs": costs, second: decisions}
    return fields


@contextmanager
def refusing_overflow() -> Iterator[None]:
    """Turns arithmetic that breaks down into a refusal. A reply's own checks catch any NaN or infinity."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (ValidationError, OverflowError):
        raise InvalidInputError("A figure is too large to hold; state costs and decisions in larger units.") from None
    except np.linalg.LinAlgError:
        raise SolverFailedError("A matrix could not be factored; state the problem in units of like size.") from None
    except MemoryError:
        raise TooLargeError("The work needs more memory than there is; send fewer rows or columns.") from None


def _is_default(value: Any, field: FieldInfo | None) -> bool:
    if field is None or field.is_required() or isinstance(field.default, Input) or field.default_factory:
        # The functions have None in the place of a field that is left out, or of a whole object of options.
        return value is None
    return type(value) is type(field.default) and value == field.default


@dataclass(frozen=True, kw_only=True)
class Question(Generic[Request, Result]):
    #: The name of its function in `covregret`, and of its method on the clients.
    function: str
    route: str
    #: One line for the OpenAPI document.
    summary: str
    request: type[Request]
    reply: type[Result]
    run: Callable[[Request], Result]
    #: A request that works as it stands.
    example: dict[str, Any]
    command: Command
    #: None keeps it off the page.
    page: PageForm | None = None
    #: Set where some requests call no solver: a small one is then answered without a worker process.
    needs_solver: Callable[[dict[str, Any]], bool] | None = None

    @property
    def has_periods(self) -> bool:
        return "return_periods" in self.request.model_fields

    def answer(self, fields: Any) -> Result:
        with keeping_causes(), refusing_overflow():
            request = validated(self.request, with_files_read(self.request, fields))
            with running(current_job().within(getattr(request, "time_limit", None))), gathering() as read:
                reply = self.run(request)
            if not read or not isinstance(reply, Answer):
                return reply
            inputs = inputs_of(read[0], with_labels=getattr(request, "return_decisions", False))
            return reply._with_inputs(inputs)

    def given(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """A Python call's arguments, without those that were left at their defaults."""
        fields = self.request.model_fields
        given = {name: value for name, value in arguments.items() if not _is_default(value, fields.get(name))}
        if not is_cvxpy(given.get("problem")):
            return given
        return without_cvxpy(with_files_read(self.request, given), in_stages="first_stage" in fields)

    def answer_call(self, arguments: dict[str, Any]) -> Result:
        return self.answer(self.given(arguments))
