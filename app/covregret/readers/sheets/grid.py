"""What every format is read into, before its columns are told apart."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covregret.core.arrays import spread_rows
from covregret.notices import Notice
from covregret.readers.sheets.cells import Mark, as_number, is_blank
from covregret.readers.sheets.dates import is_date, ticks_in_a_second
from covregret.readers.sheets.headings import Heading, heading, may_name_moments, names_items, names_periods
from covregret.readers.table import Labels
from covregret.text import quoted

Cells = NDArray[Any] | list[Any]
#: A column's kind is judged from this many cells, spread over its length.
SAMPLE_CELLS = 24
#: Two equal steps between times that nothing names are unlikely to be chance.
FEWEST_EVEN_TIMES = 3


def sample_of(cells: Cells) -> list[Any]:
    return [cells[row] for row in spread_rows(len(cells), SAMPLE_CELLS) if not is_blank(cells[row])]


def holds_dates(cells: Cells) -> bool:
    """Spelled as dates, and not as numbers."""
    if isinstance(cells, np.ndarray):
        return cells.dtype.kind == "M"
    sample = sample_of(cells)
    return 2 * sum(not as_number(cell) and is_date(cell) for cell in sample) > len(sample)


def _ticks(cell: Any) -> int | None:
    number = as_number(cell)
    return ticks_in_a_second(number.by_point) if number and number.by_point else None


def _holds_epoch_times(cells: Cells, names: list[str]) -> bool:
    """Numbers of the size of a time since 1970, which are named as times or go up by the same whole minutes."""
    if not len(cells) or not (ticks := _ticks(cells[0])) or any(_ticks(cell) != ticks for cell in sample_of(cells)):
        return False
    if any(map(may_name_moments, names)):
        return True
    times = [number.by_point for cell in cells[:SAMPLE_CELLS] if (number := as_number(cell)) and number.by_point]
    if ticks == 1 or len(times) < FEWEST_EVEN_TIMES:
        return False
    minutes = np.round(np.diff(times) / ticks, 3) / 60
    return bool(minutes[0] and not minutes[0] % 1 and (minutes == minutes[0]).all())


@dataclass
class Column:
    position: int
    #: Its name in each header row, from the top; empty with no header.
    names: list[str]
    #: An array where the format has typed them already.
    cells: Cells
    #: Those that a workbook formats its cells in.
    currencies: set[str] = field(default_factory=set)

    @property
    def title(self) -> str:
        return next((quoted(name) for name in self.names if name), f"number {self.position + 1}")

    @property
    def heading(self) -> Heading | None:
        named = next(filter(None, map(heading, reversed(self.names))), None)
        return named or ("date" if _holds_epoch_times(self.cells, self.names) else None)

    @property
    def names_periods(self) -> bool:
        return any(map(names_periods, self.names)) or self.heading == "date"

    @property
    def names_items(self) -> bool:
        return any(map(names_items, self.names))


def without(columns: Sequence[Column], others: Sequence[Column]) -> list[Column]:
    places = {column.position for column in others}
    return [column for column in columns if column.position not in places]


@dataclass
class Sheet:
    columns: list[Column]
    read_as: dict[str, Any]
    #: Laid out by a program: it has no total row, and an index only where it says so.
    typed: bool = False
    #: The row labels, where the format marks them.
    index: Labels | None = None
    #: The columns that the index was made of.
    levels: list[Column] = field(default_factory=list)
    #: Blank rows among the data, which may have been rows of missing values.
    blank_rows: int = 0
    #: The decimal mark where the cells leave it open; None if the format does too.
    usual_mark: Mark | None = None
    #: Numbers that the file says stand for a missing value.
    missing_codes: list[float] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def drop_rows(self, unwanted: set[int]) -> None:
        for column in self.columns + self.levels:
            cells = column.cells
            column.cells = (
                np.delete(cells, list(unwanted))
                if isinstance(cells, np.ndarray)
                else [cell for row, cell in enumerate(cells) if row not in unwanted]
            )
        self.index = None if self.index is None else np.delete(self.index, list(unwanted))

    def reset_index(self) -> None:
        """Turns the index back into columns."""
        self.columns, self.levels, self.index = self.levels + self.columns, [], None
