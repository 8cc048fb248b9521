"""What one table of decisions costs beyond another, row by row."""

from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, largest
from covregret.core.losses import ROUND_OFF, row_round_offs
from covregret.notices import Notice
from covregret.text import shown

#: Solved hindsight may be beaten by this share of the objective, as a solver's tolerance allows.
BEATS_SOLVED_SHARE = 1e-7


class Series(NamedTuple):
    """A figure's value in each row, and how much of a value may be round-off."""

    rows: Floats
    round_off: float


def gaps(costs: Floats, ours: Floats, theirs: Floats, curvatures: tuple[Floats, Floats] | None = None) -> Series:
    """What our decisions cost beyond theirs. A cost that both pay alike adds exactly nothing."""
    rows, round_offs = np.vecdot(costs, ours - theirs), row_round_offs(costs, ours, theirs)
    if curvatures is not None:
        rows, round_offs = rows + (curvatures[0] - curvatures[1]), round_offs + ROUND_OFF * np.maximum(*curvatures)
    # The same trace in every row would pass for a sure loss.
    return Series(np.where(np.abs(rows) > round_offs, rows, 0.0), largest(round_offs))


def stacked(series: list[Series]) -> tuple[Floats, Floats]:
    """The rows of all the series, and their round-off."""
    return np.array([each.rows for each in series]), np.array([each.round_off for each in series])


def timing(costs: Floats, moves: Floats) -> float:
    """The part of a regret that comes from moving with the uncertain costs less well than hindsight does."""
    return float(np.vecdot(costs - costs.mean(axis=0), moves - moves.mean(axis=0)).mean()) + 0.0


def beats_hindsight(subject: str, amount: float) -> Notice:
    message = (
        f"{subject} beats hindsight by {shown(amount)}, which only decisions rounded past a constraint can; "
        "log them with more digits."
    )
    return Notice(code="beats_hindsight", message=message)
