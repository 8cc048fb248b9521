"""The monitor routes. Their work runs in a worker, as a question's does."""

from collections.abc import Callable
from functools import partial
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from covregret.api.routes.openapi import Routes
from covregret.api.workers import tasks
from covregret.api.workers.intake import Body
from covregret.api.workers.runner import JSON, Runner
from covregret.declaring.sample_data import ALWAYS_RAIL, COSTS, PICK_ONE
from covregret.errors import InvalidInputError
from covregret.monitors import operations
from covregret.monitors.contract import (
    LONGEST_NAME,
    AppendRequest,
    Monitor,
    MonitorList,
    MonitorRequest,
    MonitorRows,
    Page,
    checked_name,
)

_NAME = {
    "name": "name",
    "in": "path",
    "required": True,
    "description": f"The monitor's name: up to {LONGEST_NAME} printable characters, with no slash.",
    "schema": {"type": "string"},
    "example": "freight",
}
_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Any text that is unique to this batch. A repeat adds nothing; with other rows it is a conflict.",
    "schema": {"type": "string"},
}
_PAGE = [
    {"name": name, "in": "query", "description": schema["description"], "schema": schema}
    for name, schema in Page.model_json_schema()["properties"].items()
]


def name_of(request: Request) -> str:
    # A slash that was sent as %2F arrives decoded, and must not lead to another monitor's route.
    escaped = b"%2f" in request.scope.get("raw_path", b"").lower()
    return checked_name("/" if escaped else request.path_params["name"])


def _key_of(request: Request) -> str | None:
    if (key := request.headers.get("idempotency-key")) == "":
        raise InvalidInputError("Idempotency-Key is empty; give each batch a key of its own.", "Idempotency-Key")
    return key


def add_monitors(routes: Routes, runner: Runner, address: str | None) -> None:
    async def run(request: Request, task: Callable[[Body], tuple[int, bytes]]) -> Response:
        status, content = await runner.run(request, task)
        return Response(content, status, media_type=JSON if content else None)

    async def create(request: Request) -> Response:
        return await run(request, partial(tasks.create_monitor, address, name_of(request)))

    async def append(request: Request) -> Response:
        return await run(request, partial(tasks.append_rows, address, name_of(request), _key_of(request)))

    async def export(request: Request) -> Response:
        operation = partial(operations.export, address, name_of(request), dict(request.query_params))
        return await run(request, partial(tasks.with_no_body, operation))

    async def listing(request: Request) -> Response:
        return await run(request, partial(tasks.with_no_body, partial(operations.listing, address)))

    async def by_name(operation: Callable[[str | None, str], Any], request: Request) -> Response:
        return await run(request, partial(tasks.with_no_body, partial(operation, address, name_of(request))))

    add = partial(routes.add, parameters=[_NAME], replies={200: Monitor})
    add("monitors", listing, "GET /monitors", "List the monitors", parameters=None, replies={200: MonitorList})
    add(
        "create_monitor",
        create,
        "PUT /monitors/{name}",
        "Create a monitor",
        request=MonitorRequest,
        example={"problem": PICK_ONE, "window": 100, "limit": 0.5},
        replies={200: Monitor, 201: Monitor},
    )
    add(
        "append",
        append,
        "POST /monitors/{name}/rows",
        "Append rows",
        request=AppendRequest,
        example={"costs": COSTS, "taken": ALWAYS_RAIL},
        parameters=[_NAME, _KEY],
    )
    add("monitor", partial(by_name, operations.read), "GET /monitors/{name}", "A monitor's regret and alarm")
    add(
        "monitor_rows",
        export,
        "GET /monitors/{name}/rows",
        "Export a page of rows",
        parameters=[_NAME, *_PAGE],
        replies={200: MonitorRows},
    )
    add("acknowledge", partial(by_name, operations.acknowledge), "DELETE /monitors/{name}/alarm", "Turn the alarm off")
    add(
        "delete_monitor",
        partial(by_name, operations.delete),
        "DELETE /monitors/{name}",
        "Delete a monitor and its rows",
        replies={204: "It is gone."},
    )
