"""Big Ms: whole variables that switch a constraint off through a coefficient far above the quantities in it.

In `x <= 1e10 * y`, a solver takes `y = 1e-10` for zero, and so gets `x = 1` without paying for `y`.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats, largest
from covregret.problems.program import Program

#: An M up to this many times the quantities leaks at most a millionth of them through HiGHS's tolerance.
HARMLESS_RATIO = 2.0**10
#: With an M of more than this many harmless ones, HiGHS has called a wrong answer optimal, so it never sees one.
TRUSTED_ROOMS = 2.0**6


def _row_units(program: Program) -> Floats:
    """What one unit of a quantity adds to each row: its largest continuous coefficient, or else its smallest."""
    entries = abs(program.matrix).tocoo()
    continuous, smallest = np.zeros(len(program.row_upper)), np.full(len(program.row_upper), np.inf)
    np.maximum.at(continuous, entries.row, entries.data * ~program.integer[entries.col])
    np.minimum.at(smallest, entries.row, np.where(entries.data > 0, entries.data, np.inf))
    return np.where(continuous > 0, continuous, smallest)


class Switches:
    """The big Ms of a scaled program.

    A switched row reads `rest @ z <= side + sum(M * steps)`, where `steps` counts how far each switch is from the end
    of its range at which the row is tightest.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        forced, continuous = program.forced_sizes, program.continuous_sides
        #: The continuous quantities are at least about this large, whatever the costs.
        self.least_size = max(1.0, largest(forced[continuous]))
        sizes = np.where(continuous[program.d :], self.least_size, max(1.0, largest(forced[~continuous])))
        entries, harmless = program.matrix.tocoo(), HARMLESS_RATIO * sizes * _row_units(program)
        one_sided = np.isfinite(program.row_lower) != np.isfinite(program.row_upper)
        signs = np.where(np.isfinite(program.row_upper), 1.0, -1.0)
        tightens = entries.data * signs[entries.row] > 0
        tight_ends = np.where(tightens, program.upper[entries.col], program.lower[entries.col])
        tight_ends = np.where(tightens, np.floor(tight_ends), np.ceil(tight_ends))
        big = np.abs(entries.data) > harmless[entries.row]
        big &= program.integer[entries.col] & one_sided[entries.row] & np.isfinite(tight_ends)

        #: The switched rows, and for each big M its place among them.
        self.rows, self._places = np.unique(entries.row[big], return_inverse=True)
        self._columns, self._values, self._tight_ends = entries.col[big], entries.data[big], tight_ends[big]
        self._signs, self._harmless = signs[self.rows], harmless[self.rows]
        self._others = sparse.csr_array((entries.data[~big], (entries.row[~big], entries.col[~big])), entries.shape)
        stated = np.where(self._signs > 0, program.row_upper[self.rows], program.row_lower[self.rows])
        self.sides = self._signs * (stated - self._by_row(self._values * self._tight_ends))

    def __len__(self) -> int:
        return len(self.rows)

    def _by_row(self, values: Floats) -> Floats:
        return np.bincount(self._places, values, len(self.rows)).astype(float)

    def harmless_rooms(self, size: float) -> Floats:
        """For each switched row, the largest M that does no harm where the quantities are about `size`."""
        return np.asarray(self._harmless * (size / self.least_size))

    def rest(self, place: int) -> Floats:
        """A switched row without its switches, signed so that `sides` limits it from above."""
        return np.asarray(self._signs[place] * self._others[[self.rows[place]]].toarray()[0])

    def _with_rows(self, matrix: sparse.csr_array, sides: Floats) -> Program:
        low, high = self._program.row_lower.copy(), self._program.row_upper.copy()
        low[self.rows] = np.where(self._signs > 0, -np.inf, -sides)
        high[self.rows] = np.where(self._signs > 0, sides, np.inf)
        return replace(self._program, matrix=matrix, row_lower=low, row_upper=high)

    def all_open(self) -> Program:
        """A relaxation with no big M in it: every switch is open for free, and no variable need be whole."""
        opened = self.cut_to(np.full(len(self), np.inf), self._program.lower, self._program.upper)
        return replace(opened, integer=np.zeros(opened.d, dtype=bool))

    def cut_to(self, rooms: Floats, lower: Floats, upper: Floats) -> Program:
        """The program within these bounds, with each M at most its row's room.

        That loses only decisions that need more room. A row with infinite room loses its Ms instead, and is as loose
        as the bounds let its switches make it.
        """
        if not len(self):
            return replace(self._program, lower=lower, upper=upper)
        is_open = np.isinf(rooms)[self._places]
        steps = np.where(
            self._values * self._signs[self._places] > 0,
            self._tight_ends - lower[self._columns],
            upper[self._columns] - self._tight_ends,
        )
        values = np.where(is_open, 0, np.sign(self._values) * np.minimum(np.abs(self._values), rooms[self._places]))
        switches = sparse.csr_array((values, (self.rows[self._places], self._columns)), self._others.shape)
        sides = self.sides + self._signs * self._by_row(values * self._tight_ends)
        sides += self._by_row(np.where(is_open, np.abs(self._values) * steps, 0))
        return replace(self._with_rows(self._others + switches, sides), lower=lower, upper=upper)

    def overruns(self, decision: Floats) -> Floats:
        """For each variable, by how much the decision breaks the rows that it switches."""
        activity = self._signs * (self._others @ decision)[self.rows]
        steps = np.abs(np.rint(decision[self._columns]) - self._tight_ends)
        over = np.maximum(activity - self.sides - self._by_row(np.abs(self._values) * steps), 0)
        return np.bincount(self._columns, over[self._places], len(decision)).astype(float)

    def cuts_nothing(self, rooms: Floats) -> bool:
        return bool((np.abs(self._values) <= rooms[self._places]).all())
