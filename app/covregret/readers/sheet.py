"""What every format is read into, before its columns are told apart."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from covregret.model import Notice
from covregret.readers.cells import Mark
from covregret.readers.table import Labels
from covregret.text import folded, quoted


@dataclass
class Column:
    position: int
    #: Its name in each header row, from the top; empty with no header.
    names: list[str]
    #: An array where the format has typed them already.
    cells: NDArray[Any] | list[Any]

    @property
    def title(self) -> str:
        return next((quoted(name) for name in self.names if name), f"number {self.position + 1}")

    def is_called(self, words: frozenset[str]) -> bool:
        return any(folded(name).replace("_", " ") in words for name in self.names)


@dataclass
class Sheet:
    columns: list[Column]
    read_as: dict[str, Any]
    #: Laid out by a program: it has no total row, and an index only where it says so.
    typed: bool = False
    #: The row labels, where the format marks them.
    index: Labels | None = None
    #: The decimal mark where the cells leave it open; None if the format does too.
    usual_mark: Mark | None = None
    #: Numbers that the file says stand for a missing value.
    missing_codes: list[float] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
