"""Refusals as HTTP replies."""

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from covregret.contract.replies import Failure
from covregret.errors import CovregretError, MalformedError, NotFoundError

PROBLEM_JSON = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


def failure_body(error: CovregretError) -> str:
    failure = Failure(status=error.status, title=error.title, detail=error.detail, code=error.code, field=error.field)
    return failure.model_dump_json()


def failure_reply(error: CovregretError) -> Response:
    return Response(failure_body(error), error.status, _HEADERS.get(error.status), PROBLEM_JSON)


class WrongMethodError(CovregretError):
    code, status, title = "method_not_allowed", 405, "Method not allowed"


async def on_error(request: Request, error: Exception) -> Response:
    if isinstance(error, CovregretError):
        return failure_reply(error)
    if isinstance(error, HTTPException) and error.status_code == 405:
        allowed = (error.headers or {}).get("Allow", "GET")
        reply = failure_reply(WrongMethodError(f"This route does not take that method; use {allowed}."))
        reply.headers["Allow"] = allowed
        return reply
    if isinstance(error, HTTPException) and error.status_code == 404:
        return failure_reply(NotFoundError("There is no such route; /docs lists them."))
    return failure_reply(MalformedError("The request could not be read; /docs shows its form."))
