"""A problem in two stages and rows of its outcomes, with every variable in a unit that suits the solvers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.job import current_job
from covregret.problems.changes import Changes
from covregret.problems.form import Form
from covregret.problems.kinds.base import Kind
from covregret.problems.program import Program, reordered
from covregret.solvers.scaling import Scaling
from covregret.solvers.solver import RowName

#: What a plan leaves of a side is nothing, where it is under this share of the two.
USED_UP = 1e-11


def _changes(form: Form, values: Floats) -> Changes:
    none = np.empty((len(values), 0))
    return form.changes(values) or Changes.of_sides(form.program, np.empty(0, np.intp), none, none)


def part_of(program: Program, rows: Integers, variables: Integers) -> Program:
    """Some constraints and variables of a program, without its quadratic term."""
    sides = program.row_lower[rows], program.row_upper[rows], program.lower[variables], program.upper[variables]
    return Program(program.matrix[rows][:, variables], *sides, program.integer[variables])


class Stages:
    """`typical` holds rows of outcomes like those to come. Objectives stay in money."""

    def __init__(self, form: Form, kind: Kind, is_first: Booleans, typical: Floats) -> None:
        self.form, self.kind = form, kind
        self.first, self.second = np.flatnonzero(is_first), np.flatnonzero(~is_first)
        changes, d = _changes(form, typical), form.program.d
        scaling = Scaling(changes.typical(form.program), form.certain_costs(typical), keep_level=True)
        self.units, self.side_units = scaling.units, scaling.side_units
        stretch, hessian = sparse.diags_array(self.units), form.program.hessian
        self.program = replace(scaling.program, hessian=None if hessian is None else stretch @ hessian @ stretch)
        self.only_costs = not len(changes.places) and not len(changes.entry_rows)

        reacts = abs(changes.rest) @ ~is_first > 0
        reacts[changes.places[changes.places >= d] - d] = reacts[changes.entry_rows] = True
        #: The constraints that must be met anew for each outcome, and those on the plan alone.
        self.reacting, self._deciding = np.flatnonzero(reacts), np.flatnonzero(~reacts)
        self.reaction = part_of(self.program, self.reacting, self.second)
        if (hessian := self.program.hessian) is not None and abs(own := reordered(hessian, self.second)).max() > 0:
            self.reaction = replace(self.reaction, hessian=own)
        #: The engines that have run, and the problems that they solved.
        self.engines: dict[str, None] = {}
        self.solves = 0

    @property
    def plans(self) -> Program:
        """What every plan must meet."""
        return part_of(self.program, self._deciding, self.first)

    def count(self, engine: str, solves: int) -> None:
        self.engines[engine] = None
        self.solves += solves

    def outcomes(self, values: Floats, name: RowName, weights: Floats | None = None) -> "Outcomes":
        n, program = len(values), self.program
        current_job().limits.require_shape(n, program.d + len(program.row_upper), "the outcomes' decisions", "problem")
        costs = np.broadcast_to(self.form.certain_costs(values) * self.units, (n, program.d))
        changes = _changes(self.form, values).in_units(self.side_units)
        return Outcomes(self, values, np.full(n, 1 / n) if weights is None else weights, costs, changes, name)


@dataclass(frozen=True, eq=False)
class Outcomes:
    stages: Stages
    #: As they were sent.
    values: Floats
    #: Above zero, and with a sum of 1.
    weights: Floats
    costs: Floats
    changes: Changes
    name: RowName

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Integers) -> Self:
        return replace(
            self,
            values=self.values[rows],
            weights=self.weights[rows] / self.weights[rows].sum(),
            costs=self.costs[rows],
            changes=self.changes[rows],
            name=lambda row: self.name(int(rows[row])),
        )

    @property
    def mean(self) -> Floats:
        return self.weights @ self.values

    def objectives(self, decisions: Floats) -> Floats:
        return np.asarray(np.vecdot(self.costs, decisions) + self.stages.program.quadratic(decisions))

    def decisions(self, plan: Floats, reactions: Floats) -> Floats:
        decisions = np.empty(self.costs.shape)
        decisions[:, self.stages.first], decisions[:, self.stages.second] = plan, reactions
        return decisions

    def plan_bounds(self) -> tuple[Floats, Floats]:
        """The first stage's bounds that hold for every outcome."""
        (lows, highs), changes = self.stages.program.sides, self.changes
        lows[changes.places], highs[changes.places] = changes.lows.max(axis=0), changes.highs.min(axis=0)
        return lows[self.stages.first], highs[self.stages.first]

    @cached_property
    def with_no_plan(self) -> Changes:
        """The reaction's constraints, where the plan is zero. Every row's sides count as changing."""
        stages, changes = self.stages, self.changes
        d, second, reacting = stages.program.d, stages.second, stages.reacting
        bounds, (lows, highs) = np.flatnonzero(np.isin(second, changes.places)), changes.sides(stages.program)
        places, own = np.append(second[bounds], d + reacting), np.isin(changes.entry_columns, second)
        return Changes(
            np.append(bounds, len(second) + np.arange(len(reacting))),
            lows[:, places],
            highs[:, places],
            np.searchsorted(reacting, changes.entry_rows[own]),
            np.searchsorted(second, changes.entry_columns[own]),
            changes.entries[:, own],
            changes.rest[reacting][:, second],
        )

    def after(self, plan: Floats) -> tuple[Floats, Changes]:
        """The reaction's costs and constraints, once `plan` is fixed."""
        stages, before = self.stages, self.with_no_plan
        padded = np.zeros(stages.program.d)
        padded[stages.first] = plan
        costs = self.costs if stages.program.hessian is None else self.costs + stages.program.hessian @ padded
        changes = self.changes if len(self.changes.entry_rows) else self.changes[:1]
        repeated = np.broadcast_to(padded, (len(changes.lows), len(padded)))
        used, sizes = np.zeros((2, len(repeated), len(before.places)))
        rows = slice(len(before.places) - len(stages.reacting), None)
        used[:, rows] = changes.activity(repeated)[:, stages.reacting]
        sizes[:, rows] = changes.activity(np.abs(repeated), sizes=True)[:, stages.reacting]
        lows, highs = (side - used for side in (before.lows, before.highs))
        lows, highs = (np.where(np.abs(side) <= USED_UP * sizes, 0, side) for side in (lows, highs))
        return costs[:, stages.second], replace(before, lows=lows, highs=highs)
