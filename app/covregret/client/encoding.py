"""A call's arguments as an HTTP body: JSON, with files, frames and large arrays as binary parts."""

import io
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from covregret.errors import InvalidInputError
from covregret.json_values import plain
from covregret.notices import Notice
from covregret.problems.labels import by_name, lined_up
from covregret.readers.any_source import framed, is_frame
from covregret.readers.formats.file import as_file
from covregret.readers.table import Table, label_at
from covregret.validation import Input

#: An array with more cells is sent as NPY, which is quicker to write and read than JSON.
LARGE_ARRAY = 2000
#: These take an object by column name, which a series becomes.
BY_COLUMN = ("decision_at_mean", "underage", "overage")


def _binary(table: Any, field: str) -> bytes | None:
    if file := as_file(table):
        return file.content
    if field == "problem":  # a dict of series would pass for a frame
        return None
    stream = io.BytesIO()
    if is_frame(table := framed(table)):
        import pyarrow as pa

        from covregret.readers.formats.arrow import frame_as_arrow

        columns = frame_as_arrow(table, field)
        with pa.ipc.new_file(stream, columns.schema) as writer:
            writer.write_table(columns)
    elif (
        type(table) in (np.ndarray, np.recarray)
        and not table.dtype.hasobject
        and (table.size > LARGE_ARRAY or table.dtype.names)
    ):
        np.save(stream, table)
    return stream.getvalue() or None


def _split_form(table: Table) -> dict[str, Any]:
    """A table that was read on this side, as those of a cvxpy problem are."""
    labels = table.labels
    index = None if labels is None else [label_at(labels, row) for row in range(len(labels))]
    # JSON has no infinity, and the server refuses the largest float in the same words.
    cells = np.where(np.isnan(table.values), np.array(None), np.nan_to_num(table.values))
    return {"columns": table.columns, "index": index, "data": cells.tolist()}


def notices_of(value: Any) -> list[Notice]:
    """The warnings from the tables that were read on this side, which the server cannot give."""
    if isinstance(value, dict):
        return [notice for item in value.values() for notice in notices_of(item)]
    return value.notices if isinstance(value, Table) else []


def _refusing(convert: Callable[[Any], Any], value: Any, field: str) -> Any:
    try:
        return convert(value)
    except ValueError as error:
        raise InvalidInputError(f"'{field}' {error}.", field) from None


def _without_parts(value: Any, path: str, parts: dict[str, bytes], files: frozenset[str]) -> Any:
    """`value` as JSON, with what goes as a part moved to `parts`."""
    if isinstance(value, Input) and "values" in value.model_fields_set:
        value = dict(value)
    if not isinstance(value, dict):
        return plain(value)
    if path in ("problem.", "distribution.") and "underage" not in value:
        value = _refusing(lined_up, value, path[:-1])
    fields = {}
    for name, item in value.items():
        field = f"{path}{name}"
        if isinstance(item, Table):
            fields[name] = _split_form(item)
        elif name in files and path != "policies." and (content := _binary(item, field)) is not None:
            parts[field] = content
        elif field in ("problem", "distribution", "policies") or path == "policies.":
            fields[name] = _without_parts(item, f"{field}.", parts, files)
        else:
            fields[name] = plain(_refusing(by_name, item, field) if name in BY_COLUMN else item)
    return fields


def encoded(fields: dict[str, Any], files: frozenset[str]) -> dict[str, Any]:
    """The keyword arguments that give httpx this body."""
    parts: dict[str, bytes] = {}
    request = json.dumps(_without_parts(fields, "", parts, files)).encode()
    if not parts:
        return {"content": request}
    return {"files": {name: ("part", content) for name, content in {"request": request, **parts}.items()}}
