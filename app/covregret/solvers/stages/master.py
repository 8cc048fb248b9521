"""What the cuts so far say of every plan: the least that each group of outcomes can lose against hindsight."""

import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats, Integers
from covregret.job import current_job
from covregret.problems.program import Program
from covregret.solvers.engines.linear.highs import DUAL_SIMPLEX, Model
from covregret.solvers.engines.linear.integer import MixedInteger
from covregret.solvers.scaling import in_common_unit, power_of_two

#: The first plan's quantities and its loss are brought to this size, where HiGHS's fixed tolerances are safe.
WORKING_SIZE = 2.0**7
#: A cut that has not been tight for this many rounds is dropped.
IDLE_ROUNDS = 20
#: At the working size: a cut with less room than this is tight.
TIGHT = 1e-6


class Master:
    """`weights` are the groups'. `quantity` says how large the plans' quantities are."""

    def __init__(self, plans: Program, size: int, weights: Floats, quantity: float) -> None:
        self._size, self._weights = size, weights
        self._unit, self._money = float(power_of_two(quantity / WORKING_SIZE)), 0.0
        self._units = np.where(plans.integer[:size], 1, self._unit)
        self._slopes, self._heights = np.empty((0, size)), np.empty(0)
        self._groups, self._idle = np.empty((2, 0), np.intp)
        self._model: Model | None = None
        self.limit_to(plans)

    def limit_to(self, plans: Program) -> None:
        self._plans, self._model = in_common_unit(plans, self._unit), None

    def _cut_rows(self, slopes: Floats, groups: Integers) -> sparse.csr_array:
        """A group's loss, less the slopes times the plan, is at least the cut's height."""
        count, limiting = len(groups), self._plans.d - self._size
        losses = sparse.csr_array((np.ones(count), (np.arange(count), groups)), (count, len(self._weights)))
        return sparse.hstack([sparse.csr_array(-slopes), sparse.csr_array((count, limiting)), losses], format="csr")

    def _program(self) -> Program:
        plans, count = self._plans, len(self._weights)
        own = sparse.hstack([plans.matrix, sparse.csr_array((len(plans.row_upper), count))])
        return Program(
            sparse.vstack([own, self._cut_rows(self._slopes, self._groups)], format="csr"),
            np.append(plans.row_lower, self._heights),
            np.append(plans.row_upper, np.full(len(self._heights), np.inf)),
            np.append(plans.lower, np.zeros(count)),
            np.append(plans.upper, np.full(count, np.inf)),
            np.append(plans.integer, np.zeros(count, bool)),
        )

    def cut(self, plan: Floats, losses: Floats, slopes: Floats) -> None:
        """Adds each group's loss at `plan`, with its slopes, where the cuts do not show it yet."""
        self._money = self._money or float(power_of_two(self._weights @ losses / WORKING_SIZE))
        point, losses, slopes = plan / self._units, losses / self._money, slopes * self._units / self._money
        shown = np.zeros(len(losses))
        np.maximum.at(shown, self._groups, self._heights + self._slopes @ point)
        groups = np.flatnonzero(losses > shown)
        slopes, heights = slopes[groups], (losses - slopes @ point)[groups]
        self._slopes, self._heights = np.vstack([self._slopes, slopes]), np.append(self._heights, heights)
        self._groups, self._idle = np.append(self._groups, groups), np.append(self._idle, np.zeros_like(groups))
        if self._model:
            self._model.add_rows(self._cut_rows(slopes, groups), heights, np.full(len(groups), np.inf))

    def drop_idle_cuts(self) -> None:
        """Safe whenever a better plan has just been found, as the search cannot then go round in a circle."""
        if 2 * (kept := self._idle < IDLE_ROUNDS).sum() < len(kept):
            self._slopes, self._heights = self._slopes[kept], self._heights[kept]
            self._groups, self._idle, self._model = self._groups[kept], self._idle[kept], None

    def _solve(self, lower: Floats, upper: Floats) -> Floats:
        deadline, size = time.monotonic() + current_job().seconds_left(), self._size
        costs = np.append(np.zeros(self._plans.d), self._weights * WORKING_SIZE)
        if self._plans.integer.any():
            whole = self._program()
            whole = replace(
                whole, lower=np.append(lower, whole.lower[size:]), upper=np.append(upper, whole.upper[size:])
            )
            return np.asarray(MixedInteger(whole).solve(costs[None], deadline)[0])
        model = self._model = self._model or Model(self._program(), deadline)
        model.highs.changeColsBounds(size, np.arange(size, dtype=np.int32), lower, upper)
        model.highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
        return model.decide(costs, 0)

    def best_near(self, centre: Floats, radius: float) -> tuple[Floats, float]:
        """The best plan whose quantities are within `radius` of the centre's, and its loss by the cuts."""
        plans, size = self._plans, self._size
        reach = np.where(plans.integer[:size], np.inf, radius)
        lower = np.maximum(plans.lower[:size], (centre - reach) / self._units)
        upper = np.minimum(plans.upper[:size], (centre + reach) / self._units)
        found = self._solve(lower, upper)
        point, losses = found[:size].clip(lower, upper), found[plans.d :]
        room = losses[self._groups] - self._heights - self._slopes @ point
        self._idle = np.where(room > TIGHT, self._idle + 1, 0)
        return point * self._units, float(self._weights @ losses) * self._money
