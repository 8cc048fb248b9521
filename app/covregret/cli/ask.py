"""Runs one question, here or on a server, and shows the reply."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from covregret.cli.arguments import FUNCTIONS, READ_FLAGS, with_flags
from covregret.client.calls import Progress
from covregret.contract.replies import Reply
from covregret.errors import InvalidInputError
from covregret.functions import ANALYSES
from covregret.job import Job, running
from covregret.readers.file import as_file
from covregret.readers.problem_file import read_json_file
from covregret.text import quoted

BAR_WIDTH = 30


def _fields(command: str, flags: dict[str, Any]) -> dict[str, Any]:
    fields = {name: value for name, value in flags.items() if value is not None and name not in READ_FLAGS}
    read = {name: flags[name] for name in READ_FLAGS if name in flags}
    if read and isinstance(fields.get("read", {}), dict):
        fields["read"] = read | fields.get("read", {})
    if file := as_file(fields.get("distribution")):
        fields["distribution"] = read_json_file(file, "distribution")
    if command == "archive" and "decisions" not in fields:
        fields["archive"] = fields.pop("costs")
    if command == "demand":
        fields["problem"] = {"underage": fields.pop("underage"), "overage": fields.pop("overage")}
    if command == "compare":
        kinds = {"policy": "decisions", "forecast": "predicted_costs"}
        policies = [(name, {kind: path}) for flag, kind in kinds.items() for name, path in fields.pop(flag, [])]
        if not policies or len(dict(policies)) < len(policies):
            raise InvalidInputError("Give each policy a name of its own, with --policy or --forecast NAME=FILE.")
        fields["policies"] = dict(policies)
    return fields


@contextmanager
def _progress_bar() -> Iterator[Progress | None]:
    """On a terminal, once the work has taken long enough to need one."""
    started = time.monotonic()

    def show(done: int, total: int) -> None:
        if time.monotonic() - started > 0.3:
            print(
                f"\r[{'#' * (BAR_WIDTH * done // total):{BAR_WIDTH}}] {done:,} of {total:,}",
                end="",
                file=sys.stderr,
                flush=True,
            )

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _answer(name: str, fields: dict[str, Any], url: str | None) -> Any:
    with _progress_bar() as on_progress:
        if url is None:
            with running(Job(on_progress=on_progress)):
                return ANALYSES[name].answer(fields)
        from covregret.client.clients import Client

        with Client(url, api_key=os.environ.get("COVREGRET_API_KEY"), timeout=None, on_progress=on_progress) as client:
            return getattr(client, name)(**fields)


def ask(command: str, *, json: bool = False, plot: Path | None = None, url: str | None = None, **flags: Any) -> None:
    reply: Reply = _answer(FUNCTIONS.get(command, command), _fields(command, flags), url)
    print(reply.model_dump_json() if json else with_flags(str(reply)))
    if plot:
        from covregret.reports import render

        try:
            plot.write_bytes(render.plot(reply, plot.suffix[1:].lower()))
        except OSError as error:
            raise InvalidInputError(
                f"{quoted(plot)} cannot be written ({error.strerror}); choose another place."
            ) from None
