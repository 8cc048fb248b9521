"""The page at /, its files, and the routes that draw for it."""

import json
from dataclasses import asdict
from functools import partial
from importlib.resources import files
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from covregret import questions
from covregret.api.routes.monitors import name_of
from covregret.api.routes.openapi import Routes
from covregret.api.routes.variables import variable_names
from covregret.api.workers import tasks
from covregret.api.workers.runner import JSON, Runner
from covregret.declaring.question import MOST_BYTES_FOR_PERIODS
from covregret.errors import NotFoundError
from covregret.presentation.reply import Reply

# A chart's SVG carries its styles inline.
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
_FILES = {
    "/": ("api/page/index.html", "text/html"),
    "/static/theme.css": ("presentation/theme.css", "text/css"),
    "/static/report.css": ("presentation/report.css", "text/css"),
    "/static/page.css": ("api/page/page.css", "text/css"),
    **{
        f"/static/{name}.js": (f"api/page/{name}.js", "text/javascript")
        for name in (
            "page",
            "dom",
            "service",
            "form",
            "preview",
            "problem",
            "reading",
            "stages",
            "monitors",
            "downloads",
        )
    },
}


def _questions_script() -> bytes:
    """The forms that the questions declare, as a module for the page."""
    forms: dict[str, dict[str, Any]] = {
        name: asdict(question.page) | {"route": question.route.lstrip("/"), "has_periods": question.has_periods}
        for name, question in questions.by_function().items()
        if question.page
    }
    in_order = dict(sorted(forms.items(), key=lambda named: named[1]["place"]))
    constants = {"QUESTIONS": in_order, "MOST_BYTES_FOR_PERIODS": MOST_BYTES_FOR_PERIODS}
    return "".join(f"export const {name} = {json.dumps(value)};\n" for name, value in constants.items()).encode()


def _reply_of(request: Request) -> type[Reply]:
    if (question := questions.by_function().get(request.path_params["question"])) is None:
        raise NotFoundError("There is no such question.")
    return question.reply


def add_page(routes: Routes, runner: Runner, monitor_runner: Runner, database: str | None) -> None:
    async def static(content: bytes, kind: str, _: Request) -> Response:
        return Response(
            content, headers={"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"}, media_type=kind
        )

    async def report(request: Request) -> Response:
        html = await runner.run(request, partial(tasks.report, _reply_of(request)))
        return HTMLResponse(html, headers={"Content-Security-Policy": _POLICY})

    async def table(request: Request) -> Response:
        task = partial(tasks.table, _reply_of(request), request.path_params["table"])
        return Response(await runner.run(request, task), media_type="text/csv")

    async def variables(request: Request) -> Response:
        return Response(await runner.run(request, variable_names), media_type=JSON)

    async def monitor(request: Request) -> Response:
        html = await monitor_runner.run(request, partial(tasks.draw_monitor, database, name_of(request)))
        return HTMLResponse(html, headers={"Content-Security-Policy": _POLICY})

    for path, (name, kind) in _FILES.items():
        routes.hidden("GET", path, partial(static, files("covregret").joinpath(name).read_bytes(), kind))
    routes.hidden("GET", "/static/questions.js", partial(static, _questions_script(), "text/javascript"))
    routes.hidden("POST", "/page/report/{question}", report)
    routes.hidden("POST", "/page/table/{question}/{table}", table)
    routes.hidden("POST", "/page/variables", variables)
    routes.hidden("GET", "/page/monitors/{name}", monitor)
