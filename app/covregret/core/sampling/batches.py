"""Sums over a bounded number of equal batches of rows, which stand in for a log of any length."""

from dataclasses import dataclass

import numpy as np

from covregret.core.arrays import Floats

#: Enough for an interval, and few enough to store with every append.
MOST_BATCHES = 128


def _batch_size(count: int) -> int:
    """The least power of two that fits `count` rows into the batches."""
    return 1 << (max(count - 1, 0) // MOST_BATCHES).bit_length()


@dataclass(frozen=True)
class Batches:
    count: int
    #: A row for each batch, in time order. The last batch may be short.
    sums: Floats

    @property
    def size(self) -> int:
        return _batch_size(self.count)

    @property
    def counts(self) -> Floats:
        """The rows in each batch."""
        return np.diff(np.arange(0.0, self.count, self.size), append=self.count)

    def extended(self, rows: Floats) -> "Batches":
        count = self.count + len(rows)
        size = _batch_size(count)
        sums = np.zeros((-(-count // size), rows.shape[1]))
        if self.count:
            np.add.at(sums, np.arange(len(self.sums)) * self.size // size, self.sums)
        places = np.arange(self.count, count) // size
        sums[places[0] :] += np.add.reduceat(rows, np.flatnonzero(np.diff(places, prepend=-1)))
        return Batches(count, sums)

    def mean(self) -> Floats:
        return np.asarray(self.sums.sum(axis=0) / self.count)

    def batch_means(self) -> Floats:
        """A short last batch joins the one before it, so that no batch is much noisier than the others."""
        starts = np.arange(self.count // self.size)
        sizes = np.diff(starts * self.size, append=self.count)
        return np.asarray(np.add.reduceat(self.sums, starts) / sizes[:, None])
