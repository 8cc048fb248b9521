"""Several budgets, each shared out among its own variables: the cheapest get theirs first."""

import numpy as np

from covregret.core.arrays import PRODUCT_CELLS, Floats, Integers
from covregret.problems.changes import Changes
from covregret.problems.program import Program
from covregret.solvers.engines.base import Engine, block_rows_within


class CheapestInGroups(Engine):
    name = "sorting"
    exact = True

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.block_rows = block_rows_within(PRODUCT_CELLS, program.d)
        starts, sizes = program.matrix.indptr[:-1], np.diff(program.matrix.indptr)
        #: Groups of one size are sorted together: their rows, and a groups x size array of their variables.
        self._batches: list[tuple[Integers, Integers]] = [
            (
                np.flatnonzero(sizes == size),
                np.sort(program.matrix.indices[starts[sizes == size, None] + np.arange(size)]),
            )
            for size in np.unique(sizes)
        ]

    def solve_changing(self, costs: Floats, changes: Changes, deadline: float) -> Floats:
        """A demand that cannot be met is left short, which the checks on every answer find."""
        highs, decisions = changes.sides(self.program)[1], np.empty(costs.shape)
        for rows, members in self._batches:
            demand, order = highs[:, self.program.d + rows, None], costs[:, members].argsort(kind="stable")
            room = np.take_along_axis(np.minimum(highs[:, members], demand), order, axis=-1)
            left = np.repeat(demand, members.shape[1], axis=-1)
            left[..., 1:] -= np.cumsum(room[..., :-1], axis=-1)
            shares = np.empty(room.shape)
            np.put_along_axis(shares, order, left.clip(0, room), axis=-1)
            decisions[:, members] = shares
        return decisions


def cheapest_in_groups(program: Program, changes: Changes) -> CheapestInGroups | None:
    """The engine, if every variable starts from zero and counts toward exactly one fixed sum."""
    matrix = program.matrix
    if program.hessian is not None or program.integer.any() or changes.entries.size or not program.equalities.all():
        return None
    from_zero = not program.lower.any() and not changes.lows[:, changes.places < program.d].any()
    one_sum_each = (matrix.data == 1).all() and (np.bincount(matrix.indices, minlength=program.d) == 1).all()
    return CheapestInGroups(program) if from_zero and one_sum_each else None
