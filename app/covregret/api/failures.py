"""Refusals as HTTP replies."""

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from covregret.api.telemetry.request_log import HUNG_UP
from covregret.errors import CovregretError, NotFoundError
from covregret.validation import Output

PROBLEM_JSON = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 415: {"Accept-Encoding": "gzip"}, 503: {"Retry-After": "1"}}


class Failure(Output):
    """A refusal, as in RFC 9457."""

    status: int
    """The HTTP status."""
    title: str
    """The kind of refusal, in a few words."""
    detail: str
    """The cause and the remedy, and then any warnings that led to it."""
    code: str
    """A stable name for the kind of refusal."""
    field: str | None
    """The request's field at fault, as a dotted path."""


def failure_body(error: CovregretError) -> str:
    failure = Failure(status=error.status, title=error.title, detail=error.detail, code=error.code, field=error.field)
    return failure.model_dump_json()


def failure_reply(error: CovregretError) -> Response:
    return Response(failure_body(error), error.status, _HEADERS.get(error.status), PROBLEM_JSON)


class WrongMethodError(CovregretError):
    code, status, title = "method_not_allowed", 405, "Method not allowed"


class InternalError(CovregretError):
    code, status, title = "internal", 500, "Internal error"


def as_refusal(error: Exception) -> CovregretError:
    if isinstance(error, CovregretError):
        return error
    return InternalError("This is a fault in covregret; the log line with the request's X-Request-Id says where.")


async def on_error(request: Request, error: Exception) -> Response:
    if isinstance(error, ClientDisconnect):
        return Response(status_code=HUNG_UP)
    allowed = {}
    if isinstance(error, HTTPException) and error.status_code == 405:
        allowed = {"Allow": (error.headers or {}).get("Allow", "GET")}
        error = WrongMethodError(f"This route does not take that method; use {allowed['Allow']}.")
    elif isinstance(error, HTTPException):
        error = NotFoundError("There is no such route; /docs lists them.")
    error = as_refusal(error)
    request.scope["notes"]["code"] = error.code
    reply = failure_reply(error)
    reply.headers.update(allowed)
    return reply
