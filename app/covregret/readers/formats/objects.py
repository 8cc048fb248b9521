"""Tables sent as JSON forms, lists, arrays or data frames."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.job import current_job
from covregret.readers.options import allows_booleans
from covregret.readers.sheets.cells import NEAR_OVERFLOW
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.table import Labels, Table, as_labels, column_name, is_sequence, require_distinct, row_name
from covregret.text import quoted

_NUMBER_TYPES = (int, float, Decimal, np.integer, np.floating, type(None))


def _cells(rows: Any, field: str, columns: list[str] | None, labels: Labels | None) -> Floats:
    """Rows of numbers as an array; the first cell that is anything else is named."""
    booleans = allows_booleans(field)
    if isinstance(rows, np.ma.MaskedArray):
        rows = np.ma.filled(rows.astype(float), np.nan)
    if isinstance(rows, np.ndarray) and rows.ndim in (1, 2) and rows.dtype.kind in ("fiub" if booleans else "fiu"):
        return np.asarray(rows[:, None] if rows.ndim == 1 else rows, dtype=float)
    if not is_sequence(rows):
        file = "; upload a file as a part, or in Python pass a pathlib.Path" if isinstance(rows, str) else ""
        raise InvalidInputError(f"{field} should be a table: rows, records, columns or the split form{file}.", field)
    if not any(map(is_sequence, rows)):
        rows = [[cell] for cell in rows]
    width = len(rows[0]) if len(rows) and is_sequence(rows[0]) else 0
    for row, cells in enumerate(rows):
        if not is_sequence(cells) or len(cells) != width:
            raise ShapeMismatchError(
                f"{field} has rows of different lengths, first at {row_name(None, row)}; "
                "give every row one cell for each column, with null where one is missing.",
                field,
            )

    def fits(kind: type) -> bool:
        return booleans if issubclass(kind, bool | np.bool_) else issubclass(kind, _NUMBER_TYPES)

    if not all(map(fits, set(map(type, chain.from_iterable(rows))))):
        row, column = next((i, j) for i, cells in enumerate(rows) for j in range(width) if not fits(type(cells[j])))
        cell = rows[row][column]
        raise InvalidInputError(
            f"{field} has {'a nested value' if isinstance(cell, list | dict | np.ndarray) else quoted(cell)} at "
            f"{row_name(labels if labels is not None and row < len(labels) else None, row)}, "
            f"{column_name(columns if columns and column < len(columns) else None, column)}; "
            "write a number, or null for a missing cell.",
            field,
        )
    try:
        return np.array(rows, dtype=float).reshape(len(rows), width)
    except OverflowError:
        return np.array(
            [[math.inf if cell and abs(cell) > NEAR_OVERFLOW else cell for cell in row] for row in rows], float
        )


def _names(names: Any, field: str) -> list[str]:
    if not is_sequence(names) or any(isinstance(name, list | dict | np.ndarray) for name in names):
        raise InvalidInputError(f"The columns of {field} should be a list of names.", field)
    return [str(name) for name in names]


def _split(form: dict[str, Any], field: str) -> Table | Sheet:
    columns = None if form.get("columns") is None else _names(form["columns"], field)
    labels = None if form.get("index") is None else as_labels(form["index"], field)
    data = form["data"]
    regular = (
        columns
        and not isinstance(data, np.ndarray)
        and all(is_sequence(row) and len(row) == len(columns) for row in data)
    )
    if columns and regular and len(data) and (labels is None or len(labels) == len(data)):
        require_distinct(columns, field)
        return _from_columns(dict(zip(columns, zip(*data, strict=True), strict=True)), labels, field)
    values = _cells(data, field, columns, labels)
    for part, noun, count in ((columns, "columns", values.shape[1]), (labels, "index", len(values))):
        if part is not None and len(part) != count and len(values):
            raise ShapeMismatchError(
                f"{field} lists {len(part):,} names in {noun} but its data has {count:,}; make the two agree.", field
            )
    if not columns or not len(values):
        return Table(field, values, None, labels)
    require_distinct(columns, field)
    return _from_columns(dict(zip(columns, values.T, strict=True)), labels, field)


def _typed(cells: Any) -> Any:
    """An array where the cells are all numbers, which saves a look at each."""
    if isinstance(cells, np.ndarray):
        return cells if cells.ndim == 1 and cells.dtype.kind in "fiubM" else cells.tolist()
    plain = set(map(type, cells)) <= {int, float} and all(
        abs(cell) < NEAR_OVERFLOW for cell in (min(cells, default=0), max(cells, default=0))
    )
    return np.array(cells, dtype=float) if plain else list(cells)


def _from_columns(columns: dict[Any, Any], labels: Labels | None, field: str) -> Sheet:
    columns = {name: np.asarray(cells) if hasattr(cells, "__array__") else cells for name, cells in columns.items()}
    names = _names(list(columns), field)
    for name, cells in columns.items():
        if not is_sequence(cells):
            raise InvalidInputError(
                f"{field} has a column {quoted(name)} that is not a list; send each column as a list of numbers, "
                "or use the split form with only columns, index and data.",
                field,
            )
    if len({len(cells) for cells in columns.values()}) > 1:
        raise ShapeMismatchError(f"{field} has columns of different lengths; pad the short ones with null.", field)
    found = [
        Column(at, [name], _typed(cells)) for at, (name, cells) in enumerate(zip(names, columns.values(), strict=True))
    ]
    return Sheet(found, {"format": "json"}, typed=True, index=labels, usual_mark=".")


def _keys(objects: Sequence[dict[Any, Any]]) -> list[Any]:
    return list(dict.fromkeys(chain.from_iterable(objects)))


def _is_split(form: dict[str, Any]) -> bool:
    """A table of columns may itself have a column named data, but that one is flat."""
    if "data" not in form or not set(form) <= {"columns", "index", "data", "name"} or not is_sequence(form["data"]):
        return False
    return "index" in form or "columns" in form or not len(form["data"]) or is_sequence(form["data"][0])


def from_object(sent: Any, field: str) -> Table | Sheet:
    """Named columns come back as a Sheet, since one of them may hold the rows' labels."""
    if isinstance(sent, np.ndarray) and sent.dtype.names and sent.ndim == 1:
        sent = {name: sent[name] for name in sent.dtype.names}
    if isinstance(sent, dict) and sent:
        if _is_split(sent):
            return _split(sent, field)
        if not all(isinstance(cells, dict) for cells in sent.values()):
            return _from_columns(sent, None, field)
        keys = _keys(list(sent.values()))
        current_job().limits.require_shape(len(keys), len(sent), field, field)
        columns = {name: [cells.get(key) for key in keys] for name, cells in sent.items()}
        return _from_columns(columns, as_labels(keys, field), field)
    if isinstance(sent, list | tuple) and sent and all(isinstance(row, dict) for row in sent) and (keys := _keys(sent)):
        current_job().limits.require_shape(len(sent), len(keys), field, field)
        return _from_columns({name: [row.get(name) for row in sent] for name in keys}, None, field)
    return Table(field, _cells(sent, field, None, None))
