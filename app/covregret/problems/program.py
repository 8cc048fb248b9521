"""The one form that every problem kind becomes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from covregret.core.arrays import PRODUCT_CELLS, Booleans, Floats, Integers, row_blocks
from covregret.job import current_job
from covregret.problems.fields import AnyMatrix

#: The share of a sum that its terms' round-off can reach: a few units in the last place.
ROUND_OFF = 2.0**-50
#: Solvers commonly call a variable whole when it is this close, so decisions that users logged may be as far off.
WHOLE_WITHIN = 1e-5
#: Each block reads all of H, so these blocks are larger than those of other products.
QUADRATIC_CELLS = 2**19


def dense(matrix: AnyMatrix) -> Floats:
    if isinstance(matrix, np.ndarray):
        return matrix
    current_job().limits.require_shape(matrix.shape[0], matrix.shape[1], "a matrix that is needed in full")
    return np.asarray(matrix.toarray())


def reordered(square: AnyMatrix, order: Integers) -> AnyMatrix:
    return square[order][:, order]


def padded(hessian: AnyMatrix | None, before: int = 0, after: int = 0) -> AnyMatrix | None:
    """The quadratic term of a program with more variables, which have no part in it."""
    if hessian is None or not before + after:
        return hessian
    blocks = sparse.csr_array((before, before)), hessian, sparse.csr_array((after, after))
    whole = sparse.block_diag(blocks, format="csr")
    return dense(whole) if isinstance(hessian, np.ndarray) else sparse.csr_array(whole)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise c'z + z'Hz/2 with row_lower <= matrix z <= row_upper and lower <= z <= upper."""

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Booleans
    #: Positive semi-definite; None for a linear objective.
    hessian: AnyMatrix | None = None

    @property
    def d(self) -> int:
        return len(self.lower)

    @cached_property
    def equalities(self) -> Booleans:
        return np.equal(self.row_lower, self.row_upper)

    @property
    def sides(self) -> tuple[Floats, Floats]:
        """The low and the high side of every bound, and then of every constraint."""
        return np.concatenate([self.lower, self.row_lower]), np.concatenate([self.upper, self.row_upper])

    @property
    def forced_sizes(self) -> Floats:
        """How far each bound, and then each constraint, holds the decision away from zero. A demand does; a cap not."""
        lows, highs = self.sides
        return np.maximum(np.maximum(lows, -highs), 0)

    @property
    def continuous_sides(self) -> Booleans:
        """Which bounds, and then which constraints, bear on a continuous variable."""
        return np.concatenate([~self.integer, abs(self.matrix) @ ~self.integer > 0])

    @cached_property
    def round_off(self) -> float:
        """By how much quantities that balance on paper, such as supply and demand, may miss in floating point."""
        return ROUND_OFF * float(self.forced_sizes[self.continuous_sides].sum())

    def given_whole(self, decision: Floats) -> "Program":
        """The linear program in the continuous variables, once the whole ones are those of `decision`."""
        loose = ~self.integer
        used, matrix = self.matrix @ (decision * self.integer), self.matrix[:, loose]
        rows = np.flatnonzero(abs(matrix).sum(axis=1))
        sides = (self.row_lower - used)[rows], (self.row_upper - used)[rows]
        return Program(matrix[rows], *sides, self.lower[loose], self.upper[loose], self.integer[loose])

    def with_limit(self, weights: Floats, limit: float) -> "Program":
        """The same program with one more constraint, weights @ z <= limit."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csr_array(weights[None])], format="csr"),
            row_lower=np.append(self.row_lower, -np.inf),
            row_upper=np.append(self.row_upper, limit),
        )

    @property
    def has_inequalities(self) -> bool:
        loose = ~self.equalities
        sides = (self.lower, self.upper, self.row_lower[loose], self.row_upper[loose])
        return any(np.isfinite(side).any() for side in sides)

    def slope_sizes(self, costs: Floats, decisions: Floats) -> Floats:
        """The most by which each row's objective moves with each variable, near its decision."""
        return np.abs(costs) if self.hessian is None else np.abs(costs) + np.abs(decisions @ self.hessian)

    def quadratic(self, decisions: Floats) -> Floats:
        """z'Hz/2 for each row of decisions."""
        terms = np.zeros(len(decisions))
        if self.hessian is not None:
            for rows in row_blocks(len(decisions), self.d, cells=QUADRATIC_CELLS):
                terms[rows] = np.vecdot(decisions[rows] @ self.hessian, decisions[rows]) / 2
        return terms

    def reordered(self, order: Integers) -> "Program":
        """The same program, whose variable j is this one's variable order[j]."""
        return Program(
            self.matrix[:, order],
            self.row_lower,
            self.row_upper,
            self.lower[order],
            self.upper[order],
            self.integer[order],
            None if self.hessian is None else reordered(self.hessian, order),
        )

    def fractions(self, decisions: Floats) -> Floats:
        """How far each whole variable is from a whole number, where that is more than a solver would leave."""
        distances = np.abs(decisions - np.rint(decisions)) * self.integer
        return np.asarray(distances * (distances > WHOLE_WITHIN))

    def breaches(self, decisions: Floats, share: float, slack: Floats | float) -> Floats:
        """By how much each row breaks its worst constraint; zero where all hold.

        Each variable may be off by `slack`, and each constraint by a `share` of the size of its terms.
        """
        sizes = abs(self.matrix)
        slack = np.broadcast_to(slack, self.d)
        row_slack = sizes @ slack
        worst = np.zeros(len(decisions))
        for rows in row_blocks(len(decisions), self.d + len(row_slack), cells=PRODUCT_CELLS):
            block = decisions[rows]
            fractions = np.zeros(1)
            if self.integer.any():
                block, fractions = np.where(self.integer, np.rint(block), block), self.fractions(block)
            magnitudes = np.abs(block)
            beyond = np.maximum(np.maximum(self.lower - block, block - self.upper), 0)
            beyond *= beyond > slack + share * magnitudes
            beyond = np.maximum(beyond, fractions)
            activity = block @ self.matrix.T
            over = np.maximum(np.maximum(self.row_lower - activity, activity - self.row_upper), 0)
            over *= over > row_slack + share * (magnitudes @ sizes.T)
            worst[rows] = np.maximum(beyond.max(axis=1), over.max(axis=1, initial=0))
        return worst
