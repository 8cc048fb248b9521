"""The arrays that Python hands to the compiled loops, which allocate none of their own.

A program has d variables and m constraints. Each constraint's value counts as one more variable, so that all d + m
have a low and a high side and nothing else.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from covregret.core.arrays import Booleans, Floats, Integers

#: A loop that indexes by these need not test for a negative one, which saves about a tenth of its time.
Place = np.uint32
Places = NDArray[Place]
#: The numbers in one line of the processor's cache.
CACHE_LINE = 8


def _padded(width: int) -> int:
    """An odd number of lines. With an even one, a column's cells crowd each other out of the cache."""
    return (math.ceil(width / CACHE_LINE) | 1) * CACHE_LINE


class Constraints(NamedTuple):
    """The original matrix in compressed rows, and the variables that must be whole."""

    starts: Places
    columns: Places
    entries: Floats
    whole: Places

    @classmethod
    def of(cls, matrix: sparse.csr_array, integer: Booleans) -> Self:
        starts, columns = matrix.indptr.astype(Place), matrix.indices.astype(Place)
        return cls(starts, columns, matrix.data.astype(float), np.flatnonzero(integer).astype(Place))


class Tableau(NamedTuple):
    """A basis. In a stack of them, each array has one more leading axis."""

    #: (m + 1) x d: how each basic variable, and last the objective, moves with each nonbasic one. Zeros pad each row.
    slopes: Floats
    basic: Places
    nonbasic: Places
    #: For all d + m variables.
    values: Floats
    lows: Floats
    highs: Floats
    #: Room for a list of rows or of columns.
    listed: Places

    @classmethod
    def stack(cls, depth: int, m: int, d: int) -> Self:
        places = np.empty((depth, m), Place), np.empty((depth, d), Place)
        values, lows, highs = np.empty((3, depth, d + m))
        listed = np.empty(max(m + 1, d), Place)
        return cls(np.empty((depth, m + 1, _padded(d))), *places, values, lows, highs, listed)


class Scratch(NamedTuple):
    #: For all d + m variables: its cost less what the constraints' prices explain, and the size of those terms.
    reduced: Floats
    sizes: Floats
    #: The decision that is being proved, and after it its constraints' values.
    point: Floats
    #: One number: the pivots that the row may still take.
    pivots: Integers

    @classmethod
    def of(cls, m: int, d: int) -> Self:
        reduced, sizes, point = np.empty((3, d + m))
        return cls(reduced, sizes, point, np.zeros(1, np.intp))


class Graph(NamedTuple):
    """The edges out of node v are edges[starts[v] : starts[v + 1]]."""

    starts: Integers
    edges: Integers
    #: By edge.
    tails: Integers
    heads: Integers
    source: int
    target: int
