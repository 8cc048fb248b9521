"""Anything that can be sent as a table, as a Table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.readers.folding import folded_by_day
from covregret.readers.formats.detection import open_file
from covregret.readers.formats.file import as_file
from covregret.readers.formats.objects import from_object
from covregret.readers.options import TableOptions
from covregret.readers.sheets.column_roles import headings_ignored
from covregret.readers.sheets.grid import Sheet
from covregret.readers.sheets.to_table import sheet_table
from covregret.readers.table import Table, require_distinct, select_columns, transposed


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


def read_table(
    sent: Any, field: str, options: TableOptions, usual_items: Sequence[str] = (), leader: Table | None = None
) -> Table:
    """`usual_items` are the item headings of another table of the request, which this one follows if it has them.

    It is folded into the days of the `leader`.
    """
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
    selects_later = options.transpose or isinstance(found, Table)
    if isinstance(found, Sheet):
        found = sheet_table(found, field, options, usual_items)
    elif options.period or options.item:
        found.notices.append(headings_ignored(field))
    if options.transpose:
        found = transposed(found)
    if selects_later and options.columns is not None and (found.columns or field in ("costs", "demand")):
        select_columns(found, options.columns)
    if options.fold:
        found = folded_by_day(found, options, leader)
    current_job().limits.require_shape(len(found.values), found.values.shape[1], field, field)
    require_distinct(found.columns or [], field)
    return found
