"""Runs one question, here or on a server, and shows the reply."""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covregret import questions
from covregret.cli.read_flags import READ_FLAGS
from covregret.cli.remedies import in_shell_terms
from covregret.client.calls import Progress
from covregret.declaring.question import MOST_BYTES_FOR_PERIODS, Question
from covregret.errors import CovregretError, InvalidInputError
from covregret.job import Job, running
from covregret.presentation.plain_text import WIDEST, plain_text
from covregret.presentation.reply import Reply, write
from covregret.readers.formats.file import as_file
from covregret.readers.models.problem_file import read_json_file

if TYPE_CHECKING:
    from covregret.client.clients import Client

BAR_WIDTH = 30
#: The fewest characters in a line, whatever the terminal claims.
NARROWEST = 30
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
def progress_bar() -> Iterator[Progress | None]:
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


def connect(url: str, on_progress: Progress | None, *, jobs: bool = False) -> "Client":
    from covregret.client.clients import Client

    return Client(url, api_key=os.environ.get("COVREGRET_API_KEY"), timeout=None, on_progress=on_progress, jobs=jobs)


def _answer(question: Question[Any, Any], fields: dict[str, Any], url: str | None, *, as_job: bool) -> Any:
    with progress_bar() as on_progress:
        if url is None:
            with running(Job(on_progress=on_progress)):
                return question.answer(fields)
        with connect(url, on_progress, jobs=as_job) as client:
            return getattr(client, question.function)(**fields)


def _submit(question: Question[Any, Any], fields: dict[str, Any], url: str) -> str:
    from covregret import functions

    with connect(url, None) as client:
        return client.submit(getattr(functions, question.function), **fields).id


def _wants_periods(question: Question[Any, Any], fields: dict[str, Any]) -> bool:
    """Whether there is a table of periods, and one that is not too long to be listed."""
    table = next((fields[name] for name in ("costs", "archive", "demand", "outcomes") if name in fields), None)
    if not (question.has_periods and isinstance(table, Path)):
        return False
    try:
        return table.stat().st_size <= MOST_BYTES_FOR_PERIODS
    except OSError:  # reading it will say why
        return False


@contextmanager
def in_terms_of_the_shell(question: Question[Any, Any]) -> Iterator[None]:
    try:
        yield
    except CovregretError as error:
        error.detail = in_shell_terms(error.detail, question)
        raise


def show(reply: Reply, question: Question[Any, Any], *, json: bool, plot: Path | None) -> None:
    reword = partial(in_shell_terms, question=question)
    width = max(NARROWEST, min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns))
    # The file comes first, since a reader such as head may end this process. The answer is shown even if that fails.
    try:
        if plot:
            write(reply, plot, None, reword)
    finally:
        print(reply.model_dump_json() if json else plain_text(reply._summary().for_door(reword), width))


def ask(
    command: str,
    *,
    json: bool = False,
    plot: Path | None = None,
    url: str | None = None,
    job: bool = False,
    detach: bool = False,
    **flags: Any,
) -> None:
    if (job or detach) and url is None:
        raise InvalidInputError("A job runs on a server; add --url.")
    if detach and (json or plot):
        raise InvalidInputError("--detach prints only the job's id; give --json or --plot to `covregret job`.")
    question = questions.by_command(command)
    with in_terms_of_the_shell(question):
        fields = _fields(question, flags)
        if not json and _wants_periods(question, fields):
            fields["return_periods"] = True
        if detach and url:
            print(_submit(question, fields, url))
            return
        reply = _answer(question, fields, url, as_job=job)
    show(reply, question, json=json, plot=plot)
