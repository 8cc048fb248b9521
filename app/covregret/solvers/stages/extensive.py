"""The extensive form: one program with the plan, and a reaction for every outcome.

In a program of plans, the first stage's variables come first. Any others cost nothing, and only limit the plan.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats
from covregret.job import current_job
from covregret.problems.program import Program
from covregret.solvers.solver import Solver
from covregret.solvers.stages.outcomes import Outcomes


def meeting_all(plans: Program, outcomes: Outcomes) -> Program:
    """The plans that leave a reaction for each of the outcomes."""
    stages, changes, n = outcomes.stages, outcomes.changes, len(outcomes)
    (m, width), first = stages.reaction.matrix.shape, stages.first
    fixed = changes.rest[stages.reacting].tocoo()
    current_job().limits.require_shape(n, fixed.nnz + m + width, "the extensive form", "problem")
    rows = np.append(fixed.row, np.searchsorted(stages.reacting, changes.entry_rows))
    variables = np.append(fixed.col, changes.entry_columns)
    places, outcome = np.empty(stages.program.d, np.intp), np.arange(n)[:, None]
    places[first], places[stages.second] = np.arange(len(first)), plans.d + np.arange(width)
    columns = places[variables] + outcome * width * (places[variables] >= plans.d)
    entries = np.hstack([np.tile(fixed.data, (n, 1)), changes.entries])
    added = sparse.csr_array(
        (entries.ravel(), ((rows + m * outcome).ravel(), columns.ravel())), (n * m, plans.d + n * width)
    )
    added.eliminate_zeros()
    before = sparse.hstack([plans.matrix, sparse.csr_array((len(plans.row_upper), n * width))])
    lows, highs = outcomes.with_no_plan.sides(stages.reaction)
    return Program(
        sparse.vstack([before, added], format="csr"),
        np.append(plans.row_lower, lows[:, width:]),
        np.append(plans.row_upper, highs[:, width:]),
        np.append(plans.lower, lows[:, :width]),
        np.append(plans.upper, highs[:, :width]),
        np.append(plans.integer, np.tile(stages.reaction.integer, n)),
    )


def _hessian(outcomes: Outcomes, limiting: int) -> sparse.csr_array | None:
    stages, weights = outcomes.stages, outcomes.weights
    if stages.program.hessian is None:
        return None
    hessian, first, second = sparse.csr_array(stages.program.hessian), stages.first, stages.second
    across = sparse.kron(weights[None], hessian[first][:, second])
    blocks = [
        [hessian[first][:, first], None, across],
        [None, sparse.csr_array((limiting, limiting)), None],
        [across.T, None, sparse.kron(sparse.diags_array(weights), hessian[second][:, second])],
    ]
    return sparse.csr_array(sparse.block_array(blocks, format="csr"))


def solve_extensive(plans: Program, outcomes: Outcomes) -> tuple[Floats, Floats]:
    """The best plan, and its objective in each outcome."""
    stages, weights = outcomes.stages, outcomes.weights
    size = len(stages.first)
    program = replace(meeting_all(plans, outcomes), hessian=_hessian(outcomes, plans.d - size))
    costs = np.zeros((1, program.d))
    costs[0, :size] = weights @ outcomes.costs[:, stages.first]
    costs[0, plans.d :] = (weights[:, None] * outcomes.costs[:, stages.second]).ravel()
    best = Solver(program, stages.kind, costs).solve_quietly(costs, "the outcomes together")[0]
    stages.count("the extensive form", 1)
    decisions = outcomes.decisions(best[:size], best[plans.d :].reshape(len(outcomes), -1))
    return best[:size], outcomes.objectives(decisions)
