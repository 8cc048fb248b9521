"""What the routes hand to a worker. Each takes the request's body, and returns the reply's."""

from typing import Any

from covregret.analyses.analysis import validated
from covregret.api.intake import Body
from covregret.contract.replies import Reply
from covregret.functions import ANALYSES
from covregret.readers.multipart import parse_body


def fields_of(body: Body) -> Any:
    return parse_body(body.read(), body.content_type)


def answer(name: str, body: Body) -> bytes:
    return str(ANALYSES[name].answer(fields_of(body)).model_dump_json()).encode()


def report(reply: type[Reply], body: Body) -> bytes:
    """A reply that the page got, as HTML."""
    from covregret.reports.render import html

    return html(validated(reply, fields_of(body)), whole_page=False).encode()
