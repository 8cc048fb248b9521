"""Builds the application. `python -m covregret.api.app` prints its OpenAPI document."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp

from covregret import __version__, questions
from covregret.api.access import Keys, Origins
from covregret.api.failures import on_error
from covregret.api.jobs.keeper import Keeper
from covregret.api.root_path import RootPath
from covregret.api.routes.jobs import PREFER, AcceptedJob, add_jobs, analyse
from covregret.api.routes.monitors import add_monitors
from covregret.api.routes.openapi import Routes
from covregret.api.routes.page import add_page
from covregret.api.settings import Settings, load_settings
from covregret.api.telemetry.announcer import Announcer
from covregret.api.telemetry.metrics import Metrics
from covregret.api.telemetry.monitor_gauges import MonitorGauges
from covregret.api.telemetry.request_log import RequestLog
from covregret.api.workers.outbox import Outbox
from covregret.api.workers.runner import JSON, Runner
from covregret.errors import CovregretError, UnavailableError
from covregret.validation import Output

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


def _add_operations(routes: Routes, runner: Runner, metrics: Metrics, gauges: MonitorGauges) -> None:
    healthy = Health(status="ok", version=__version__).model_dump_json()

    async def health(_: Request) -> Response:
        return Response(healthy, media_type=JSON)

    async def ready(request: Request) -> Response:
        if not runner.pool.is_ready:
            raise UnavailableError("No worker process is running; try again.")
        return await health(request)

    async def scrape(_: Request) -> Response:
        return Response(metrics.text() + await gauges.text(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    routes.add("health", health, "GET /health", "Whether the service runs", replies={200: Health})
    routes.add("ready", ready, "GET /ready", "Whether it can take work", replies={200: Health})
    routes.add("metrics", scrape, "GET /metrics", "Prometheus metrics", replies={200: "In Prometheus's text format."})


def _api(settings: Settings, metrics: Metrics) -> FastAPI:
    runner, gauges = Runner(settings, metrics), MonitorGauges(settings.database_url)
    monitor_runner = Runner(settings, metrics, for_monitors=True)
    keeper = Keeper(settings, runner, metrics)
    announcer = Announcer(settings.database_url, settings.alarm_webhook)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        await asyncio.gather(runner.pool.start(settings.processes), gauges.entries())
        keeper.start()
        with announcer.running():
            yield
        await keeper.stop()
        await asyncio.gather(runner.pool.stop(), monitor_runner.pool.stop())

    app = FastAPIOffline(
        title="covregret",
        version=__version__,
        description=DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    routes = Routes(app)
    for name, question in questions.by_function().items():
        if name != "saa" or settings.saa:
            endpoint, route = partial(analyse, runner, keeper, name), f"POST {question.route}"
            routes.add(
                name,
                endpoint,
                route,
                question.summary,
                request=question.request,
                example=question.example,
                replies={200: question.reply, 202: AcceptedJob},
                parameters=[PREFER],
            )
    add_jobs(routes, keeper)
    add_monitors(routes, monitor_runner, settings.database_url, announcer)
    _add_operations(routes, runner, metrics, gauges)
    add_page(routes, runner, monitor_runner, settings.database_url)
    app.add_middleware(Outbox, megabytes=settings.max_in_flight_mb)
    for kind in (CovregretError, HTTPException, ClientDisconnect, Exception):
        app.add_exception_handler(kind, on_error)
    app.openapi = cache(routes.document)  # type: ignore[method-assign]
    return app


def create_app() -> ASGIApp:
    settings, metrics = load_settings(), Metrics()
    api = _api(settings, metrics)
    app: ASGIApp = Keys(api, settings.api_keys) if settings.api_keys else api
    app = Origins(app, settings.cors_origins, keyed=bool(settings.api_keys))
    app = RootPath(app, settings.root_path, api.routes) if settings.root_path else app
    return RequestLog(app, metrics)


if __name__ == "__main__":
    print(json.dumps(_api(Settings.model_construct(), Metrics()).openapi(), indent=1))
