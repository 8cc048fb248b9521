"""What a monitor keeps beside its rows, so that no request reads them all. Its size does not grow with theirs."""

import io
import json
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

import numpy as np

from covregret.analysis.binding import BoundProblem
from covregret.core.alarm import Alarm
from covregret.core.arrays import Floats, Integers, row_blocks, spread_rows
from covregret.core.losses import UNPAID, excess_costs
from covregret.core.moments import Moments
from covregret.core.optimality import SAMPLE_ROWS, OptimalityChecks
from covregret.core.sampling.batches import Batches
from covregret.monitors.records import Records

#: With no problem, this many of the rows that are cheapest at the mean cost are kept, as the mean will move.
CHEAPEST_ROWS = 48
#: Copies kept of any one decision: enough to show that it is not rare.
COPIES = 3
#: A constraint broken by less than this share is within a solver's tolerance.
BREACH_SHARE = 1e-5
#: The columns of `State.batches` that follow the costs and the decisions. This order is stored.
PRODUCT, CURVATURE = -2, -1
#: The columns of `State.taken`. This order is stored.
TAKEN_POSITION, TAKEN_LINEAR, TAKEN_WHOLE = range(3)
_NO_BATCHES = Batches(0, np.empty((0, 0)))


class TakenRegrets(NamedTuple):
    """Each row's regret in c'z, and in the whole objective."""

    linear: Floats
    whole: Floats


def taken_regrets(records: Records, bound: BoundProblem) -> TakenRegrets:
    linear = bound.sign * np.vecdot(records.costs, records.decisions - records.taken)
    return TakenRegrets(linear, linear + bound.quadratic(records.decisions) - bound.quadratic(records.taken))


def _nearest_zero(values: Floats) -> Floats:
    """Of each column's range."""
    return np.asarray(np.clip(0.0, values.min(axis=0), values.max(axis=0)))


@dataclass(frozen=True)
class State:
    columns: list[str] | None = None
    #: Whether any decisions were sent, and so need checking.
    supplied: bool = False
    #: Rows that the overall figures look at, however old they are.
    notable: list[int] = field(default_factory=list)
    alarm: Alarm = field(default_factory=Alarm)
    #: A cost and a decision for each column. Sums are of differences from them, which keeps the digits of large costs.
    origin: Floats = field(default_factory=lambda: np.empty((2, 0)))
    #: For each column, the sum of cost times decision.
    products: Floats = field(default_factory=lambda: np.empty(0))
    #: d costs, d decisions, their product and the quadratic term.
    batches: Batches = _NO_BATCHES
    #: Of the rows with a taken decision: the position, the regret in c'z, and that in the whole objective.
    taken: Batches = _NO_BATCHES

    @property
    def rows(self) -> int:
        return self.batches.count

    @property
    def d(self) -> int:
        return len(self.origin[0])

    @property
    def mean(self) -> Floats:
        """Of the costs as sent, and of the decisions."""
        return np.asarray(self.origin + self.batches.mean()[:PRODUCT].reshape(2, -1))

    def sample(self, window: int) -> Integers:
        """The rows that a reply is made from."""
        latest = np.arange(max(0, self.rows - window), self.rows)
        return np.union1d(latest, [*spread_rows(self.rows, SAMPLE_ROWS), *self.notable]).astype(np.intp)

    def _recentred(self, new: Records) -> tuple[Floats, Floats, Batches]:
        """The origin, products and batches, counted from the values nearest to zero that each column has had.

        A closed lane's decision is then the origin's, so its cost enters no product.
        """
        origin = np.array([_nearest_zero(new.costs), _nearest_zero(new.decisions)])
        if not self.rows:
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

    def extended(self, new: Records, bound: BoundProblem, limit: float | None) -> "State":
        origin, products, batches = self._recentred(new)
        taken, alarm = self.taken, replace(self.alarm)
        for rows in row_blocks(len(new), origin.size, cells=2**20):
            block = new[rows]
            costs, moves = block.costs - origin[0], block.decisions - origin[1]
            curvatures = bound.quadratic(block.decisions)
            products = products + np.einsum("ij,ij->j", costs, moves)
            batches = batches.extended(np.column_stack([costs, moves, np.vecdot(costs, moves), curvatures]))
            if block.has_taken.any():
                linear, whole = taken_regrets(block, bound)
                taken = taken.extended(np.column_stack([block.numbers, linear, whole]))
                if limit is not None:
                    alarm.watch(-whole, limit, int(block.numbers[0]))
        return replace(self, alarm=alarm, origin=origin, products=products, batches=batches, taken=taken)

    def notable_among(self, records: Records, bound: BoundProblem) -> Integers:
        """The rows most likely to be at fault and, with no problem, those whose decisions are best at the mean cost."""
        if len(records) < 2:
            return records.numbers
        found: list[Integers] = []
        if self.supplied:
            found.append(OptimalityChecks(Moments(records.costs, records.decisions, bound.sign)).suspects)
        found.append(np.nan_to_num(taken_regrets(records, bound).whole).argmax(0, keepdims=True))
        if program := bound.program:
            for decisions in (records.decisions, records.taken):
                found.append(np.nan_to_num(program.breaches(decisions, BREACH_SHARE, 0)).argmax(0, keepdims=True))
        else:
            at_mean = excess_costs(records.decisions, bound.sign * self.mean[0])
            order = at_mean.argsort(kind="stable")
            repeats = np.concatenate([np.zeros(COPIES, bool), at_mean[order[COPIES:]] == at_mean[order[:-COPIES]]])
            found.append(order[~repeats[: len(order)]][:CHEAPEST_ROWS])
        return records.numbers[np.unique(np.concatenate(found))]

    def packed(self) -> dict[str, str | bytes]:
        """The `state` and `sums` columns: JSON, and four arrays in the NPY format."""
        plain = {
            "columns": self.columns,
            "supplied": self.supplied,
            "notable": self.notable,
            "alarm": asdict(self.alarm),
            "rows": self.rows,
            "taken_rows": self.taken.count,
        }
        sums = io.BytesIO()
        for array in (self.origin, self.products, self.batches.sums, self.taken.sums):
            np.save(sums, array)
        return {"state": json.dumps(plain), "sums": sums.getvalue()}

    @classmethod
    def unpacked(cls, state: str, sums: bytes) -> "State":
        plain, stream = json.loads(state), io.BytesIO(sums)
        origin, products, batches, taken = (np.load(stream) for _ in range(4))
        return cls(
            plain["columns"],
            plain["supplied"],
            plain["notable"],
            Alarm.restored(plain["alarm"]),
            origin,
            products,
            Batches(plain["rows"], batches),
            Batches(plain["taken_rows"], taken),
        )
