"""Array aliases, and row blocks that fit the processor's cache."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Booleans = NDArray[np.bool_]

#: A block of this many floats stays in the processor's cache between steps.
CACHE_CELLS = 32_768
#: For steps with matrix products, where fewer and larger blocks are quicker.
PRODUCT_CELLS = 2**17


def row_blocks(rows: int, columns: int, cells: int = CACHE_CELLS) -> Iterator[slice]:
    size = max(1, cells // max(1, columns))
    return (slice(start, min(start + size, rows)) for start in range(0, rows, size))


def spread_rows(rows: int, most: int) -> Integers:
    """At most `most` positions, spread evenly from the first row to the last."""
    if rows <= most:
        return np.arange(rows)
    return np.arange(most) * (rows - 1) // (most - 1)


def largest(values: Floats) -> float:
    """The largest magnitude, with no temporary."""
    return float(max(values.max(initial=0.0), -values.min(initial=0.0)))
