"""The job routes, and `Prefer: respond-async` on an analysis."""

import math
import re
from collections.abc import AsyncIterator
from typing import Any

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from covregret.api.failures import Failure
from covregret.api.jobs.keeper import Keeper
from covregret.api.jobs.store import PART, Status, absent
from covregret.api.routes.openapi import Routes
from covregret.api.workers.runner import JSON, Runner
from covregret.errors import CovregretError
from covregret.validation import Output

EXAMPLE_ID = "from_archive-8f1c52d09ab34e67a0c4d1e5b7f29a63"
_ID = {
    "name": "id",
    "in": "path",
    "required": True,
    "description": "The id that the analysis answered with.",
    "schema": {"type": "string"},
    "example": EXAMPLE_ID,
}
PREFER = {
    "name": "Prefer",
    "in": "header",
    "description": "With `respond-async`, the reply is 202 and the result is fetched from `GET /jobs/{id}`.",
    "schema": {"type": "string"},
}
_NOT_CACHED = {"Cache-Control": "no-store"}


class AcceptedJob(Output):
    """The analysis will run as a job, whose route is in `Location`."""

    id: str
    """Names the job, and cannot be guessed."""
    status: Status
    """How far it has come."""


class Job(AcceptedJob):
    """A job's progress, and its outcome once it has one."""

    done: int
    """The steps that are finished."""
    total: int
    """The steps in all; 0 until that is known."""
    result: dict[str, Any] | None
    """The analysis's usual reply, once the status is `done`."""
    error: Failure | None
    """Its usual refusal, once the status is `failed`."""


def _prefers_a_job(request: Request) -> bool:
    preferences = ",".join(request.headers.getlist("prefer")).lower().split(",")
    return any(preference.partition(";")[0].strip() == "respond-async" for preference in preferences)


async def analyse(runner: Runner, keeper: Keeper, question: str, request: Request) -> Response:
    if not _prefers_a_job(request):
        return await runner.analyse(question, request)
    job = await keeper.submit(question, request)
    headers = {"Location": f"{request.scope.get('root_path', '')}/jobs/{job}", "Preference-Applied": "respond-async"}
    return Response(AcceptedJob(id=job, status="queued").model_dump_json(), 202, headers, JSON)


def _id_of(request: Request) -> str:
    if not re.fullmatch(r"[a-z_]{1,40}-[0-9a-f]{32}", job := str(request.path_params["id"])):
        raise absent()
    return job


def add_jobs(routes: Routes, keeper: Keeper) -> None:
    async def read(request: Request) -> Response:
        stored = await keeper.ask(keeper.store.read, job := _id_of(request))
        error = None if stored.error is None else Failure.model_validate_json(stored.error)
        reply = Job(id=job, status=stored.status, done=stored.done, total=stored.total, result=None, error=error)
        if stored.status != "done":
            return Response(reply.model_dump_json(), headers=_NOT_CACHED, media_type=JSON)
        # The result goes out as it was stored, a part at a time.
        before, _, after = reply.model_dump_json().encode().partition(b"null")
        first = await keeper.ask(keeper.store.part, job, 0)

        async def pieces() -> AsyncIterator[bytes]:
            yield before + first
            for number in range(1, math.ceil(stored.size / PART)):
                try:
                    yield await keeper.ask(keeper.store.part, job, number)
                except CovregretError as refusal:  # too late to say so, but the caller sees that bytes are missing
                    request.scope["notes"] |= {"status": refusal.status, "code": refusal.code}
                    raise
            yield after

        length = {"Content-Length": str(len(before) + stored.size + len(after))}
        return StreamingResponse(pieces(), headers=_NOT_CACHED | length, media_type=JSON)

    async def delete(request: Request) -> Response:
        await keeper.ask(keeper.store.delete, job := _id_of(request))
        keeper.cancel(job)
        return Response(status_code=204)

    routes.add("job", read, "GET /jobs/{id}", "A job's progress and outcome", parameters=[_ID], replies={200: Job})
    summary = "Stop a job and forget it"
    routes.add("delete_job", delete, "DELETE /jobs/{id}", summary, parameters=[_ID], replies={204: "It is gone."})
