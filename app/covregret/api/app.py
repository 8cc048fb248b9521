"""Builds the application."""

import time
from functools import cache
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from covregret import __version__
from covregret.analyses.analysis import Analysis
from covregret.api.examples import EXAMPLES
from covregret.api.failures import on_error
from covregret.api.openapi import Schemas
from covregret.api.settings import Settings, load_settings
from covregret.errors import CovregretError
from covregret.functions import ANALYSES
from covregret.job import Job, running
from covregret.model import Output
from covregret.readers.multipart import parse_body

DESCRIPTION = (
    "What does uncertainty in my costs cost me? Post a log of costs and decisions, or an optimisation problem, and get "
    "the expected regret with an interval. A loss is negative."
)


class Health(Output):
    """The service is running."""

    status: str
    """Always ok."""
    version: str
    """The version of covregret."""


def _add_analysis(app: FastAPI, schemas: Schemas, settings: Settings, name: str, analysis: Analysis[Any, Any]) -> None:
    def answer(body: bytes, kind: str) -> str:
        with running(Job(settings.time_limit, time.monotonic())):
            return str(analysis.answer(parse_body(body, kind)).model_dump_json())

    async def route(request: Request) -> Response:
        body, kind = await request.body(), request.headers.get("content-type", "")
        # A small archive takes less time than handing it to a thread does.
        quick = name == "from_archive" and len(body) < 2**17 and b"problem" not in body
        return Response(
            answer(body, kind) if quick else await run_in_threadpool(answer, body, kind), media_type="application/json"
        )

    operation = schemas.operation(analysis.reply, analysis.request, EXAMPLES[analysis.route])
    app.post(analysis.route, operation_id=name, summary=analysis.summary, openapi_extra=operation)(route)


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or load_settings()
    app = FastAPIOffline(
        title="covregret",
        version=__version__,
        description=DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    schemas = Schemas()
    for name, analysis in ANALYSES.items():
        if name != "saa" or settings.saa:
            _add_analysis(app, schemas, settings, name, analysis)

    @app.get(
        "/health", operation_id="health", summary="Whether the service runs", openapi_extra=schemas.operation(Health)
    )
    async def health() -> Response:
        return Response(Health(status="ok", version=__version__).model_dump_json(), media_type="application/json")

    for kind in (CovregretError, HTTPException):
        app.add_exception_handler(kind, on_error)
    app.openapi = cache(lambda: schemas.document(app))  # type: ignore[method-assign]
    return app
