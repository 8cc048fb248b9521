"""Starts the service."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import uvicorn
from starlette.types import ASGIApp

from covregret.api.access import is_loopback
from covregret.api.protocol import DecliningUpgrades
from covregret.api.settings import load_settings, unknown_variables
from covregret.api.workers.process import end_with_parent
from covregret.errors import InvalidInputError

_METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"


@contextmanager
def _shared_metrics() -> Iterator[None]:
    """Each server process counts in a file of this folder, and any of them can add the files up."""
    with tempfile.TemporaryDirectory(prefix="covregret-metrics-") as folder:
        os.environ[_METRICS_FOLDER] = folder
        yield


def create_child_app() -> ASGIApp:
    """For one of several server processes, which uvicorn would leave serving after its parent was killed."""
    from covregret.api.app import create_app  # here, so that the parent stays small

    end_with_parent(lambda: shutil.rmtree(os.environ[_METRICS_FOLDER], ignore_errors=True))
    return create_app()


def serve(host: str, port: int, workers: int) -> None:
    if workers < 1:
        raise InvalidInputError("--workers must be 1 or more.")
    for warning in unknown_variables():
        print(f"Warning: {warning}", file=sys.stderr)
    if not load_settings().api_keys and not is_loopback(host):
        print(
            f"Warning: listening on {host} with no key, so anyone who reaches it can use it; set COVREGRET_API_KEYS.",
            file=sys.stderr,
        )
    with _shared_metrics() if workers > 1 else nullcontext():
        uvicorn.run(
            "covregret.api.server:create_child_app" if workers > 1 else "covregret.api.app:create_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            http=DecliningUpgrades,
            ws="none",
            timeout_keep_alive=75,
            timeout_worker_healthcheck=30,
        )
