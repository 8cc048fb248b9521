"""A multipart body as the fields of a request, with a File for each table."""

from typing import Any

from pydantic import BaseModel
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from covregret.errors import InvalidInputError, MalformedError
from covregret.problems.table_field import is_table
from covregret.readers.formats.file import File
from covregret.readers.formats.json_body import parse_json
from covregret.text import quoted

MOST_PARTS = 10_000
#: A field with no quotes is a word or a number. More bytes are a file sent under the wrong name.
LONGEST_PLAIN_VALUE = 1000
#: The parts that are files in any request: those that stand for other fields, and tables within a field.
ALWAYS_FILES = frozenset({"archive", "problem", "values", "decisions", "predicted_costs", "time", "stoch"})


def _parts(body: bytes, content_type: str) -> dict[str, bytes]:
    parts: dict[str, bytes] = {}
    head: list[bytes] = []
    chunks: list[bytes] = []
    ended = []

    def end_part() -> None:
        headers = (line.partition(b"\0") for line in b"".join(head).split(b"\n"))
        disposition = next((value for name, _, value in headers if name.lower() == b"content-disposition"), b"")
        # Browsers and httpx write a quote in a name as %22.
        name = parse_options_header(disposition)[1].get(b"name", b"").decode(errors="replace").replace("%22", '"')
        if not name or name in parts or len(parts) >= MOST_PARTS:
            raise MalformedError(f"The part {quoted(name)} has no name or is repeated; name each part after its field.")
        parts[name] = b"".join(chunks)
        head.clear()
        chunks.clear()

    callbacks: Any = {
        "on_header_field": lambda data, start, end: head.append(data[start:end] + b"\0"),
        "on_header_value": lambda data, start, end: head.append(data[start:end] + b"\n"),
        "on_part_data": lambda data, start, end: chunks.append(data[start:end]),
        "on_part_end": end_part,
        "on_end": lambda: ended.append(True),
    }
    try:
        MultipartParser(parse_options_header(content_type)[1][b"boundary"], callbacks).write(body)
    except (FormParserError, KeyError, ValueError):
        ended.clear()
    if not ended:
        raise MalformedError("The multipart body is cut short or lacks its boundary; let your HTTP client write it.")
    return parts


def _path(name: str) -> list[str]:
    """A policy's name may hold dots of its own."""
    first, _, rest = name.partition(".")
    if first == "policies" and "." in rest:
        return [first, *rest.rsplit(".", 1)]
    return name.split(".", 3)


def _plain_value(content: bytes, name: str) -> Any:
    """A form's field, such as sense=max, needs no quotes."""
    is_json = content.lstrip()[:1] in (b"{", b"[", b'"') or content in (b"true", b"false", b"null")
    return (
        parse_json(content, f"The part {quoted(name)}")
        if is_json
        else content[:LONGEST_PLAIN_VALUE].decode(errors="replace")
    )


def file_fields(request: type[BaseModel]) -> frozenset[str]:
    """The names under which a request takes a file."""
    return ALWAYS_FILES | {name for name, field in request.model_fields.items() if is_table(field)}


def parse_multipart(body: bytes, content_type: str, files: frozenset[str]) -> Any:
    parts = _parts(body, content_type)
    fields = parse_json(parts.pop("request").strip() or b"{}", "The part named request") if "request" in parts else {}
    for name, content in parts.items():
        *outer, last = _path(name)
        holder = fields
        for step in outer:
            holder = holder.setdefault(step, {}) if isinstance(holder, dict) else None
        if not isinstance(holder, dict) or holder.get(last) is not None:
            raise InvalidInputError(f"{quoted(name)} is sent as a part and also in request; send it once.", name[:100])
        holder[last] = File(content) if last in files else _plain_value(content, name)
    return fields


def parse_body(body: bytes, content_type: str, request: type[BaseModel]) -> Any:
    """JSON under any content type but multipart, since `curl -d` calls it a form."""
    if content_type.lower().startswith("multipart/"):
        return parse_multipart(body, content_type, file_fields(request))
    return parse_json(body)
