"""Runs one question, here or on a server, and shows the reply."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from covregret import questions
from covregret.cli.read_flags import READ_FLAGS, with_flags
from covregret.client.calls import Progress
from covregret.declaring.question import Question
from covregret.errors import CovregretError, InvalidInputError
from covregret.job import Job, running
from covregret.presentation.reply import Reply
from covregret.readers.formats.file import as_file
from covregret.readers.models.problem_file import read_json_file
from covregret.text import quoted

BAR_WIDTH = 30
#: Quicker work shows no progress bar, which would only flicker.
QUIET_SECONDS = 0.3


def _fields(question: Question[Any, Any], flags: dict[str, Any]) -> dict[str, Any]:
    fields = {name: value for name, value in flags.items() if value is not None and name not in READ_FLAGS}
    read = {name: flags[name] for name in READ_FLAGS if name in flags}
    if read and isinstance(fields.get("read", {}), dict):
        fields["read"] = read | fields.get("read", {})
    if file := as_file(fields.get("distribution")):
        fields["distribution"] = read_json_file(file, "distribution")
    return question.command.to_fields(fields)


@contextmanager
def _progress_bar() -> Iterator[Progress | None]:
    """On a terminal, once the work has taken long enough to need one."""
    started = time.monotonic()

    def show(done: int, total: int) -> None:
        if time.monotonic() - started > QUIET_SECONDS:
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


def _answer(question: Question[Any, Any], fields: dict[str, Any], url: str | None) -> Any:
    with _progress_bar() as on_progress:
        if url is None:
            with running(Job(on_progress=on_progress)):
                return question.answer(fields)
        from covregret.client.clients import Client

        with Client(url, api_key=os.environ.get("COVREGRET_API_KEY"), timeout=None, on_progress=on_progress) as client:
            return getattr(client, question.function)(**fields)


def ask(command: str, *, json: bool = False, plot: Path | None = None, url: str | None = None, **flags: Any) -> None:
    question = questions.by_command(command)
    try:
        reply: Reply = _answer(question, _fields(question, flags), url)
    except CovregretError as error:
        for path, flag in question.command.flag_for_path.items():
            error.detail = error.detail.replace(path, flag)
        raise
    print(reply.model_dump_json() if json else with_flags(str(reply)))
    if plot:
        from covregret.presentation import render

        try:
            plot.write_bytes(render.plot(reply, plot.suffix[1:].lower()))
        except OSError as error:
            raise InvalidInputError(
                f"{quoted(plot)} cannot be written ({error.strerror}); choose another place."
            ) from None
