"""Of the decisions that are best for a prediction, the one that turns out worst."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats, largest
from covregret.errors import UnsupportedError
from covregret.job import current_job, running
from covregret.problems.convexity import is_definite
from covregret.problems.kinds.networks import ShortestPath
from covregret.problems.program import Program
from covregret.solvers.changing import ChangingSolver
from covregret.solvers.engines.base import SOLVER_TOLERANCE, UnsolvedError
from covregret.solvers.engines.linear.highs import Model, own_threads
from covregret.solvers.engines.linear.integer import MixedInteger
from covregret.solvers.penalties import compressed, off_closed_lanes
from covregret.solvers.scaling import Scaling, linear_sized
from covregret.solvers.solver import RowName, Solver

#: Predicted objectives that differ by less than this share of the costs in play are tied.
TIE = 1e-9
#: On scaled costs: ten times HiGHS's tolerance.
LEAST_MARGIN = 1e-8


def _margin(predicted: Floats, best: Floats) -> float:
    return max(TIE * largest(predicted[np.abs(best) > SOLVER_TOLERANCE]), LEAST_MARGIN)


def _worst_whole(program: Program, predicted: Floats, costs: Floats, deadline: float) -> Floats:
    best = MixedInteger(program).solve(predicted[None], deadline)[0]
    tied = program.with_limit(predicted, float(predicted @ best) + _margin(predicted, best))
    try:
        worst = MixedInteger(tied).solve(-costs[None], deadline).ravel()
    except UnsolvedError as failure:
        if failure.outcome != "infeasible":
            raise
        # HiGHS's presolve may call so thin a set empty, though the best decision is in it.
        worst = MixedInteger(tied, presolve=False).solve(-costs[None], deadline).ravel()
    if (loose := ~program.integer).any():
        # The margin lets continuous variables drift toward dear options that are not tied, so solve for them again.
        rest = program.given_whole(worst)
        worst[loose] = _worst_on_face(Model(rest, deadline), rest, predicted[loose], costs[loose], route=False)
    return worst


def _worst_route(tied: Program, costs: Floats, deadline: float) -> Floats:
    """The dearest route on the open edges that visits no node twice. Each node gets a rank, which rises along it."""
    nodes, d = tied.matrix.shape
    # On an edge that is taken, rank[tail] - rank[head] <= -1. On another, the ranks are free.
    rising = sparse.hstack([nodes * sparse.eye_array(d), tied.matrix.T.sign()])
    ranked = Program(
        sparse.vstack([sparse.hstack([tied.matrix, sparse.csr_array((nodes, nodes))]), rising], format="csr"),
        np.append(tied.row_lower, np.full(d, -np.inf)),
        np.append(tied.row_upper, np.full(d, nodes - 1)),
        np.zeros(d + nodes),
        np.append(np.minimum(tied.upper, 1), np.full(nodes, nodes - 1)),
        np.arange(d + nodes) < d,
    )
    return MixedInteger(ranked).solve(np.append(-costs, np.zeros(nodes))[None], deadline)[0, :d]


def _worst_on_face(model: Model, program: Program, predicted: Floats, costs: Floats, *, route: bool) -> Floats:
    best, highs = model.decide(predicted, 0), model.highs
    margin = _margin(predicted, best)
    columns, rows = (np.arange(count, dtype=np.int32) for count in (program.d, len(program.row_upper)))

    def set_sides(low: Floats, high: Floats) -> None:
        highs.changeColsBounds(program.d, columns, low[: program.d], high[: program.d])
        highs.changeRowsBounds(len(rows), rows, low[program.d :], high[program.d :])

    # Every optimum keeps tight the bounds and constraints that have a price.
    solution, (low, high) = highs.getSolution(), program.sides
    prices = np.concatenate([solution.col_dual, solution.row_dual])
    tied_low, tied_high = np.where(prices < -margin, high, low), np.where(prices > margin, low, high)
    set_sides(tied_low, tied_high)
    try:
        return model.decide(-costs, 0)
    except UnsolvedError as failure:
        if failure.outcome != "unbounded":
            raise
        if route:
            # A flow can circle for ever on a cycle that is predicted to be free, but a route cannot.
            return _worst_route(replace(program, upper=tied_high[: program.d]), costs, model.deadline)
        raise UnsupportedError(
            "The decisions that tie under a prediction have no worst, as they can grow without end at no predicted "
            "cost; bound the decisions, or set ties to any.",
            "ties",
        ) from None
    finally:
        set_sides(low, high)


def _sized(costs: Floats) -> Floats:
    shortened = compressed(costs)
    return linear_sized(costs if shortened is None else shortened)


def _nudged(predicted: Floats, costs: Floats) -> Floats:
    """With no tolerance in the engine, a trace of the true costs settles the ties and nothing else."""
    spread, true_spread = (np.abs(side).max(axis=1, keepdims=True) for side in (predicted, costs))
    weight = np.where(spread > 0, TIE * spread / np.where(true_spread > 0, true_spread, 1), 1)
    return np.asarray(predicted - weight * costs)


def worst_changing(solver: ChangingSolver, predicted: Floats, costs: Floats, name: RowName) -> Floats:
    job, rows = current_job(), np.arange(len(costs))
    if solver.engine.exact and compressed(predicted) is None and compressed(costs) is None:
        return solver.solve(_nudged(predicted, costs), rows, name)
    decisions = np.empty(costs.shape)
    for row in rows.tolist():
        one, own = slice(row, row + 1), solver.row_solver(row, costs[row : row + 1])
        with running(job.silent()):
            decisions[one] = worst_decisions(own, predicted[one], costs[one], partial(_name_from, name, row))
        job.progress(row + 1, len(costs))
    return decisions


def _name_from(name: RowName, first: int, row: int) -> str:
    return name(first + row)


def worst_decisions(solver: Solver, predicted: Floats, costs: Floats, name: RowName) -> Floats:
    if (hessian := solver.program.hessian) is not None:
        if not solver.closed_form and not is_definite(hessian):
            # A ridge does not reach the variables that only help to state a problem.
            remedy = "add a ridge, or set ties to any" if solver.kind.is_plain else "set ties to any"
            raise UnsupportedError(f"The worst tie cannot be found under a singular quadratic term; {remedy}.", "ties")
        return solver.solve(predicted, name)
    if solver.engine.exact and compressed(predicted) is None and compressed(costs) is None:
        return solver.solve(_nudged(predicted, costs), name)
    return _worst_by_highs(solver, predicted, costs, name)


@own_threads()
def _worst_by_highs(solver: Solver, predicted: Floats, costs: Floats, name: RowName) -> Floats:
    """For each row, finds the best predicted objective, and then the dearest decision that reaches it."""
    job, scaling, decisions = current_job(), Scaling(solver.program, costs), np.empty(costs.shape)
    program, deadline, row = scaling.program, time.monotonic() + job.seconds_left(), 0
    scaled_costs = scaling.costs(costs)
    try:
        if program.integer.any():
            worst = partial(_worst_whole, program, deadline=deadline)
        else:
            route = isinstance(solver.kind, ShortestPath)
            worst = partial(_worst_on_face, Model(program, deadline), program, route=route)
        for row, pair in enumerate(zip(_sized(scaling.costs(predicted)), _sized(scaled_costs), strict=True)):
            decisions[row] = worst(*pair)
            job.progress(row + 1, len(costs))
    except UnsolvedError as failure:
        raise solver.refusal(failure, f"the worst tie in {name(row)}") from None
    if (shortened := compressed(scaled_costs)) is not None:
        decisions = off_closed_lanes((program.lower, program.upper), scaled_costs, shortened, decisions)
    return solver.accept(scaling.decisions(decisions), lambda row: f"the worst tie in {name(row)}")
