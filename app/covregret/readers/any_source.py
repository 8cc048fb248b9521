"""Anything that can be sent as a table, as a Table."""

from dataclasses import replace
from typing import Any

from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.readers.formats.detection import open_file
from covregret.readers.formats.file import as_file
from covregret.readers.formats.objects import from_object
from covregret.readers.options import TableOptions
from covregret.readers.sheets.grid import Sheet
from covregret.readers.sheets.to_table import sheet_table
from covregret.readers.table import Table, positions_of, require_distinct, unknown_columns


def is_frame(sent: Any) -> bool:
    """pandas, polars and pyarrow, with none of them imported."""
    return hasattr(sent, "__arrow_c_stream__") or hasattr(sent, "to_frame")


def framed(sent: Any) -> Any:
    """pandas series as one frame, lined up by their indexes: a dict holds columns, and a list rows."""
    series = list(sent.values()) if isinstance(sent, dict) else sent if isinstance(sent, list | tuple) else []
    if not series or not all(hasattr(each, "to_frame") and hasattr(each, "index") for each in series):
        return sent
    try:
        return type(series[0].to_frame())(sent)
    except ValueError:
        raise InvalidInputError("Series with repeated labels cannot be lined up; join them in one frame.") from None


def _keep_columns(table: Table, wanted: list[str]) -> None:
    names = table.columns or [str(column) for column in range(table.values.shape[1])]
    positions = positions_of(wanted, names)
    if absent := [name for name, position in zip(wanted, positions, strict=True) if position is None]:
        raise unknown_columns(absent, table.field_name, names)
    kept = [position for position in dict.fromkeys(positions) if position is not None]
    table.values, table.columns = table.values[:, kept], table.columns and [names[column] for column in kept]


def read_table(sent: Any, field: str, options: TableOptions) -> Table:
    found: Sheet | Table
    if isinstance(sent, Table):
        return replace(sent)
    if file := as_file(sent):
        found = open_file(file, field, options)
    elif is_frame(sent := framed(sent)):
        from covregret.readers.formats.arrow import read_frame

        found = read_frame(sent, field)
    else:
        found = from_object(sent, field)
    if isinstance(found, Sheet):
        found = sheet_table(found, field, options)
    elif options.columns is not None and (found.columns or field in ("costs", "demand")):
        _keep_columns(found, options.columns)
    current_job().limits.require_shape(len(found.values), found.values.shape[1], field, field)
    require_distinct(found.columns or [], field)
    return found
