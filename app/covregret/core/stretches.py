"""Passes over a large table on every core. The stretches do not depend on the machine, so neither do the figures."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

import numpy as np

from covregret.core.arrays import Floats, row_blocks
from covregret.machine import usable_cores

Result = TypeVar("Result")

#: Long enough to repay a thread.
STRETCH_CELLS = 2**22


def by_stretch(work: Callable[[slice], Result], rows: int, columns: int) -> list[Result]:
    stretches = list(row_blocks(rows, columns, STRETCH_CELLS))
    if len(stretches) <= 1:
        return [work(slice(0, rows))]
    with ThreadPoolExecutor(usable_cores()) as threads:
        # The context holds NumPy's error settings.
        started = [threads.submit(copy_context().run, work, stretch) for stretch in stretches]
        return [each.result() for each in started]


def differences(table: Floats, row: Floats, stretch: slice) -> Iterator[tuple[slice, Floats]]:
    """Blocks of `table - row`. Each block is overwritten by the next."""
    blocks = list(row_blocks(stretch.stop - stretch.start, len(row)))
    if len(blocks) <= 1:
        yield stretch, table[stretch] - row
        return
    # With operands of one shape NumPy runs one long loop, and not a short one for each row.
    repeated = np.tile(row, (blocks[0].stop, 1))
    room = np.empty_like(repeated)
    for block in blocks:
        rows, size = slice(stretch.start + block.start, stretch.start + block.stop), block.stop - block.start
        yield rows, np.subtract(table[rows], repeated[:size], out=room[:size])
