"""Keeps the rows that every table of a request has, complete and in time order."""

import numpy as np

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.notices import Notice
from covregret.problems.fields import LARGEST_NUMBER
from covregret.readers.matching.rows import NO_PARTNER, partners, time_order
from covregret.readers.options import TableOptions
from covregret.readers.table import Table, column_name, label_at, row_name
from covregret.text import counted

#: A label that counts rows starts below this. A larger one is a date such as 202401, or a key.
LARGEST_FIRST_COUNT = 10**5
#: A sparse log may well be idle for fewer periods at its ends, or for a smaller share of them.
FEWEST_IDLE_ROWS, IDLE_SHARE = 3, 0.1


def _plainly_finite(values: Floats) -> bool:
    """A quick test by the sum of squares. True is certain; False calls for a look at each cell."""
    flat = values.ravel(order="K") if values.flags.forc else None
    return bool((np.einsum("ij,ij->", values, values) if flat is None else flat @ flat) < LARGEST_NUMBER**2)


def missing_cells(table: Table) -> Booleans | None:
    """Where cells are missing, if any are. An infinite cell is an error."""
    if _plainly_finite(table.values):
        return None
    huge = np.abs(table.values) > LARGEST_NUMBER
    if huge.any():
        row, column = divmod(int(huge.argmax()), huge.shape[1])
        raise InvalidInputError(
            f"{table.field_name} has an infinite or enormous number at {row_name(table.labels, row)}, "
            f"{column_name(table.columns, column)}; keep numbers below {LARGEST_NUMBER:g}.",
            table.field_name,
        )
    missing = np.isnan(table.values)
    return missing if missing.any() else None


def _comparable(one: Table, other: Table) -> bool:
    """Whether rows can be matched by label. Labels that only count the rows cannot be matched with names or dates."""
    if one.labels is None or other.labels is None:
        return False
    if one.counted or other.counted:
        return all(
            str(label_at(labels, 0)).isdigit() and int(label_at(labels, 0)) < LARGEST_FIRST_COUNT
            for labels in (one.labels, other.labels)
        )
    return True


class RowJoin:
    """The rows of the first table that are still wanted, and each other table's partner for them."""

    def __init__(self, tables: list[Table], options: list[TableOptions]) -> None:
        self.tables, self.options = tables, options
        self.first = first = tables[0]
        self.sent = len(first.values)
        self.dropped = 0
        #: By table: its row for each row of the first table as sent. Absent where they are the same.
        self._partners: dict[int, Integers] = {}
        self._day_first = options[0].day_first
        for number, table in enumerate(tables[1:], 1):
            if _comparable(first, table):
                self._match(number, partners(first, table, (self._day_first, options[number].day_first)))
            elif len(table.values) != self.sent:
                raise ShapeMismatchError(
                    f"{first.field_name} has {counted(self.sent, 'row')} but {table.field_name} has "
                    f"{len(table.values):,}; send the same rows in both, or label the rows of both.",
                    table.field_name,
                )
            elif table.labels is not None and (first.labels is None or first.counted):
                first.labels, first.counted, self._day_first = table.labels, table.counted, options[number].day_first
        self.kept = time_order(first, self._day_first)

    def _match(self, number: int, found: Integers) -> None:
        table = self.tables[number]
        if len(table.values) == self.sent and np.array_equal(found, np.arange(self.sent)):
            return
        spare = np.setdiff1d(np.arange(len(table.values)), found)
        if len(spare) and (self.options[number].missing != "drop_rows" or len(spare) == len(table.values)):
            if table.gaps_are_zero:
                raise self._no_prices(table, spare)
            raise self._no_partner(table, int(spare[0]), self.first)
        self.dropped += len(spare)
        if table.gaps_are_zero and self.options[number].missing != "zero":
            table.notices = table.notices + self._idle_notices(table, found)
        if self.options[number].missing == "zero" or table.gaps_are_zero:
            found = np.where(found == NO_PARTNER, len(table.values), found)
            table.values = np.vstack([table.values, np.zeros(table.values.shape[1])])
        self._partners[number] = found

    def _idle_notices(self, table: Table, found: Integers) -> list[Notice]:
        """A buyer or a store may be idle now and then, but seldom for all the start or the end. Others seldom are."""
        logged = np.flatnonzero(found != NO_PARTNER)
        outside = self.sent - int(np.ptp(logged)) - 1
        may_idle = self.first.may_have_gaps or self.first.folding
        if len(logged) == self.sent or (may_idle and outside < max(FEWEST_IDLE_ROWS, IDLE_SHARE * self.sent)):
            return []
        first, idle = self.first, int((found == NO_PARTNER).argmax())
        message = (
            f"{table.field_name} has no line in {self.sent - len(logged):,} of the {self.sent:,} periods, such as "
            f"{row_name(first.labels, idle)}, so its quantities there are 0; if the log does not cover them, remove "
            f"them from {first.field_name}, and if that is right, set read.missing to zero."
        )
        return [Notice(code="zeros_assumed", message=message)]

    def _no_prices(self, table: Table, spare: Integers) -> ShapeMismatchError:
        """Dropping rows is no cure for bookings that are dated within their week: it would shrink the total."""
        first, rows = self.first, len(table.values)
        drop = " To leave them out of the total, set read.missing to drop_rows." if len(spare) < rows else ""
        return ShapeMismatchError(
            f"{table.field_name} has a {row_name(table.labels, int(spare[0]))} that {first.field_name} lacks, so "
            f"{len(spare):,} of its {counted(rows, 'period')} cannot be priced; give each line the period whose prices "
            f"applied, written as in {first.field_name} ({row_name(first.labels, 0)}), or add those prices. If another "
            f"column holds that period, name it in read.tables.{table.field_name}.period.{drop}",
            first.field_name,
        )

    @staticmethod
    def _no_partner(table: Table, row: int, other: Table) -> ShapeMismatchError:
        return ShapeMismatchError(
            f"{table.field_name} has a {row_name(table.labels, row)} that {other.field_name} lacks; "
            "label both alike, add that row, or set read.missing to drop_rows to keep the rows that they share.",
            other.field_name,
        )

    def _all_kept(self) -> Integers:
        return np.arange(self.sent) if self.kept is None else self.kept

    def _drop(self, unwanted: Booleans) -> None:
        self.kept = self._all_kept()[~unwanted]
        self.dropped += int(unwanted.sum())

    def rows_of(self, number: int) -> Integers | None:
        if number not in self._partners:
            return self.kept
        return self._partners[number][self._all_kept()]

    def drop_incomplete(self, number: int) -> None:
        table, drop = self.tables[number], self.options[number].missing == "drop_rows"
        if number in self._partners and (alone := self._partners[number][self._all_kept()] == NO_PARTNER).any():
            if not drop:
                raise self._no_partner(self.first, int(self._all_kept()[alone.argmax()]), table)
            self._drop(alone)
        if (missing := missing_cells(table)) is None or table.may_have_gaps:
            return
        rows = self.rows_of(number)
        rows = np.arange(self.sent) if rows is None else rows
        incomplete = np.asarray(missing.any(axis=1))[rows]
        if incomplete.any() and not drop:
            row = int(rows[incomplete.argmax()])
            cause = ", since that day has a gap, or more or fewer intervals than most" if table.folding else ""
            raise InvalidInputError(
                f"{table.field_name} has no value at {row_name(table.labels, row)}, "
                f"{column_name(table.columns, int(missing[row].argmax()))}{cause}; "
                "fill it in, or set read.missing to drop_rows.",
                table.field_name,
            )
        self._drop(incomplete)

    def take_returns(self) -> None:
        first = self.first
        if self.options[0].missing != "drop_rows":
            self.drop_incomplete(0)
        elif (missing := missing_cells(first)) is not None:
            self._drop(np.asarray(missing.all(axis=1))[self._all_kept()])
        rows = self._all_kept()
        prices = first.values[rows]
        if (prices <= 0).any():
            row, column = divmod(int((prices <= 0).argmax()), prices.shape[1])
            raise InvalidInputError(
                f"{first.field_name} has a price of zero or less at {row_name(first.labels, int(rows[row]))}, "
                f"{column_name(first.columns, column)}, which gives no return; correct it, or unset read.from_prices.",
                first.field_name,
            )
        first.values = np.zeros_like(first.values)
        first.values[rows[1:]] = prices[1:] / prices[:-1] - 1
        self.kept = rows[1:]
