"""Tells a sheet's dates, indexes and total rows from its values."""

import re
from typing import Any

import numpy as np

from covregret.core.arrays import Floats, spread_rows
from covregret.errors import InvalidInputError
from covregret.model import Notice
from covregret.readers.cells import as_number, is_blank, text_of
from covregret.readers.dates import is_date
from covregret.readers.sheet import Column, Sheet
from covregret.readers.table import Labels, as_labels
from covregret.text import listed, quoted


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split(","))


_DATE_NAMES = _words("date,dates,datum,fecha,datetime,date time,timestamp,trade date,yyyymm,yyyymmdd")
_INDEX_NAMES = _words("unnamed: 0,index,id,#,row,row id,rowid,no.,nr,nr.,obs,level 0,scenario")
#: These can also name a cost, as in day and night.
_PERIOD_NAMES = _words("day,week,month,quarter,year,hour,time,period,t,n,no,step,tag,woche,monat,jahr,zeit,jour,mois")
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|average|avg|mean|mittelwert|count)\b.{0,20}",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?")


def _sample(column: Column) -> list[Any]:
    return [column.cells[row] for row in spread_rows(len(column.cells), 24) if not is_blank(column.cells[row])]


def _holds_dates(column: Column) -> bool:
    """Spelled as dates, and not as numbers."""
    if isinstance(column.cells, np.ndarray):
        return column.cells.dtype.kind == "M"
    cells = _sample(column)
    return 2 * sum(not as_number(cell) and is_date(cell) for cell in cells) > len(cells)


def _plain_numbers(column: Column) -> Floats | None:
    """The column, if it is all numbers, and quickly None for the usual column of fractions."""
    if not column.is_called(_DATE_NAMES | _PERIOD_NAMES):
        first = as_number(column.cells[0])
        if not first or first.by_point is None or first.by_point % 1:
            return None
    try:
        return np.asarray(column.cells, dtype=float)
    except (ValueError, TypeError, OverflowError):
        return None


def _numbered(column: Column, *, leading: bool, typed: bool) -> tuple[Labels, bool] | None:
    """The labels in a column of numbers that is a date or an index, and whether that is beyond doubt."""
    values = _plain_numbers(column)
    if values is None or values.ndim != 1 or not np.isfinite(values).all() or np.abs(values).max() > 1e18:
        return None
    steps, whole = np.diff(values), not (values % 1).any()
    ordered = bool((steps >= 0).all() or (steps <= 0).all()) and bool(steps.any())
    dated, periodic = column.is_called(_DATE_NAMES), column.is_called(_PERIOD_NAMES)
    if (
        (dated or (periodic and len(np.unique(values)) == len(values)))
        and 20_000 < values.min() <= values.max() < 80_000
        and (dated or ordered)
    ):  # a spreadsheet's days since 1900
        return np.datetime64("1899-12-30") + np.rint(values * 86_400).astype("timedelta64[s]"), dated
    if not whole:
        return (as_labels(values.tolist(), ""), True) if dated else None
    labels = values.astype(np.int64)
    as_dates = labels.min() >= 1800 and all(is_date(label) for label in labels[spread_rows(len(labels), 24)])
    counts = len(labels) > 1 and (bool((steps == 1).all()) or bool((steps == -1).all()))
    unnamed = bool(column.names) and not any(column.names)
    if (
        dated
        or (unnamed and (leading or counts))
        or (column.is_called(_INDEX_NAMES) and (ordered or not column.is_called(_words("index"))))
    ):
        return labels, True
    if periodic and (
        as_dates or (not typed and (ordered or (1 <= labels.min() <= labels.max() <= 53 and not leading)))
    ):
        return labels, as_dates
    if periodic and counts and len(labels) >= 6:
        return labels, False
    if leading and not typed and steps.all():
        fewest = 10 if column.names else 4 if labels.min() == 0 else 6
        if (ordered and as_dates and 180_000 < labels.min() < 10**8 and len(labels) > 2) or (
            counts and len(labels) >= fewest
        ):
            return labels, False
    return None


def _texts(column: Column) -> Labels:
    cells = column.cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
        return cells
    return np.array([text_of(cell) for cell in cells], dtype=object)


def _joined(labels: Labels, column: Column) -> Labels | None:
    """Dates with the times in the next column, or years with its months."""
    cells = [text_of(cell) for cell in _sample(column)]
    if labels.dtype.kind == "i":
        glue = (
            "-"
            if labels.min() >= 1800 and labels.max() < 2200 and column.is_called(_words("month,monat,mois"))
            else None
        )
    else:
        glue = " " if cells and all(_CLOCK.fullmatch(cell) for cell in cells) else None
    if glue is None:
        return None
    days = np.datetime_as_string(labels, unit="D") if labels.dtype.kind == "M" else labels
    return np.array(
        [
            f"{str(day).removesuffix(' 00:00:00')}{glue}{text_of(cell)}"
            for day, cell in zip(days, column.cells, strict=True)
        ],
        dtype=object,
    )


def find_labels(
    sheet: Sheet, texts: list[Column], chosen: list[Column]
) -> tuple[Labels | None, list[Column], list[Column]]:
    """The row labels, the columns that they came from, and those that are left out as labels but might be values.

    `texts` are the columns that hold no numbers. A `chosen` column is never a label.
    """
    found: list[tuple[int, Column, Labels]] = []
    doubtful = []
    text_places, chosen_places = {column.position for column in texts}, {column.position for column in chosen}
    for column in sheet.columns:
        leading = column is sheet.columns[0] and len(sheet.columns) > 1
        if column.position in chosen_places:
            continue
        if column.position in text_places:
            if _holds_dates(column):
                found.append((0, column, _texts(column)))
            elif leading or not any(column.names) or column.is_called(_DATE_NAMES | _INDEX_NAMES | _PERIOD_NAMES):
                labels = _texts(column)
                found += [(2, column, labels)] if len(set(labels)) > 1 or len(labels) == 1 else []
        elif len(sheet.columns) > 1 and (numbered := _numbered(column, leading=leading, typed=sheet.typed)):
            found.append((1 if is_date(numbered[0][0]) else 3, column, numbered[0]))
            doubtful += [] if numbered[1] else [column]
    if not found:
        return sheet.index, [], []
    rank, column, labels = min(found, key=lambda entry: entry[0])
    others = [other for _, other, _ in found if other is not column and other.position not in text_places]
    used = [column]
    if (
        sheet.index is not None
        and (rank > 1 or is_date(sheet.index[0]))
        and (rank > 2 or sheet.index.dtype.kind != "i")
    ):
        return sheet.index, [], [*others, column]
    following = next((other for other in sheet.columns if other.position == column.position + 1), None)
    if following and following.position not in chosen_places and (joined := _joined(labels, following)) is not None:
        labels, used = joined, [column, following]
    spare = {other.position: other for other in others + doubtful if other is not used[-1] or len(used) == 1}
    return labels, used, list(spare.values())


def drop_rows(sheet: Sheet, unwanted: set[int]) -> None:
    for column in sheet.columns:
        cells = column.cells
        column.cells = (
            np.delete(cells, list(unwanted))
            if isinstance(cells, np.ndarray)
            else [cell for row, cell in enumerate(cells) if row not in unwanted]
        )


def drop_totals(sheet: Sheet, field: str) -> None:
    """Leaves out rows that are labelled as totals, and undated rows after dated ones."""
    found: dict[int, str] = {}
    for column in sheet.columns:
        if isinstance(cells := column.cells, np.ndarray):
            continue
        dated = _holds_dates(column)
        if dated or column.position in (sheet.columns[0].position, sheet.columns[-1].position):
            totals = {
                row: cell for row, cell in enumerate(cells) if isinstance(cell, str) and _TOTAL.fullmatch(cell.strip())
            }
            found |= totals if 2 * len(totals) <= len(cells) else {}
        if dated and not any(_holds_dates(other) for other in sheet.columns if other.position < column.position):
            last = len(cells) - 1
            while (
                last >= len(cells) - 5 and not is_date(cells[last]) and not any(map(str.isdigit, text_of(cells[last])))
            ):
                found[last], last = text_of(cells[last]), last - 1
    if found:
        drop_rows(sheet, set(found))
        message = (
            f"{field} has rows that sum up or comment on the others ({listed(list(found.values()))}), which were left "
            "out; rename one that is data."
        )
        sheet.notices.append(Notice(code="rows_ignored", message=message))


def require_all_dated(column: Column, labels: Labels, field: str) -> None:
    """One label that is no date would leave the rows unsorted, in silence."""
    if labels.dtype.kind == "O" and _holds_dates(column):
        for label in labels:
            if not is_date(label):
                raise InvalidInputError(
                    f"{field} has {quoted(label)} among the dates of column {column.title}; correct it.", field
                )
