"""What every door needs to know of a question: its request, its reply and how to answer it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from covregret.contract.replies import Reply
from covregret.errors import InvalidInputError, SolverFailedError, TooLargeError
from covregret.job import current_job, running
from covregret.model import Input, refusal
from covregret.readers.file import as_file
from covregret.readers.long_archive import read_long_archive
from covregret.readers.options import ReadOptions
from covregret.readers.problem_file import read_problem

Request = TypeVar("Request", bound=Input)
Model = TypeVar("Model", bound=BaseModel)
Result = TypeVar("Result", bound=Reply)


def validated(model: type[Model], fields: Any) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise refusal(error) from None


def with_files_read(request: type[Input], fields: Any) -> Any:
    """Reads the two files that stand for other fields: a problem, and a long archive."""
    if not isinstance(fields, dict):
        return fields
    if file := as_file(fields.get("problem")):
        fields = fields | {"problem": read_problem(file)}
    if (file := as_file(fields.get("archive"))) and "decisions" in request.model_fields:
        if fields.get("costs") is not None or fields.get("decisions") is not None:
            raise InvalidInputError("archive holds both costs and decisions; send it or them, not both.", "archive")
        costs, decisions = read_long_archive(file, validated(ReadOptions, fields.get("read", {})).for_archive())
        fields = {name: value for name, value in fields.items() if name != "archive"}
        fields |= {"costs": costs, "decisions": decisions}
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


@dataclass(frozen=True)
class Analysis(Generic[Request, Result]):
    route: str
    summary: str
    request: type[Request]
    reply: type[Result]
    run: Callable[[Request], Result]

    def answer(self, fields: Any) -> Result:
        with refusing_overflow():
            request = validated(self.request, with_files_read(self.request, fields))
            with running(current_job().within(getattr(request, "time_limit", None))):
                return self.run(request)
