"""The arrays that Python hands to the compiled loops, which allocate none of their own.

A program has d variables and m constraints. Each constraint's value counts as one more variable, so that all d + m
have a low and a high side and nothing else.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from covregret.core.arrays import Booleans, Floats, Integers


class Constraints(NamedTuple):
    """The original matrix in compressed rows, and the variables that must be whole."""

    starts: Integers
    columns: Integers
    entries: Floats
    whole: Integers

    @classmethod
    def of(cls, matrix: sparse.csr_array, integer: Booleans) -> Self:
        starts, columns = matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp)
        return cls(starts, columns, matrix.data.astype(float), np.flatnonzero(integer))


class Tableau(NamedTuple):
    """A basis. In a stack of them, each array has one more leading axis."""

    #: (m + 1) x d: how each basic variable, and last the objective, moves with each nonbasic one.
    slopes: Floats
    basic: Integers
    nonbasic: Integers
    #: For all d + m variables.
    values: Floats
    lows: Floats
    highs: Floats

    @classmethod
    def stack(cls, depth: int, m: int, d: int) -> Self:
        places = np.empty((depth, m), np.intp), np.empty((depth, d), np.intp)
        return cls(np.empty((depth, m + 1, d)), *places, *np.empty((3, depth, d + m)))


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
