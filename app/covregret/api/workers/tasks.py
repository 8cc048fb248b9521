"""What the routes hand to a worker. Each takes the request's body, and returns the reply's, with any status."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from covregret import questions
from covregret.api.workers.intake import Body
from covregret.job import current_job
from covregret.monitors import operations
from covregret.monitors.contract import AppendRequest, MonitorChange, MonitorRequest, RowsRequest
from covregret.presentation.remedies import without_routes
from covregret.presentation.reply import Reply, html, sheet_of
from covregret.readers.formats.multipart import parse_body
from covregret.validation import validated


def fields_of(body: Body, request: type[BaseModel]) -> Any:
    return parse_body(body.read(), body.content_type, request)


def as_json(reply: BaseModel) -> bytes:
    content = reply.model_dump_json().encode()
    current_job().limits.require_reply(len(content))
    return content


def answer(name: str, body: Body) -> bytes:
    question = questions.by_function()[name]
    return as_json(question.answer(fields_of(body, question.request)))


def _with_titles(message: str) -> str:
    titles = {each.route: each.page.title for each in questions.by_function().values() if each.page}
    return without_routes(message, {route: f"the question “{title}”" for route, title in titles.items()})


def report(reply: type[Reply], body: Body) -> bytes:
    """A reply that the page got, as HTML."""
    return html(validated(reply, fields_of(body, reply)), "page", _with_titles).encode()


def table(reply: type[Reply], name: str, body: Body) -> bytes:
    """One table of a reply that the page got, as CSV."""
    return sheet_of(validated(reply, fields_of(body, reply)), name).csv()


def draw_monitor(address: str | None, name: str, _: Body) -> bytes:
    return html(operations.through_time(address, name), "page", _with_titles).encode()


def create_monitor(address: str | None, name: str, body: Body) -> tuple[int, bytes]:
    monitor, is_new = operations.create(address, name, fields_of(body, MonitorRequest))
    return 201 if is_new else 200, monitor.model_dump_json().encode()


def append_rows(address: str | None, name: str, key: str | None, body: Body) -> tuple[int, bytes]:
    return 200, operations.append(address, name, fields_of(body, AppendRequest), key).model_dump_json().encode()


def replace_row(address: str | None, name: str, row: int, key: str | None, body: Body) -> tuple[int, bytes]:
    return 200, operations.replace_row(address, name, row, fields_of(body, RowsRequest), key).model_dump_json().encode()


def change_monitor(address: str | None, name: str, body: Body) -> tuple[int, bytes]:
    return 200, operations.redefine(address, name, fields_of(body, MonitorChange)).model_dump_json().encode()


def with_no_body(operation: Callable[[], Reply | None], _: Body) -> tuple[int, bytes]:
    reply = operation()
    return (204, b"") if reply is None else (200, reply.model_dump_json().encode())
