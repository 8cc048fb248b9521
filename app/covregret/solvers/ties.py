"""Of the decisions that are best for a prediction, the one that turns out worst."""

import time

import numpy as np

from covregret.core.arrays import Floats, largest
from covregret.errors import UnsupportedError
from covregret.job import current_job
from covregret.problems.convexity import is_definite
from covregret.problems.program import Program
from covregret.solvers.engine import UnsolvedError
from covregret.solvers.highs import Model
from covregret.solvers.penalties import compressed
from covregret.solvers.scaling import Scaling, linear_sized
from covregret.solvers.solver import RowName, Solver

#: Predicted objectives that differ by less than this share of the costs in play are tied.
TIE = 1e-9


def _worst_on_face(model: Model, program: Program, predicted: Floats, costs: Floats, row: int) -> Floats:
    best, highs = model.decide(predicted, row), model.highs
    margin = max(TIE * largest(predicted[best != 0]), 1e-8)
    columns, rows = (np.arange(count, dtype=np.int32) for count in (program.d, len(program.row_upper)))
    if program.integer.any():
        highs.addRow(-np.inf, predicted @ best + margin, program.d, columns, predicted)
        worst = model.decide(-costs, row)
        highs.deleteRows(1, np.array([len(rows)], dtype=np.int32))
        return worst

    def set_sides(low: Floats, high: Floats) -> None:
        highs.changeColsBounds(program.d, columns, low[: program.d], high[: program.d])
        highs.changeRowsBounds(len(rows), rows, low[program.d :], high[program.d :])

    # Every optimum keeps tight the bounds and constraints that have a price.
    solution, (low, high) = highs.getSolution(), program.sides
    prices = np.concatenate([solution.col_dual, solution.row_dual])
    set_sides(np.where(prices < -margin, high, low), np.where(prices > margin, low, high))
    worst = model.decide(-costs, row)
    set_sides(low, high)
    return worst


def _sized(costs: Floats) -> Floats:
    shortened = compressed(costs)
    return linear_sized(costs if shortened is None else shortened)


def worst_decisions(solver: Solver, predicted: Floats, costs: Floats, name: RowName) -> Floats:
    if (hessian := solver.program.hessian) is not None:
        if not solver.closed_form and not is_definite(hessian):
            raise UnsupportedError(
                "The worst tie cannot be found under a singular quadratic term; add a ridge, or set ties to any.",
                "ties",
            )
        return solver.solve(predicted, name)
    if solver.engine.exact and compressed(predicted) is None and compressed(costs) is None:
        # With no tolerance in the engine, a trace of the true costs settles the ties and nothing else.
        spread, true_spread = (np.abs(side).max(axis=1, keepdims=True) for side in (predicted, costs))
        weight = np.where(spread > 0, TIE * spread / np.where(true_spread > 0, true_spread, 1), 1)
        return solver.solve(predicted - weight * costs, name)
    job, scaling, decisions = current_job(), Scaling(solver.program, costs), np.empty(costs.shape)
    try:
        model = Model(scaling.program, time.monotonic() + job.seconds_left())
        for row, pair in enumerate(zip(_sized(scaling.costs(predicted)), _sized(scaling.costs(costs)), strict=True)):
            decisions[row] = _worst_on_face(model, scaling.program, *pair, row)
            job.progress(row + 1, len(costs))
    except UnsolvedError as failure:
        raise solver.refusal(failure, f"the worst tie in {name(failure.row)}") from None
    return scaling.decisions(decisions)
