"""Tests each solved row's basis or active set against the rows still waiting, for as long as that pays."""

from collections.abc import Callable

import numpy as np

from covregret.core.arrays import Booleans, Integers

#: In solves: what may be spent on tests that settle no row before giving up.
PATIENCE = 24
#: A test is made only while the waiting rows could repay its price this many times.
LEAST_PAYOFF = 4


def solve_while_shared(
    n: int, solve: Callable[[int], None], share: Callable[[int, Integers], Booleans], price: float
) -> Integers:
    """Solves rows and calls `share(solved row, waiting rows)`, which costs `price` solves. Returns the rows left.

    Only counts decide when to give up, never the clock, so every run solves the same rows.
    """
    waiting, credit = np.arange(n), float(PATIENCE)
    while len(waiting) > LEAST_PAYOFF * price and credit > 0:
        row, waiting = int(waiting[0]), waiting[1:]
        solve(row)
        settled = share(row, waiting)
        waiting = waiting[~settled]
        credit = min(PATIENCE, credit + int(np.count_nonzero(settled)) - price)
    return waiting
