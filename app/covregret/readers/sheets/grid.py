"""What every format is read into, before its columns are told apart."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covregret.core.arrays import spread_rows
from covregret.notices import Notice
from covregret.readers.sheets.cells import Mark, as_number, is_blank
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.headings import Heading, heading, names_items, names_periods
from covregret.readers.table import Labels
from covregret.text import quoted

Cells = NDArray[Any] | list[Any]
#: A column's kind is judged from this many cells, spread over its length.
SAMPLE_CELLS = 24


def sample_of(cells: Cells) -> list[Any]:
    return [cells[row] for row in spread_rows(len(cells), SAMPLE_CELLS) if not is_blank(cells[row])]


def holds_dates(cells: Cells) -> bool:
    """Spelled as dates, and not as numbers."""
    if isinstance(cells, np.ndarray):
        return cells.dtype.kind == "M"
    sample = sample_of(cells)
    return 2 * sum(not as_number(cell) and is_date(cell) for cell in sample) > len(sample)


@dataclass
class Column:
    position: int
    #: Its name in each header row, from the top; empty with no header.
    names: list[str]
    #: An array where the format has typed them already.
    cells: Cells

    @property
    def title(self) -> str:
        return next((quoted(name) for name in self.names if name), f"number {self.position + 1}")

    @property
    def heading(self) -> Heading | None:
        return next(filter(None, map(heading, reversed(self.names))), None)

    @property
    def names_periods(self) -> bool:
        return any(map(names_periods, self.names))

    @property
    def names_items(self) -> bool:
        return any(map(names_items, self.names))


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
