"""Programmes with whole variables, by HiGHS, at sizes where its absolute tolerances hold.

For each row, the relaxation says how large the quantities get. The search runs in that unit, with every big M cut
down. Its whole numbers are then rounded and the quantities solved for again, so no answer leans on a tolerance.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from covregret.core.arrays import Floats, largest
from covregret.problems.program import Program
from covregret.solvers.checks import infeasible_rows
from covregret.solvers.engines.base import Engine, UnsolvedError
from covregret.solvers.engines.linear.highs import Model
from covregret.solvers.engines.linear.switches import Switches
from covregret.solvers.scaling import in_common_unit, linear_sized, power_of_two

#: HiGHS's search goes wrong on quantities in the millions, so the largest is brought down to this.
LARGEST_QUANTITY = 2.0**8
#: Rounding may worsen the objective by this share of its terms before it counts as a leak.
ROUNDING_LOSS = 1e-9
#: The searches for one row, when leaks make us branch ourselves.
MOST_SEARCHES = 200


def _branches(program: Program, column: int, value: float) -> Iterator[Program]:
    """The program with one variable at `value`, above it and below it."""
    for low, high in ((value, value), (value + 1, program.upper[column]), (program.lower[column], value - 1)):
        if low <= high:
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[column], upper[column] = low, high
            yield replace(program, lower=lower, upper=upper)


class _Row:
    """The search for one row of costs. `best` is the best decision found so far."""

    def __init__(self, program: Program, costs: Floats, deadline: float, *, presolve: bool) -> None:
        self._program, self._costs, self._deadline, self._presolve = program, costs, deadline, presolve
        self.best: Floats | None = None

    def _completed(self, found: Floats) -> Floats | None:
        """`found` with its whole variables rounded and its quantities solved for again; None if that is infeasible."""
        program, loose = self._program, ~self._program.integer
        decision = np.where(loose, 0, np.rint(found))
        if loose.any():
            rest = program.given_whole(decision)
            try:
                decision[loose] = Model(rest, self._deadline).decide(linear_sized(self._costs[loose]), 0)
            except UnsolvedError as failure:
                if failure.outcome == "infeasible":
                    return None
                raise
        return None if infeasible_rows(program, decision[None])[0] else decision

    def _improves(self, decision: Floats, share: float = 0.0) -> bool:
        if self.best is None:
            return True
        return bool(self._costs @ (self.best - decision) > share * (np.abs(self._costs) @ np.abs(self.best)))

    def search(self, program: Program, size: float) -> None:
        """Solves `program`, a part of the whole one whose quantities are about `size`."""
        unit = float(power_of_two(size / LARGEST_QUANTITY)) if size > LARGEST_QUANTITY else 1.0
        units = np.where(program.integer, 1, unit)
        waiting, weights = [in_common_unit(program, unit)], abs(program.matrix).sum(axis=0)
        for _ in range(MOST_SEARCHES):
            if not waiting:
                return
            part = waiting.pop()
            try:
                model = Model(part, self._deadline, presolve=self._presolve)
                found = units * model.decide(linear_sized(self._costs * units), 0)
            except UnsolvedError as failure:
                if failure.outcome == "infeasible":
                    continue
                raise
            if (decision := self._completed(found)) is not None and self._improves(decision):
                self.best = decision
            if self._improves(found, ROUNDING_LOSS):
                # HiGHS did better than any true decision so far, by a variable that is not quite whole.
                leaks = np.abs(found - np.rint(found)) * weights * (part.integer & (part.lower < part.upper))
                if leaks.any():
                    waiting.extend(_branches(part, int(leaks.argmax()), np.rint(found[leaks.argmax()])))
                elif decision is None:
                    break
        raise UnsolvedError("failed", 0)


class MixedInteger(Engine):
    name = "HiGHS"
    block_rows = 16

    def __init__(self, program: Program, *, presolve: bool = True) -> None:
        super().__init__(program)
        self._presolve = presolve
        self._switches = Switches(program)
        self._relaxation = self._switches.all_open()

    def _rooms_needed(self, costs: Floats, best: Floats | None, deadline: float) -> Floats:
        """The most room that each switched row can use in a decision that is at least as good as `best`."""
        relaxation, switches = self._relaxation, self._switches
        model = Model(relaxation if best is None else relaxation.with_limit(costs, float(costs @ best)), deadline)
        rooms = np.full(len(switches), np.inf)
        for place in range(len(switches)):
            rest = switches.rest(place)
            try:
                rooms[place] = rest @ model.decide(linear_sized(-rest), 0) - switches.sides[place]
            except UnsolvedError as failure:
                if failure.outcome == "out_of_time":
                    raise
        return rooms

    def _decide(self, costs: Floats, size: float, deadline: float) -> Floats:
        switches, row = self._switches, _Row(self.program, costs, deadline, presolve=self._presolve)
        rooms = switches.harmless_rooms(size)
        row.search(switches.cut_to(rooms) if switches else self.program, size)
        if not switches.cuts_nothing(rooms):
            needed = self._rooms_needed(costs, row.best, deadline)
            if (needed > rooms).any():
                # Twice the room, so that an error in `needed` cuts nothing off.
                row.search(switches.cut_to(np.maximum(2 * needed, rooms)), size)
        if row.best is None:
            raise UnsolvedError("infeasible", 0)
        return row.best

    def _size(self, relaxed: Model | None, costs: Floats) -> float:
        """About how large the quantities get under these costs."""
        if relaxed is None:
            return self._switches.least_size
        try:
            decision = relaxed.decide(costs, 0)
        except UnsolvedError:
            # The search itself says whether the program is infeasible or unbounded.
            return self._switches.least_size
        return max(self._switches.least_size, largest(decision[~self.program.integer]))

    def solve(self, costs: Floats, deadline: float) -> Floats:
        relaxed = None if self.program.integer.all() else Model(self._relaxation, deadline)
        decisions = np.empty(costs.shape)
        for row, row_costs in enumerate(costs):
            try:
                decisions[row] = self._decide(row_costs, self._size(relaxed, row_costs), deadline)
            except UnsolvedError as failure:
                raise UnsolvedError(failure.outcome, row) from None
        return decisions
