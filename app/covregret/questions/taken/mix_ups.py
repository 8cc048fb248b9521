"""A buyer's sheets that give a plausible figure, but are not the ones that she meant."""

import re

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.problems.kinds.base import Kind
from covregret.problems.kinds.sourcing import Sourcing
from covregret.readers.alignment import AlignedTables
from covregret.text import folded, listed, quoted


def idle_groups(groups: list[str], demand: Floats) -> list[Notice]:
    """A rate with a blank or misspelled lane makes a lane of its own, where it competes with nothing."""
    idle = [name for at, name in enumerate(groups) if not demand[:, at].any()]
    message = (
        f"Nothing was bought in {listed(idle)}, so those prices were compared with no purchase; "
        "if such a name is blank or misspelled in costs, correct it, or the figure is too small."
    )
    return [Notice(code="offers_may_be_missing", message=message)] if 0 < len(idle) < len(groups) else []


def split_groups(groups: list[str]) -> list[Notice]:
    """The offers under two spellings of one lane do not compete."""
    first: dict[tuple[str, ...], str] = {}
    for name in groups:
        if (other := first.setdefault(tuple(re.split(r"[\s_/–—-]+", folded(name))), name)) != name:
            message = (
                f"{quoted(other)} and {quoted(name)} were kept apart, so their prices were not compared; "
                "if they are the same, spell them alike, or the figure is too small."
            )
            return [Notice(code="offers_may_be_missing", message=message)]
    return []


def mix_ups(problem: Kind, rows: AlignedTables) -> list[Notice]:
    if not isinstance(problem, Sourcing):
        return []
    costs, taken = rows.tables["costs"], rows.tables["taken"]
    offered = ~np.isnan(costs)
    if taken.any() and np.array_equal(costs[offered], taken[offered]):
        raise InvalidInputError(
            "taken holds the same numbers as costs; send what was bought, "
            "or name its sheet in read.tables.taken.sheet if one workbook holds both.",
            "taken",
        )
    if offered.all() or not taken[offered].all():
        return []
    message = (
        "Everything that has a price was bought, so the offers that you turned down may be missing; "
        "add them, or the figure is too small."
    )
    return [Notice(code="offers_may_be_missing", message=message)]
