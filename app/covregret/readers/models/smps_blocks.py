"""The independent parts of an SMPS stoch file as a parser builds them up, and the checks on each."""

from dataclasses import dataclass, field
from math import fsum
from typing import NamedTuple

import numpy as np

from covregret.errors import InvalidInputError, UnsupportedError
from covregret.problems.independent import DiscreteBlock
from covregret.problems.spots import Spot
from covregret.readers.models.smps_core import Core
from covregret.readers.models.smps_lines import Line
from covregret.text import quoted

#: Probabilities written with three digits may miss a sum of 1 by this much. A larger miss is a slip.
LARGEST_MISS = 1e-3 + 1e-12


class Outcome(NamedTuple):
    probability: float
    #: The earlier outcome whose numbers hold where `changes` is silent. With none, the core's hold.
    parent: int | None
    changes: dict[Spot, float]


@dataclass(eq=False)
class Group:
    """Numbers that move together: one number of INDEP, a block, or all the scenarios."""

    title: str
    line: Line
    #: Each number's place among all the uncertain ones.
    columns: dict[Spot, int] = field(default_factory=dict)
    outcomes: list[Outcome] = field(default_factory=list)

    def finished(self, core: Core) -> DiscreteBlock:
        total = fsum(outcome.probability for outcome in self.outcomes)
        if abs(total - 1) > LARGEST_MISS:
            raise self.line.error(
                f"starts {self.title}, whose probabilities sum to {total:.6g}; make them sum to 1", InvalidInputError
            )
        places = {spot: place for place, spot in enumerate(self.columns)}
        own = np.array([core.value(spot) for spot in places])
        values = np.empty((len(self.outcomes), len(places)))
        for row, (_, parent, changes) in zip(values, self.outcomes, strict=True):
            row[:] = own if parent is None else values[parent]
            row[[places[spot] for spot in changes]] = list(changes.values())
        for spot, finite in zip(places, np.isfinite(values).T, strict=True):
            if not finite.all():
                raise self.line.error(
                    f"starts {self.title}, where an outcome has no finite {quoted(core.description(spot))}; "
                    "give it one in the core",
                    UnsupportedError,
                )
        probabilities = np.array([outcome.probability for outcome in self.outcomes]) / total
        return DiscreteBlock(np.array(list(self.columns.values()), dtype=int), values, probabilities)
