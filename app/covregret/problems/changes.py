"""What differs from one row's program to the next: some sides, and some entries of the matrix."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.problems.program import Program


def _most_extreme(values: Floats) -> Floats:
    """Each column's finite value that is furthest from zero, or an infinity where it has no other."""
    sizes = np.where(np.isfinite(values), np.abs(values), -1)
    return np.asarray(values[sizes.argmax(axis=0), np.arange(values.shape[1])])


@dataclass(frozen=True, eq=False)
class Changes:
    #: The sides that change, counting the bounds and then the constraints, and their n x k values.
    places: Integers
    lows: Floats
    highs: Floats
    #: The entries that change, their n x e values, and the matrix without them.
    entry_rows: Integers
    entry_columns: Integers
    entries: Floats
    rest: sparse.csr_array

    @classmethod
    def of_sides(cls, program: Program, places: Integers, lows: Floats, highs: Floats) -> Self:
        nowhere = np.empty(0, dtype=np.intp)
        return cls(places, lows, highs, nowhere, nowhere, np.empty((len(lows), 0)), program.matrix)

    def __getitem__(self, rows: slice | Integers) -> Self:
        return replace(self, lows=self.lows[rows], highs=self.highs[rows], entries=self.entries[rows])

    def sides(self, program: Program) -> tuple[Floats, Floats]:
        """For each row, the low and the high side of every bound, and then of every constraint."""
        lows, highs = (np.tile(side, (len(self.lows), 1)) for side in program.sides)
        lows[:, self.places], highs[:, self.places] = self.lows, self.highs
        return lows, highs

    def bounds(self, program: Program) -> tuple[Floats, Floats]:
        lows, highs = self.sides(program)
        return lows[:, : program.d], highs[:, : program.d]

    def activity(self, decisions: Floats, *, sizes: bool = False) -> Floats:
        """Each row's matrix times its decision. With `sizes`, the matrix's entries are taken without their signs."""
        totals = ((abs(self.rest) if sizes else self.rest) @ decisions.T).T
        terms = (np.abs(self.entries) if sizes else self.entries) * decisions[:, self.entry_columns]
        np.add.at(totals.T, self.entry_rows, terms.T)
        return np.asarray(totals)

    def charges(self, prices: Floats, *, sizes: bool = False) -> Floats:
        """What each variable is charged at each row's `prices` for the constraints. `sizes` is as for `activity`."""
        totals = ((abs(self.rest) if sizes else self.rest).T @ prices.T).T
        terms = (np.abs(self.entries) if sizes else self.entries) * prices[:, self.entry_rows]
        np.add.at(totals.T, self.entry_columns, terms.T)
        return np.asarray(totals)

    def _with(self, program: Program, lows: Floats, highs: Floats, entries: Floats) -> Program:
        low, high = program.sides
        low[self.places], high[self.places] = lows, highs
        matrix = self.rest
        if len(entries):
            matrix = matrix + sparse.csr_array((entries, (self.entry_rows, self.entry_columns)), matrix.shape)
        d = program.d
        return Program(matrix, low[d:], high[d:], low[:d], high[:d], program.integer, program.hessian)

    def of_row(self, program: Program, row: int) -> Program:
        return self._with(program, self.lows[row], self.highs[row], self.entries[row])

    def typical(self, program: Program) -> Program:
        """A program with numbers as large as any row's, and with an equality only where every row has one."""
        lows, highs = _most_extreme(self.lows), _most_extreme(self.highs)
        always_equal = (self.lows == self.highs).all(axis=0)
        highs = np.where(always_equal | (lows < highs), highs, np.where(lows != 0, lows + np.abs(lows), np.inf))
        return self._with(program, lows, highs, _most_extreme(self.entries))

    def in_units(self, side_units: Floats) -> Self:
        """For the program in which each variable, and then each constraint, is counted in these units."""
        d = self.rest.shape[1]
        columns, rows = side_units[:d], side_units[d:]
        return replace(
            self,
            lows=self.lows / side_units[self.places],
            highs=self.highs / side_units[self.places],
            entries=self.entries * (columns[self.entry_columns] / rows[self.entry_rows]),
            rest=sparse.csr_array(sparse.diags_array(1 / rows) @ self.rest @ sparse.diags_array(columns)),
        )

    def plainly_met(self, program: Program, decisions: Floats, slack: Floats) -> Booleans:
        """A stricter and quicker test than `breaches`, which most rows pass. Each variable may be off by `slack`."""
        values, (lows, highs) = np.hstack([decisions, self.activity(decisions)]), program.sides
        margins = np.concatenate([slack, abs(self.rest) @ slack])
        within = (values >= lows - margins) & (values <= highs + margins)
        moving, margins = values[:, self.places], margins[self.places]
        within[:, self.places] = (moving >= self.lows - margins) & (moving <= self.highs + margins)
        whole = decisions[:, program.integer]
        return np.asarray((within & np.isfinite(values)).all(axis=1) & (whole == np.rint(whole)).all(axis=1))

    def breaches(self, program: Program, decisions: Floats, share: float, slack: Floats) -> Floats:
        """As Program.breaches, with each row held to its own constraints."""
        whole = np.where(program.integer, np.rint(decisions), decisions)
        lows, highs = self.sides(program)
        values = np.hstack([whole, self.activity(whole)])
        errors = slack + share * np.abs(whole)
        over = np.maximum(lows - values, values - highs)
        over = np.where(over > np.hstack([errors, self.activity(errors, sizes=True)]), over, 0)
        return np.asarray(np.maximum(over.max(axis=1), program.fractions(decisions).max(axis=1)))
