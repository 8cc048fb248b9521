"""A battery, a tank or a warehouse."""

from typing import ClassVar, Literal

import numpy as np
from scipy import sparse

from covregret.errors import InvalidInputError
from covregret.problems import references
from covregret.problems.kinds.base import Kind, Sense
from covregret.problems.program import Program
from covregret.problems.references import by_position, numbers_of
from covregret.problems.statement import ByRow, Link, Rule, Statement, Tables, row_links, variable_links

#: A level that a solver left the day before may be outside the store by this share of its capacity.
LEVEL_ROUND_OFF = 1e-6


class Storage(Kind):
    """When to fill and empty a store. The columns are the prices of successive intervals, and a profit is negative.

    Example:
        >>> import covregret
        >>> battery = covregret.Storage(capacity=1, power=1)
        >>> covregret.from_problem(battery, [[20, 50], [30, 40]]).decision_at_mean
        [1.0, -1.0]
    """

    kind: Literal["storage"] = "storage"
    """The kind of problem."""
    capacity: references.Number
    """The most that the store holds."""
    power: references.Number
    """The most that is bought plus sold in one interval. For half hours, that is half the rating in MW."""
    efficiency: references.Number = 1
    """The share of a purchase that reaches the store."""
    start: references.Number = 0
    """The level at first."""
    end: references.Number | None = None
    """The least level at last. By default the level at first."""

    if_infeasible: ClassVar[str] = "keep start and end between 0 and capacity, and end within reach of the power"

    @property
    def is_plain(self) -> bool:
        return False

    def objective(self, sense: Sense | None) -> tuple[Sense, float]:
        if sense == "max":
            raise InvalidInputError(
                "With sense max, a store would buy dear and sell cheap; leave sense out, and read a negative "
                "objective as a profit.",
                "sense",
            )
        return super().objective(sense)

    def rules(self, by_row: ByRow) -> list[Rule]:
        share, level = "give a share above 0 and up to 1, such as 0.85", "give a level from 0 to capacity, in its units"
        capacity = by_row(self.capacity)
        return [
            Rule("efficiency", by_row(self.efficiency), np.finfo(float).tiny, 1, share),
            Rule("capacity", capacity, 0, np.inf, "give zero or more"),
            Rule("start", by_row(self.start), -LEVEL_ROUND_OFF * capacity, (1 + LEVEL_ROUND_OFF) * capacity, level),
        ]

    def statement(self, tables: Tables) -> Statement:
        """The variables are what is bought less what is sold, then what is bought, then the level after each."""
        d, end = len(tables.columns), self.start if self.end is None else self.end
        if d == 1:
            raise InvalidInputError(
                "A store needs a column for each interval, and costs has one column; "
                "if that holds prices through time, set read.fold to day.",
                "read.fold",
            )
        eye, zeros, free = sparse.eye_array(d), np.zeros(d), np.full(d, np.inf)
        last_level = sparse.csr_array(([1.0], ([0], [d - 1])), (1, d))
        lost = 1 - numbers_of(self.efficiency)
        rows = [
            [-eye, lost * eye, eye - sparse.eye_array(d, k=-1)],  # the level follows the trades
            [-eye, 2 * eye, None],  # bought plus sold
            [eye, -eye, None],  # what is sold is not negative
            [None, None, last_level],
        ]
        inflow = np.append(numbers_of(self.start), zeros[1:])
        program = Program(
            sparse.block_array(rows, format="csr"),
            np.concatenate([inflow, -free, -free, [numbers_of(end)]]),
            np.concatenate([inflow, np.full(d, numbers_of(self.power)), zeros, [np.inf]]),
            np.concatenate([-free, zeros, zeros]),
            np.concatenate([free, free, np.full(d, numbers_of(self.capacity))]),
            np.zeros(3 * d, bool),
        )
        program.matrix.eliminate_zeros()
        links = row_links(["row_lower", "row_upper"], self.start, 1) + row_links(["row_upper"], self.power, d, first=d)
        links += row_links(["row_lower"], end, 1, first=3 * d) + variable_links("upper", self.capacity, d, first=2 * d)
        links += [Link("entry", share, at, d + at, -1) for at, share in by_position(self.efficiency, d)]
        return Statement(program, links, helpers=2 * d)
