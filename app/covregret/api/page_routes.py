"""The page at /, its files, and the routes that draw for it."""

from functools import partial
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from covregret.api import tasks
from covregret.api.monitor_routes import name_of
from covregret.api.openapi import Routes
from covregret.api.runner import Runner
from covregret.contract.replies import Reply
from covregret.errors import NotFoundError
from covregret.functions import ANALYSES

# A chart's SVG carries its styles inline.
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
_FILES = {
    "/": ("api/page/index.html", "text/html"),
    "/static/report.css": ("reports/report.css", "text/css"),
    "/static/page.css": ("api/page/page.css", "text/css"),
    **{
        f"/static/{name}.js": (f"api/page/{name}.js", "text/javascript")
        for name in ("page", "dom", "questions", "service", "examples", "monitors")
    },
}
_REPLIES: dict[str, type[Reply]] = {name: analysis.reply for name, analysis in ANALYSES.items()}


def add_page(routes: Routes, runner: Runner, database: str | None) -> None:
    async def static(content: bytes, kind: str, _: Request) -> Response:
        return Response(
            content, headers={"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"}, media_type=kind
        )

    async def report(request: Request) -> Response:
        if (reply := _REPLIES.get(request.path_params["question"])) is None:
            raise NotFoundError("There is no such question.")
        html = await runner.run(request, partial(tasks.report, reply))
        return HTMLResponse(html, headers={"Content-Security-Policy": _POLICY})

    async def monitor(request: Request) -> Response:
        html = await runner.run(request, partial(tasks.draw_monitor, database, name_of(request)))
        return HTMLResponse(html, headers={"Content-Security-Policy": _POLICY})

    for path, (name, kind) in _FILES.items():
        routes.hidden("GET", path, partial(static, files("covregret").joinpath(name).read_bytes(), kind))
    routes.hidden("POST", "/page/report/{question}", report)
    routes.hidden("GET", "/page/monitors/{name}", monitor)
