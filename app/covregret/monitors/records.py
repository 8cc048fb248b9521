"""Some of a monitor's rows, in memory, and what their columns are."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.readers.table import ItemColumns, row_name

Label = str | int | None


@dataclass(frozen=True)
class Layout:
    """The first rows settle it. The fields are part of the stored format."""

    columns: list[str] | None = None
    #: The widths of a row's costs, and of its decisions with any variables that only help to state the problem.
    d: int = 0
    variables: int = 0
    #: Those that the problem refers to. A stored row has any demand that was read off its decisions after them.
    known_columns: list[str] = field(default_factory=list)
    item_columns: ItemColumns | None = None


@dataclass(frozen=True)
class Records:
    #: Positions in the monitor, rising.
    numbers: Integers
    labels: NDArray[Any]
    #: As sent: gains under max. NaN where an option was not on offer.
    costs: Floats
    decisions: Floats
    #: NaN in a row that did not say.
    taken: Floats
    known: Floats

    @classmethod
    def none(cls) -> "Records":
        return cls(np.empty(0, np.intp), np.empty(0, object), *np.empty((4, 0, 0)))

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Integers | Booleans | slice) -> "Records":
        return Records(*(part[rows] for part in vars(self).values()))

    def among(self, numbers: Integers) -> "Records":
        return self[np.isin(self.numbers, numbers)]

    def since(self, number: int) -> "Records":
        return self[int(np.searchsorted(self.numbers, number)) :]

    @property
    def has_taken(self) -> Booleans:
        return np.asarray(~np.isnan(self.taken[:, :1]).all(axis=1))

    def with_taken(self) -> "Records":
        return self if (has_taken := self.has_taken).all() else self[has_taken]

    def followed_by(self, later: "Records") -> "Records":
        if not len(self) or not len(later):
            return self if len(self) else later
        return Records(*(np.concatenate([mine, getattr(later, name)]) for name, mine in vars(self).items()))

    def name(self, row: int) -> str:
        return row_name(None, int(self.numbers[row]))
