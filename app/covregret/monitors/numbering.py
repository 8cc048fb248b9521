"""Which stored row stands at each position, so that removing one, or storing a batch in steps, moves no other."""

from dataclasses import dataclass, field

import numpy as np

from covregret.core.arrays import Integers


@dataclass(frozen=True)
class Numbering:
    #: In the monitor's order: the first number and the length of each run of stored rows.
    runs: list[list[int]] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(length for _, length in self.runs)

    def numbers(self, positions: Integers) -> Integers:
        firsts, lengths = np.array(self.runs, np.intp).reshape(-1, 2).T
        starts = lengths.cumsum() - lengths
        return np.asarray(positions + (firsts - starts)[np.searchsorted(starts, positions, "right") - 1])

    def followed_by(self, first: int, length: int) -> "Numbering":
        if self.runs and sum(last := self.runs[-1]) == first:
            return Numbering([*self.runs[:-1], [last[0], last[1] + length]])
        return Numbering([*self.runs, [first, length]])

    def without(self, position: int) -> "Numbering":
        gone, runs = int(self.numbers(np.array([position]))[0]), list[list[int]]()
        for first, length in self.runs:
            split = first <= gone < first + length
            runs += [[first, gone - first], [gone + 1, first + length - gone - 1]] if split else [[first, length]]
        return Numbering([run for run in runs if run[1]])
