"""Running sums over a monitor's rows, so that no request reads them all. Their size does not grow with the rows."""

import io
from dataclasses import dataclass, field, replace

import numpy as np

from covregret.core.arrays import Floats, row_blocks
from covregret.core.losses import UNPAID
from covregret.core.sampling.batches import MOST_BATCHES, Batches
from covregret.monitors.records import Records
from covregret.monitors.watched import Watched

#: The sums are stored anew after this many rows, which take more room than they do. A read adds the rows since.
ROWS_BETWEEN_SAVES = 2 * MOST_BATCHES
#: The columns of `Sums.batches` that follow the costs and the decisions. This order is stored.
PRODUCT, CURVATURE = -2, -1
#: The columns of `Sums.taken`. This order is stored.
TAKEN_POSITION, TAKEN_LINEAR, TAKEN_WHOLE = range(3)
_NO_BATCHES = Batches(0, np.empty((0, 0)))


def _nearest_zero(values: Floats) -> Floats:
    """Of each column's range."""
    return np.asarray(np.clip(0.0, values.min(axis=0), values.max(axis=0)))


@dataclass(frozen=True)
class Sums:
    #: They are of the monitor's first so many rows.
    rows: int = 0
    #: A cost and a decision for each column. Sums are of differences from them, which keeps the digits of large costs.
    origin: Floats = field(default_factory=lambda: np.empty((2, 0)))
    #: For each column, the sum of cost times decision.
    products: Floats = field(default_factory=lambda: np.empty(0))
    #: d costs, d decisions, their product and the quadratic term. They end once the rows are not steady.
    batches: Batches = _NO_BATCHES
    #: Of the rows with a taken decision: the position, the regret in c'z, and that in the whole objective.
    taken: Batches = _NO_BATCHES

    @property
    def d(self) -> int:
        return len(self.origin[0])

    @property
    def is_steady(self) -> bool:
        return self.batches.count == self.rows

    @property
    def mean(self) -> Floats:
        """Of the costs as sent, and of the decisions."""
        return np.asarray(self.origin + self.batches.mean()[:PRODUCT].reshape(2, -1))

    def _recentred(self, new: Records) -> tuple[Floats, Floats, Batches]:
        """The origin, products and batches, counted from the values nearest to zero that each column has had.

        A closed lane's decision is then the origin's, so its cost enters no product.
        """
        origin = np.array([_nearest_zero(new.costs), _nearest_zero(new.decisions)])
        if not self.batches.count:
            return origin, np.zeros(origin.shape[1]), self.batches
        origin = np.where(np.abs(origin) < np.abs(self.origin), origin, self.origin)
        cost_step, move_step = self.origin - origin
        sums, counts = self.batches.sums, self.batches.counts[:, None]
        costs, moves = sums[:, : self.d], sums[:, self.d : PRODUCT]
        gained = cost_step * (moves + counts * move_step) + costs * move_step
        # Stored sums may hold such a product already. Cancelling it would hide that their digits are lost.
        paid = np.vecdot(np.abs(new.costs), np.abs(new.decisions)).max() + np.abs(origin[0]) @ np.abs(self.origin[1])
        moved = (np.abs(gained) <= UNPAID * counts * paid).all(axis=0)
        gained *= moved
        steps = [counts * cost_step * moved, counts * move_step * moved, gained.sum(axis=1), np.zeros(len(sums))]
        batches = Batches(self.rows, sums + np.column_stack(steps))
        return np.where(moved, origin, self.origin), self.products + gained.sum(axis=0), batches

    def _with_block(self, block: Records, watched: Watched) -> "Sums":
        rows, taken = self.rows + len(block), self.taken
        if len(scored := block.with_taken()):
            scores = watched.scores(scored)
            taken = taken.extended(np.column_stack([scored.numbers, scores.linear, scores.whole]))
        if not (self.is_steady and watched.is_steady(block)):
            return replace(Sums(), rows=rows, taken=taken)
        bound, block = watched.as_plain(block)
        origin, products, batches = self._recentred(block)
        costs, moves = block.costs - origin[0], block.decisions - origin[1]
        terms = np.column_stack([costs, moves, np.vecdot(costs, moves), bound.quadratic(block.decisions)])
        return Sums(rows, origin, products + np.einsum("ij,ij->j", costs, moves), batches.extended(terms), taken)

    def extended(self, new: Records, watched: Watched) -> "Sums":
        sums = self
        for rows in row_blocks(len(new), 2 * watched.layout.variables, cells=2**20):
            sums = sums._with_block(new[rows], watched)
        return sums

    def packed(self) -> bytes:
        """Five arrays in the NPY format."""
        stream, counts = io.BytesIO(), np.array([self.rows, self.batches.count, self.taken.count], "<i8")
        for array in (self.origin, self.products, self.batches.sums, self.taken.sums, counts):
            np.save(stream, array)
        return stream.getvalue()

    @classmethod
    def unpacked(cls, packed: bytes) -> "Sums":
        stream = io.BytesIO(packed)
        origin, products, batches, taken, counts = (np.load(stream) for _ in range(5))
        rows, steady_rows, taken_rows = counts.tolist()
        return cls(rows, origin, products, Batches(steady_rows, batches), Batches(taken_rows, taken))
