"""Starts the service."""

import ipaddress
import os
import sys
import tempfile

import uvicorn

from covregret.api.settings import load_settings
from covregret.errors import InvalidInputError


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def serve(host: str, port: int, workers: int) -> None:
    if workers < 1:
        raise InvalidInputError("--workers must be 1 or more.")
    if not load_settings().api_keys and not is_loopback(host):
        print(
            f"Warning: listening on {host} with no key, so anyone who reaches it can use it; set COVREGRET_API_KEYS.",
            file=sys.stderr,
        )
    with tempfile.TemporaryDirectory(prefix="covregret-metrics-") as folder:
        if workers > 1:
            # Each process counts in a file there, and any of them can add the files up.
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            "covregret.api.app:create_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            ws="none",
            timeout_keep_alive=75,
            timeout_worker_healthcheck=30,
        )
