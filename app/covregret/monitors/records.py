"""Some of a monitor's rows, in memory."""

from dataclasses import dataclass

import numpy as np

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.readers.table import row_name


@dataclass(frozen=True)
class Records:
    #: Positions in the monitor, rising.
    numbers: Integers
    #: As sent: gains under max.
    costs: Floats
    decisions: Floats
    #: NaN in a row that did not say.
    taken: Floats

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Integers | Booleans | slice) -> "Records":
        return Records(self.numbers[rows], self.costs[rows], self.decisions[rows], self.taken[rows])

    def among(self, numbers: Integers) -> "Records":
        return self[np.isin(self.numbers, numbers)]

    @property
    def has_taken(self) -> Booleans:
        return ~np.isnan(self.taken[:, 0])

    def with_taken(self) -> "Records":
        return self[self.has_taken]

    def followed_by(self, later: "Records") -> "Records":
        return Records(*(np.concatenate([mine, getattr(later, name)]) for name, mine in vars(self).items()))

    def name(self, row: int) -> str:
        return row_name(None, int(self.numbers[row]))
