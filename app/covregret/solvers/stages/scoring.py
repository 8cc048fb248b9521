"""What each outcome costs: with hindsight, or with the best reaction to a plan."""

from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InfeasibleError
from covregret.problems.changes import Changes
from covregret.problems.program import Program
from covregret.solvers.changing import ChangingSolver
from covregret.solvers.checks import QUANTITY_TOLERANCE
from covregret.solvers.solver import Solver
from covregret.solvers.stages.outcomes import Outcomes
from covregret.solvers.stages.pricing import priced


class Scores(NamedTuple):
    objectives: Floats
    decisions: Floats
    #: For each bound, and then each constraint. NaN where no shadow prices are known.
    multipliers: Floats


def _solved(outcomes: Outcomes, program: Program, costs: Floats, changes: Changes) -> tuple[Floats, Floats]:
    """Checked decisions, and their multipliers."""
    stages, (n, d) = outcomes.stages, costs.shape
    if program.hessian is None and not program.integer.any():
        decisions, multipliers, engine = priced(program, costs, changes)
        stages.count(engine, n)
    else:
        decisions, multipliers = np.full((n, d), np.nan), np.full((n, d + len(program.row_upper)), np.nan)
    if len(rows := np.flatnonzero(np.isnan(decisions[:, 0]))):
        solver: Solver | ChangingSolver
        if len(changes.places) or len(changes.entry_rows):
            solver = ChangingSolver(program, changes[rows], stages.kind, costs[rows])
            decisions[rows] = solver.solve(costs[rows], np.arange(len(rows)), outcomes[rows].name)
        else:
            solver = Solver(program, stages.kind, costs[rows])
            decisions[rows] = solver.solve(costs[rows], outcomes[rows].name)
        stages.count(solver.engine.name, len(rows))
    return decisions, multipliers


def with_hindsight(outcomes: Outcomes) -> Scores:
    decisions, multipliers = _solved(outcomes, outcomes.stages.program, outcomes.costs, outcomes.changes)
    return Scores(outcomes.objectives(decisions), decisions, multipliers)


def with_plan(outcomes: Outcomes, plan: Floats) -> Scores | None:
    """None if some outcome leaves no reaction."""
    stages, (lows, highs) = outcomes.stages, outcomes.plan_bounds()
    if (np.maximum(lows - plan, plan - highs) > QUANTITY_TOLERANCE * np.abs(plan)).any():
        return None
    try:
        reactions, own = _solved(outcomes, stages.reaction, *outcomes.after(plan))
    except InfeasibleError:
        return None
    decisions, multipliers = outcomes.decisions(plan, reactions), np.zeros((len(outcomes), len(stages.side_units)))
    multipliers[:, np.append(stages.second, stages.program.d + stages.reacting)] = own
    return Scores(outcomes.objectives(decisions), decisions, multipliers)
