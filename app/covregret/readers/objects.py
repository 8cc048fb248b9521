"""Tables sent as JSON forms, lists, arrays or data frames."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.readers.options import TableOptions
from covregret.readers.table import Labels, Table, column_name, positions_of, require_distinct, row_name
from covregret.text import listed, quoted

_NUMBER_TYPES = (int, float, Decimal, np.integer, np.floating, type(None))


def allows_booleans(field: str) -> bool:
    return field == "taken" or field.endswith("decisions")


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_labels(labels: Any, field: str) -> Labels:
    if not _is_sequence(labels) or any(isinstance(label, list | dict | np.ndarray) for label in labels):
        raise InvalidInputError(f"The row labels of {field} should be a list of names, numbers or dates.", field)
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "Miu":
        return labels
    whole = [int(label) if isinstance(label, float) and label.is_integer() else label for label in labels]
    if all(type(label) is int and abs(label) < 2**63 for label in whole):
        return np.array(whole, dtype=np.int64)
    return np.array([str(label) for label in whole], dtype=object)


def _cells(rows: Any, field: str, columns: list[str] | None, labels: Labels | None) -> Floats:
    """Rows of numbers as an array; the first cell that is anything else is named."""
    booleans = allows_booleans(field)
    if isinstance(rows, np.ma.MaskedArray):
        rows = np.ma.filled(rows.astype(float), np.nan)
    if isinstance(rows, np.ndarray) and rows.ndim in (1, 2) and rows.dtype.kind in ("fiub" if booleans else "fiu"):
        return np.asarray(rows[:, None] if rows.ndim == 1 else rows, dtype=float)
    if not _is_sequence(rows):
        raise InvalidInputError(f"{field} should be a table: rows, records, columns or the split form.", field)
    if not any(map(_is_sequence, rows)):
        rows = [[cell] for cell in rows]
    width = len(rows[0]) if len(rows) and _is_sequence(rows[0]) else 0
    for row, cells in enumerate(rows):
        if not _is_sequence(cells) or len(cells) != width:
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
        return np.array([[math.inf if cell and abs(cell) > 1e300 else cell for cell in row] for row in rows], float)


def _names(names: Any, field: str) -> list[str]:
    if not _is_sequence(names) or any(isinstance(name, list | dict | np.ndarray) for name in names):
        raise InvalidInputError(f"The columns of {field} should be a list of names.", field)
    return [str(name) for name in names]


def _split(form: dict[str, Any], field: str) -> Table:
    columns = None if form.get("columns") is None else _names(form["columns"], field)
    labels = None if form.get("index") is None else as_labels(form["index"], field)
    values = _cells(form["data"], field, columns, labels)
    for part, noun, count in ((columns, "columns", values.shape[1]), (labels, "index", len(values))):
        if part is not None and len(part) != count and len(values):
            raise ShapeMismatchError(
                f"{field} lists {len(part):,} names in {noun} but its data has {count:,}; make the two agree.", field
            )
    return Table(field, values, columns, labels)


def _from_columns(columns: dict[Any, Any], labels: Labels | None, field: str) -> Table:
    names = _names(list(columns), field)
    for name, cells in columns.items():
        if not _is_sequence(cells):
            raise InvalidInputError(
                f"{field} has a column {quoted(name)} that is not a list; send each column as a list of numbers, "
                "or use the split form with only columns, index and data.",
                field,
            )
    if len({len(cells) for cells in columns.values()}) > 1:
        raise ShapeMismatchError(f"{field} has columns of different lengths; pad the short ones with null.", field)
    if all(
        isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind in "fiu" for cells in columns.values()
    ):
        return Table(field, np.column_stack(list(columns.values())).astype(float, copy=False), names, labels)
    return Table(field, _cells(list(zip(*columns.values(), strict=True)), field, names, labels), names, labels)


def _keys(objects: Sequence[dict[Any, Any]]) -> list[Any]:
    return list(dict.fromkeys(chain.from_iterable(objects)))


def _is_split(form: dict[str, Any]) -> bool:
    """A table of columns may itself have a column named data, but that one is flat."""
    if "data" not in form or not set(form) <= {"columns", "index", "data", "name"} or not _is_sequence(form["data"]):
        return False
    return "index" in form or "columns" in form or not len(form["data"]) or _is_sequence(form["data"][0])


def from_object(sent: Any, field: str) -> Table:
    if isinstance(sent, dict) and sent:
        if _is_split(sent):
            return _split(sent, field)
        if not all(isinstance(cells, dict) for cells in sent.values()):
            return _from_columns(sent, None, field)
        keys = _keys(list(sent.values()))
        columns = {name: [cells.get(key) for key in keys] for name, cells in sent.items()}
        return _from_columns(columns, as_labels(keys, field), field)
    if isinstance(sent, list | tuple) and sent and all(isinstance(row, dict) for row in sent) and (keys := _keys(sent)):
        return _from_columns({name: [row.get(name) for row in sent] for name in keys}, None, field)
    return Table(field, _cells(sent, field, None, None))


def read_table(sent: Any, field: str, options: TableOptions) -> Table:
    table = from_object(sent, field)
    if table.columns is not None:
        require_distinct(table.columns, field)
    names = table.columns or (field == "costs" and [str(column) for column in range(table.values.shape[1])])
    if options.columns is not None and names:
        positions = positions_of(options.columns, names)
        if absent := [name for name, position in zip(options.columns, positions, strict=True) if position is None]:
            raise InvalidInputError(
                f"read.columns names {listed(absent)}, which {field} lacks; choose from {listed(names)}.",
                "read.columns",
            )
        kept = [position for position in dict.fromkeys(positions) if position is not None]
        table.values, table.columns = table.values[:, kept], table.columns and [names[column] for column in kept]
    return table
