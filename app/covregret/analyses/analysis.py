"""What every door needs to know of a question: its request, its reply and how to answer it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import ValidationError

from covregret.contract.replies import Reply
from covregret.errors import InvalidInputError, SolverFailedError, TooLargeError
from covregret.job import current_job, running
from covregret.model import Input, refusal

Request = TypeVar("Request", bound=Input)
Result = TypeVar("Result", bound=Reply)


def validated(model: type[Request], fields: Any) -> Request:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise refusal(error) from None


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
            request = validated(self.request, fields)
            with running(current_job().within(getattr(request, "time_limit", None))):
                return self.run(request)
