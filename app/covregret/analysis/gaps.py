"""What one table of decisions costs beyond another, row by row."""

from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, largest
from covregret.core.losses import ROUND_OFF, loss_round_off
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
    linear, round_off = np.vecdot(costs, ours - theirs), loss_round_off(costs, ours, theirs)
    if curvatures is None:
        return Series(linear, round_off)
    our_curvature, their_curvature = curvatures
    return Series(linear + (our_curvature - their_curvature), round_off + ROUND_OFF * max(map(largest, curvatures)))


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
