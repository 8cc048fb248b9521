"""How a table is understood."""

from typing import Literal

import numpy as np

from covregret.analysis.options import (
    AS_SENT,
)
from covregret.declaring.command import Command
from covregret.declaring.question import Question
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.presentation.charts import Bar, bar_chart
from covregret.presentation.reply import Reply
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import Section, Summary
from covregret.problems.fields import Names
from covregret.problems.table_field import TableField
from covregret.readers.alignment import divide_percent, fill_zeros, missing_cells, read_rows
from covregret.readers.any_source import read_table
from covregret.readers.formats.file import as_file
from covregret.readers.long_archive import read_long_archive
from covregret.readers.matching.rows import time_order
from covregret.readers.options import ReadOptions, TableOptions
from covregret.readers.table import Table, label_at
from covregret.text import counted, listed, shown
from covregret.validation import Input, Output

#: A summary lists no more columns, so that it fits on a screen.
MOST_COLUMNS_SHOWN = 12


class InspectRequest(Input):
    """One table."""

    costs: TableField
    """The table, in any form that the analyses take."""
    as_decisions: bool = False
    """Read it as decisions are read, with true and false as 1 and 0."""
    role: Literal["costs", "forecast", "taken", "known", "archive"] = "costs"
    """Read it as that part of a request is read. Of an archive, the costs are described."""
    shared_items: Names | None = None
    """The item columns of the costs that it goes with. A long table that has them all follows them."""
    read: ReadOptions = AS_SENT
    """How the table is read."""


class ReadAs(Output):
    """The form that a table came in."""

    format: str
    """csv, xlsx, xls, ods, parquet, arrow, npy, json or jsonl; frame for a data frame."""
    encoding: str | None = None
    """A text file's encoding."""
    separator: str | None = None
    """What stands between the cells of a line."""
    decimal: str | None = None
    """The decimal mark."""
    header_row: int | None = None
    """The line of the first header row, from 1."""
    sheet: str | None = None
    """The workbook's sheet."""


class Inspection(Reply):
    """How a table was understood."""

    n: int
    """The number of rows."""
    d: int
    """The number of columns."""
    columns: list[str]
    """Their names."""
    item_columns: dict[str, list[str]] | None
    """For a long table: by the heading of each item column, its part in the name of each of `columns`."""
    text_columns: list[str]
    """For a long table: the headings of the columns that were left out, and could group the items."""
    first: str | int | None
    """The first row's label; the earliest, where they are dates."""
    last: str | int | None
    """The last row's label."""
    means: list[float | None]
    """Each column's mean, over the cells that are present."""
    missing: int
    """The number of missing cells."""
    read_as: ReadAs
    """The form that it came in."""

    def _summary(self) -> Summary:
        headline = f"{counted(self.n, 'row')} and {counted(self.d, 'column')}"
        headline += "" if self.first is None else f", from {self.first} to {self.last}"
        headline += f", with {counted(self.missing, 'missing cell')}" if self.missing else ""
        details = ", ".join(
            f"{name.replace('_', ' ')} {value!r}" for name, value in self.read_as if value and name != "format"
        )
        rider = f"Read as {self.read_as.format.upper()}" + (f" ({details})." if details else ".")
        rider += f" Its items are in {listed(list(self.item_columns))}." if self.item_columns else ""
        top = list(zip(self.columns[:MOST_COLUMNS_SHOWN], self.means, strict=False))
        table = [["column", "mean"], *([name, shown(mean)] for name, mean in top)]
        if others := self.d - len(top):
            table.append([f"and {counted(others, 'other')}", ""])
        chart = bar_chart("The columns' means", [Bar(name, mean) for name, mean in top if mean is not None], "")
        return Summary(f"{headline}.", rider, findings=[Section("Columns", [table, chart])], warnings=self.warnings)

    def _sheets(self) -> dict[str, Sheet | None]:
        return {"items": Sheet("item", self.columns, {"mean": self.means})}


def _read(request: InspectRequest) -> tuple[Table, TableOptions]:
    items = request.shared_items or []
    if request.as_decisions and request.role != "costs":
        raise InvalidInputError("as_decisions and role both say how to read the table; send one of them.", "role")
    if request.role == "archive":
        if not (file := as_file(request.costs)):
            raise InvalidInputError("Only a file can be an archive; send one, or leave role out.", "role")
        options = request.read.for_archive()
        costs, _ = read_long_archive(file, options, "taken", items)
        return costs, options.model_copy(update={"missing": "error"}) if options.missing == "zero" else options
    field = "forecast.predicted_costs" if request.role == "forecast" else request.role
    (options,) = request.read.for_tables([field])
    if request.as_decisions and request.read.missing == "zero":
        options = options.model_copy(update={"missing": "zero"})
    table = read_table(request.costs, "decisions" if request.as_decisions else field, options, items)
    if request.role == "taken":
        fill_zeros(table)
        table.notices = [notice for notice in table.notices if notice.code != "periods_repeat"]
    return table, options


def _run(request: InspectRequest) -> Inspection:
    table, options = _read(request)
    table.field_name = "costs"
    if not table.values.size:
        raise InvalidInputError("costs is empty; send rows of numbers.", "costs")
    if options.missing == "zero":
        fill_zeros(table)
    if options.from_prices or options.missing == "drop_rows":
        read = request.read.model_copy(update={**dict(options), "missing": "drop_rows", "tables": {}})
        rows = read_rows({"costs": table}, read, fewest=1)
        table.values, table.labels, table.notices = rows.tables["costs"], rows.labels, rows.notices
    elif options.percent:
        divide_percent(table)
    values, labels, missing = table.values, table.labels, missing_cells(table)
    ends = [0, -1]
    try:
        if (order := time_order(table, options.day_first)) is not None:
            ends = order[ends].tolist()
    except InvalidInputError as error:
        table.notices.append(Notice(code="dates_ambiguous", message=error.detail))
    counts = np.full(values.shape[1], len(values)) - (0 if missing is None else missing.sum(axis=0))
    sums = values.sum(axis=0) if missing is None else np.nansum(values, axis=0)
    return Inspection(
        n=len(values),
        d=values.shape[1],
        columns=table.columns or [str(column) for column in range(values.shape[1])],
        item_columns=table.item_columns,
        text_columns=table.text_columns,
        first=None if labels is None else label_at(labels, ends[0]),
        last=None if labels is None else label_at(labels, ends[1]),
        means=[total / count if count else None for total, count in zip(sums.tolist(), counts.tolist(), strict=True)],
        missing=values.size - int(counts.sum()),
        read_as=ReadAs(**table.read_as) if table.read_as else ReadAs(format="json"),
        warnings=table.notices,
    )


QUESTION = Question(
    function="inspect",
    route="/inspect",
    summary="How a table is understood",
    request=InspectRequest,
    reply=Inspection,
    run=_run,
    example={"costs": {"columns": ["rail", "road"], "index": ["mon", "tue"], "data": [[1, 3], [2, None]]}},
    command=Command(positional=("costs",)),
)
