"""One exception tree. Each class has the `code` and `status` that the service replies with."""

from typing import ClassVar


class CovregretError(Exception):
    """A refusal. `detail` names the cause and the remedy, and `field` the input at fault."""

    code: ClassVar[str] = "error"
    status: ClassVar[int] = 422
    title: ClassVar[str] = "Request refused"

    def __init__(self, detail: str, field: str | None = None) -> None:
        super().__init__(detail, field)
        self.detail = detail
        self.field = field

    def __str__(self) -> str:
        return self.detail

    def add(self, sentence: str) -> None:
        self.detail = f"{self.detail} {sentence}"
        # An error is rebuilt from its args when it leaves a worker process.
        self.args = (self.detail, self.field)


class MalformedError(CovregretError):
    """The bytes are not the format that they should be."""

    code, status, title = "malformed", 400, "Malformed request"


class UnauthorizedError(CovregretError):
    """The API key is missing or wrong."""

    code, status, title = "unauthorized", 401, "Key needed"


class ForbiddenError(CovregretError):
    """The request comes from a site that is not listed."""

    code, status, title = "forbidden", 403, "Origin not allowed"


class NotFoundError(CovregretError):
    """There is no such route, monitor, row or job."""

    code, status, title = "not_found", 404, "Not found"


class ConflictError(CovregretError):
    """The request contradicts what is already stored."""

    code, status, title = "conflict", 409, "Conflict"


class TooLargeError(CovregretError):
    """The request is past one of the service's limits."""

    code, status, title = "too_large", 413, "Request too large"


class InvalidInputError(CovregretError):
    """A field holds a value that cannot be used."""

    code, status, title = "invalid_input", 422, "Invalid input"


class ShapeMismatchError(CovregretError):
    """Two inputs disagree on their rows or columns."""

    code, status, title = "shape_mismatch", 422, "Shapes do not match"


class NotConvexError(CovregretError):
    """The quadratic term has a negative eigenvalue."""

    code, status, title = "not_convex", 422, "Problem is not convex"


class InfeasibleError(CovregretError):
    """No decision meets the constraints."""

    code, status, title = "infeasible", 422, "Problem is infeasible"


class UnboundedError(CovregretError):
    """For some costs the objective improves without end."""

    code, status, title = "unbounded", 422, "Problem is unbounded"


class UnsupportedError(CovregretError):
    """The request is valid, but covregret cannot answer it."""

    code, status, title = "unsupported", 422, "Not supported"


class SolverFailedError(CovregretError):
    """No solver gave an answer that passed the checks."""

    code, status, title = "solver_failed", 422, "Solver failed"


class TimeLimitError(CovregretError):
    """The work was stopped at its time limit."""

    code, status, title = "time_limit", 422, "Time limit reached"


class BusyError(CovregretError):
    """The service has all the work that it admits; try again."""

    code, status, title = "busy", 503, "Service busy"


class UnavailableError(CovregretError):
    """Something that the request needs is down; try again."""

    code, status, title = "unavailable", 503, "Service unavailable"
