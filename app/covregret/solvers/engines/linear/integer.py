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
from covregret.solvers.engines.linear.switches import HARMLESS_RATIO, TRUSTED_ROOMS, Switches
from covregret.solvers.scaling import in_common_unit, linear_sized, power_of_two

#: HiGHS's search goes wrong on quantities in the millions, so the largest is brought down to this.
LARGEST_QUANTITY = 2.0**8
#: Rounding may worsen the objective by this share of its terms before it counts as a leak.
ROUNDING_LOSS = 1e-9
#: The searches for one row, when leaks make us branch ourselves.
MOST_SEARCHES = 200


def _branches(lower: Floats, upper: Floats, column: int, value: float) -> Iterator[tuple[Floats, Floats]]:
    """The bounds that put one variable at `value`, above it and below it."""
    for low, high in ((value, value), (value + 1, upper[column]), (lower[column], value - 1)):
        if low <= high:
            narrowed = lower.copy(), upper.copy()
            narrowed[0][column], narrowed[1][column] = low, high
            yield narrowed


class _Row:
    """The search for one row of costs. `best` is the best decision found so far."""

    def __init__(self, program: Program, costs: Floats, deadline: float, *, presolve: bool) -> None:
        self._program, self._costs, self._deadline, self._presolve = program, costs, deadline, presolve
        self.best: Floats | None = None

    def _quantities(self, program: Program, decision: Floats) -> Floats:
        costs = linear_sized(self._costs[~program.integer])
        return Model(program.given_whole(decision), self._deadline).decide(costs, 0)

    def _completed(self, found: Floats, part: Program) -> Floats | None:
        """`found` with its whole variables rounded and its quantities solved for again; None if that is infeasible."""
        program, loose = self._program, ~self._program.integer
        decision = np.where(loose, 0, np.rint(found))
        # A quantity that costs nothing may fill a big M, where HiGHS gives up. The `part` searched has them cut down.
        for within in (program, part) if loose.any() else ():
            try:
                decision[loose] = self._quantities(within, decision)
                break
            except UnsolvedError as failure:
                if failure.outcome == "infeasible":
                    return None
                if failure.outcome != "failed" or within is part:
                    raise
        return None if infeasible_rows(program, decision[None])[0] else decision

    def _improves(self, decision: Floats, share: float = 0.0) -> bool:
        if self.best is None:
            return True
        return bool(self._costs @ (self.best - decision) > share * (np.abs(self._costs) @ np.abs(self.best)))

    def _highs_finds(self, part: Program, size: float) -> Floats | None:
        """None if the part is infeasible."""
        unit = float(power_of_two(size / LARGEST_QUANTITY)) if size > LARGEST_QUANTITY else 1.0
        units = np.where(part.integer, 1, unit)
        try:
            model = Model(in_common_unit(part, unit), self._deadline, presolve=self._presolve)
            costs = linear_sized(self._costs * units)
            found = model.decide(costs, 0)
            return units * (model.challenged(costs, found) if self._presolve else found)
        except UnsolvedError as failure:
            if failure.outcome == "infeasible":
                return None
            raise

    def search(self, switches: Switches, rooms: Floats, size: float) -> None:
        """Finds the best decision that keeps within the switched rows' `rooms`. Its quantities are about `size`."""
        waiting = [(self._program.lower, self._program.upper)]
        for _ in range(MOST_SEARCHES):
            if not waiting:
                return
            lower, upper = waiting.pop()
            part = switches.cut_to(rooms, lower, upper)
            if (found := self._highs_finds(part, size)) is None:
                continue
            if (decision := self._completed(found, part)) is not None and self._improves(decision):
                self.best = decision
            if self._improves(found, ROUNDING_LOSS):
                # HiGHS did better than any true decision so far, by a variable that is not quite whole or an open row.
                leaks = np.abs(found - np.rint(found)) * abs(part.matrix).sum(axis=0) + switches.overruns(found)
                leaks *= part.integer & (lower < upper)
                if leaks.any():
                    waiting.extend(_branches(lower, upper, int(leaks.argmax()), np.rint(found[leaks.argmax()])))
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
        if size > HARMLESS_RATIO * switches.least_size:
            # In the large unit the demands are mere traces, so the modest decisions get a search of their own.
            row.search(switches, switches.harmless_rooms(switches.least_size), switches.least_size)
        rooms = switches.harmless_rooms(size)
        row.search(switches, rooms, size)
        if not switches.cuts_nothing(rooms):
            needed = self._rooms_needed(costs, row.best, deadline)
            if (needed > rooms).any():
                # Twice the room, so that an error in `needed` cuts nothing off.
                wider = np.maximum(2 * needed, rooms)
                row.search(switches, np.where(wider > TRUSTED_ROOMS * rooms, np.inf, wider), size)
        if row.best is None:
            raise UnsolvedError("infeasible", 0)
        return row.best

    def _size(self, relaxed: Model | None, costs: Floats, deadline: float) -> float:
        """About how large the quantities must get under these costs."""
        least, loose = self._switches.least_size, ~self.program.integer
        if relaxed is None:
            return least
        try:
            decision = relaxed.decide(costs, 0)
            if (size := largest(decision[loose])) > HARMLESS_RATIO * least:
                # Where more costs nothing, the relaxation may fill a big M although a modest decision does as well.
                cap = np.where(loose, HARMLESS_RATIO * least, np.inf)
                lower, upper = np.maximum(self.program.lower, -cap), np.minimum(self.program.upper, cap)
                modest = Model(replace(self._relaxation, lower=lower, upper=upper), deadline).decide(costs, 0)
                if costs @ (modest - decision) <= ROUNDING_LOSS * (np.abs(costs) @ np.abs(modest)):
                    return least
        except UnsolvedError:
            # The search itself says whether the program is infeasible or unbounded.
            return least
        return max(least, size)

    def solve(self, costs: Floats, deadline: float) -> Floats:
        relaxed = None if self.program.integer.all() else Model(self._relaxation, deadline)
        decisions = np.empty(costs.shape)
        for row, row_costs in enumerate(costs):
            try:
                decisions[row] = self._decide(row_costs, self._size(relaxed, row_costs, deadline), deadline)
            except UnsolvedError as failure:
                raise UnsolvedError(failure.outcome, row) from None
        return decisions
