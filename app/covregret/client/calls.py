"""What each of the client's methods sends and expects, with no input or output of its own."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from inspect import signature
from typing import Any, Generic, ParamSpec, TypeVar, cast

import httpx
from pydantic import BaseModel, ValidationError

from covregret import questions
from covregret.client.encoding import notices_of
from covregret.client.refusals import refusal
from covregret.declaring.arguments import refusing_by_name
from covregret.notices import Notice
from covregret.readers.formats.multipart import file_fields

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Call(Generic[Result]):
    method: str
    path: str
    reply: type[BaseModel] | None
    fields: dict[str, Any] | None = None
    headers: dict[str, str] = field(default_factory=dict)
    query: dict[str, int] = field(default_factory=dict)
    #: The fields that may travel as files.
    files: frozenset[str] = frozenset()


def question(function: Callable[Arguments, Result]) -> Callable[Arguments, Call[Result]]:
    """The call that asks a server what `function` answers here."""
    asked, parameters = questions.by_function()[function.__name__], signature(function)

    @refusing_by_name
    @wraps(function)
    def call(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Call[Result]:
        arguments = parameters.bind_partial(*positional, **keywords).arguments
        return Call("POST", asked.route, asked.reply, asked.given(arguments), files=file_fields(asked.request))

    return call


def with_notices(reply: BaseModel, notices: list[Notice]) -> BaseModel:
    if not notices:
        return reply
    fields = dict(reply)
    if "report" in fields:
        return reply.model_copy(update={"report": with_notices(fields["report"], notices)})
    added = [notice for notice in notices if notice not in fields["warnings"]]
    return reply.model_copy(update={"warnings": added + fields["warnings"]})


class Listener:
    """Reads one response, as plain JSON or as server-sent events."""

    def __init__(self, response: httpx.Response, on_progress: Progress | None) -> None:
        self._response, self._on_progress = response, on_progress
        self._streamed = response.headers.get("content-type", "").startswith("text/event-stream")
        self._event = "result" if response.is_success and not self._streamed else "error"
        self._text = bytearray()
        wait = response.headers.get("retry-after", "")
        #: The seconds that the server asks us to wait before trying again.
        self.retry_after = float(wait) if response.status_code in (429, 503) and wait.isdecimal() else None

    def hear(self, chunk: bytes) -> None:
        self._text += chunk
        while self._streamed and (end := self._text.find(b"\n\n")) >= 0:
            head, _, data = self._text[:end].partition(b"\ndata: ")
            if bytes(head) in (b"event: result", b"event: error"):
                self._event, self._streamed, self._text = head.removeprefix(b"event: ").decode(), False, data
                break
            if bytes(head) == b"event: progress" and self._on_progress:
                counts = json.loads(data)
                self._on_progress(counts["done"], counts["total"])
            del self._text[: end + 2]

    def result(self, call: Call[Result]) -> Result:
        if self._event == "result":
            try:
                reply = call.reply.model_validate_json(self._text) if call.reply else None
                return cast(Result, reply and with_notices(reply, notices_of(call.fields)))
            except ValidationError:
                pass
        raise refusal(self._text.decode(errors="replace"), self._response)
