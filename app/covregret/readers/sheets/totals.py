"""Rows and columns that sum up the others, and so are no data."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from covregret.core.arrays import Floats, spread_rows
from covregret.notices import Notice
from covregret.readers.sheets.cells import text_of
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.grid import Sheet, holds_dates
from covregret.readers.table import Table
from covregret.text import folded, listed, quoted

_SUM = (
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|gesamt(ergebnis|summe)?|somme|suma|итого|всего|合計|合计|总计)"
)
_TOTAL = re.compile(rf"{_SUM}\b.{{0,20}}|.{{1,20}} (total|ergebnis)", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(average|avg|mean|mittelwert|count)\b.{0,20}|all|ytd|min(imum)?|max(imum)?|median|std|st\.? ?dev", re.IGNORECASE
)
#: A shorter table may well have scenarios called min, mean and max, or a last row that is the sum by chance.
FEWEST_ROWS = 6
#: A few values add up to the last row by chance, and more easily in one column.
FEWEST_SUMMED = 5
FEWEST_SUMMED_IN_ONE_COLUMN = 10
#: An unlabelled row is dropped on its figures alone, so they must agree closely.
ROW_SUM_TOLERANCE = 1e-6
#: A column named as a total may be off by this share of a typical row, since its parts are rounded.
COLUMN_SUM_TOLERANCE = 0.01
#: Enough rows to rule out a chance agreement.
SAMPLE_ROWS = 200
#: A summary under dated rows is this long at most.
MOST_SUMMARY_ROWS = 6
#: Each is held against all the columns, so no more than this many are tried.
MOST_TOTALS = 1000


def _named_as_totals(cells: Sequence[Any], *, statistics: bool) -> dict[int, str]:
    found = {
        row: cell
        for row, cell in enumerate(cells)
        if isinstance(cell, str)
        and (_TOTAL.fullmatch(cell.strip()) or (statistics and _STATISTIC.fullmatch(cell.strip())))
    }
    return found if 2 * len(found) <= len(cells) else {}


def _undated_ending(cells: Sequence[Any]) -> dict[int, str]:
    found = {}
    for row in range(len(cells) - 1, max(0, len(cells) - 1 - MOST_SUMMARY_ROWS), -1):
        if is_date(cells[row]) or any(map(str.isdigit, text_of(cells[row]))):
            break
        found[row] = text_of(cells[row])
    return found


def drop_total_rows(sheet: Sheet, field: str) -> None:
    """Leaves out rows that are labelled as totals, and undated rows after dated ones."""
    labels = [column.cells for column in sheet.columns[:1]]
    labels += [] if sheet.typed else [column.cells for column in sheet.columns[-1:]]
    labels += [] if sheet.index is None or sheet.index.dtype.kind != "O" else [sheet.index.tolist()]
    dated = next((cells for cells in labels + [each.cells for each in sheet.columns] if holds_dates(cells)), None)
    found: dict[int, str] = {}
    for cells in {id(cells): cells for cells in [*labels, dated]}.values():
        if isinstance(cells, list):
            found |= _named_as_totals(cells, statistics=not sheet.typed or len(cells) >= FEWEST_ROWS)
            found |= _undated_ending(cells) if cells is dated else {}
    if found:
        sheet.drop_rows(set(found))
        message = (
            f"{field} has rows that sum up or comment on the others ({listed(list(found.values()))}), which were left "
            "out; rename one that is data."
        )
        sheet.notices.append(Notice(code="rows_ignored", message=message))


def drop_unlabelled_total(table: Table) -> None:
    values, labels = table.values, table.labels
    if len(values) < FEWEST_ROWS or (labels is not None and is_date(labels[-1])):
        return
    others, last = values[:-1], values[-1]
    fewest = FEWEST_SUMMED_IN_ONE_COLUMN if values.shape[1] == 1 else FEWEST_SUMMED
    if np.allclose(others.sum(axis=0), last, rtol=ROW_SUM_TOLERANCE, atol=0) and np.count_nonzero(others) >= fewest:
        table.values, table.labels = values[:-1], None if labels is None else labels[:-1]
        message = (
            f"The last row of {table.field_name} is the sum of the others, and was left out; if it is data, move it up."
        )
        table.notices.append(Notice(code="rows_ignored", message=message))


def _sums_up(values: Floats, column: int, parts: list[int]) -> bool:
    """Whether a column is the sum or the mean of the `parts`, but for rounding."""
    sample = np.nan_to_num(values[spread_rows(len(values), SAMPLE_ROWS)])
    total = sample[:, parts].sum(axis=1)
    slack = COLUMN_SUM_TOLERANCE * np.abs(sample[:, parts]).sum(axis=1).mean()
    return any((np.abs(total - times * sample[:, column]) <= slack).all() for times in (1, len(parts)))


def _total_columns(names: list[str], tables: Sequence[Table]) -> list[int]:
    """Of all the others, or of those that share the rest of their name: "north / Total" sums up the north."""
    words = [set(folded(name).split()) - {"/"} for name in names]
    marks = {word for word in set().union(*words) if re.fullmatch(f"{_SUM}|all|ergebnis", word)}
    of_all = _named_as_totals(names, statistics=True)
    named = {at for at, name in enumerate(names) if at in of_all or words[at] & marks or name.endswith(" / ")}
    others = [at for at in range(len(names)) if at not in named]
    vocabulary, found = set().union(*(words[at] for at in others)), []
    for column in sorted(named)[:MOST_TOTALS]:
        shared = words[column] & vocabulary
        own = [at for at in others if shared and shared <= words[at]]
        tried = [own] if own else []
        tried += [others] if len(others) > 1 and (column in of_all or not shared) else []
        if any(_sums_up(table.values, column, parts) for parts in tried for table in tables):
            found.append(column)
    return found


def drop_total_columns(*tables: Table) -> None:
    """`tables` have the same columns. Total is also a company's name, so the figures must agree with the name."""
    first = tables[0]
    names = first.columns or []
    totals = _total_columns(names, tables)
    for column, name in _named_as_totals(names, statistics=False).items():
        if column not in totals and re.fullmatch(_SUM, name, re.IGNORECASE):
            message = (
                f"{first.field_name} has a column {quoted(name)} that is not the sum of the others, and was kept; "
                "if it is no variable, leave it out with read.columns."
            )
            first.notices.append(Notice(code="looks_like_total", message=message))
    if not totals:
        return
    message = (
        f"{first.field_name} has totals of its other columns in {listed([names[at] for at in totals])}, which were "
        "left out; read.columns can keep them."
    )
    first.notices.append(Notice(code="columns_ignored", message=message))
    for table in tables:
        table.keep_columns(sorted(set(range(len(names))) - set(totals)))
