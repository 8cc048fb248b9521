"""The monitor routes. Their work runs in a worker, as a question's does."""

from collections.abc import Callable
from functools import partial
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from covregret.api.routes.openapi import Routes
from covregret.api.telemetry.announcer import Announcer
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
    MonitorChange,
    MonitorList,
    MonitorRequest,
    MonitorRows,
    Page,
    RowsRequest,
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
_ROW = {
    "name": "row",
    "in": "path",
    "required": True,
    "description": "The row's position, from 0.",
    "schema": {"type": "integer", "minimum": 0},
    "example": 1,
}
#: Any longer number is beyond every monitor's rows.
_MOST_DIGITS = 18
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


def _row_of(request: Request) -> int:
    row = request.path_params["row"]
    if not (row.isascii() and row.isdecimal() and len(row) <= _MOST_DIGITS):
        raise InvalidInputError("A row is named by its position, from 0, as in an exported page; send that.", "row")
    return int(row)


def _key_of(request: Request) -> str | None:
    if (key := request.headers.get("idempotency-key")) == "":
        raise InvalidInputError("Idempotency-Key is empty; give each batch a key of its own.", "Idempotency-Key")
    return key


def add_monitors(routes: Routes, runner: Runner, address: str | None, announcer: Announcer) -> None:
    async def run(request: Request, task: Callable[[Body], tuple[int, bytes]]) -> Response:
        status, content = await runner.run(request, task)
        if request.method != "GET":
            announcer.wake()
        return Response(content, status, media_type=JSON if content else None)

    async def create(request: Request) -> Response:
        return await run(request, partial(tasks.create_monitor, address, name_of(request)))

    async def append(request: Request) -> Response:
        return await run(request, partial(tasks.append_rows, address, name_of(request), _key_of(request)))

    async def redefine(request: Request) -> Response:
        return await run(request, partial(tasks.change_monitor, address, name_of(request)))

    async def replace_row(request: Request) -> Response:
        return await run(
            request, partial(tasks.replace_row, address, name_of(request), _row_of(request), _key_of(request))
        )

    async def remove_row(request: Request) -> Response:
        operation = partial(operations.remove_row, address, name_of(request), _row_of(request), _key_of(request))
        return await run(request, partial(tasks.with_no_body, operation))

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
    add(
        "change_monitor",
        redefine,
        "PATCH /monitors/{name}",
        "Change the limit, the window or the confidence",
        request=MonitorChange,
        example={"limit": 0.8},
    )
    add(
        "replace_row",
        replace_row,
        "PUT /monitors/{name}/rows/{row}",
        "Replace a row",
        request=RowsRequest,
        example={"costs": {"rail": 4, "road": 3}, "taken": {"rail": 1, "road": 0}},
        parameters=[_NAME, _ROW, _KEY],
    )
    add(
        "delete_row",
        remove_row,
        "DELETE /monitors/{name}/rows/{row}",
        "Remove a row; the later ones move up",
        parameters=[_NAME, _ROW, _KEY],
    )
    add("acknowledge", partial(by_name, operations.acknowledge), "DELETE /monitors/{name}/alarm", "Turn the alarm off")
    add(
        "delete_monitor",
        partial(by_name, operations.delete),
        "DELETE /monitors/{name}",
        "Delete a monitor and its rows",
        replies={204: "It is gone."},
    )
