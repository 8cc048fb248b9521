"""The best plan for some outcomes, and the plan for their mean."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats, largest, spread_rows
from covregret.errors import InfeasibleError, SolverFailedError, UnboundedError
from covregret.problems.program import Program
from covregret.solvers.checks import OBJECTIVE_TOLERANCE
from covregret.solvers.penalties import compressed
from covregret.solvers.solver import Solver
from covregret.solvers.stages.decomposition import Planned, decomposed
from covregret.solvers.stages.extensive import solve_extensive
from covregret.solvers.stages.outcomes import Outcomes, part_of
from covregret.solvers.stages.scoring import Scores, with_hindsight

#: Up to this many variables and constraints, or this many outcomes, the extensive form is the quicker.
TINY_FORM, FEWEST_OUTCOMES = 10_000, 8
#: A search starts from the best plan for one in this many of its outcomes.
THINNING = 8
#: Two plans differ if they are further apart than this share of their size.
SAME_PLAN = 1e-6


def _suits_decomposition(outcomes: Outcomes) -> bool:
    stages, n = outcomes.stages, len(outcomes)
    reaction = stages.reaction
    if stages.program.hessian is not None or reaction.integer.any():
        return False
    # A prohibitive cost would drown the others in the cuts.
    is_large = n > FEWEST_OUTCOMES and n * (reaction.d + len(reaction.row_upper)) > TINY_FORM
    return is_large and compressed(np.abs(outcomes.costs).max(axis=0, keepdims=True)) is None


def _best_among(plans: Program, outcomes: Outcomes, hindsight: Floats, *, sampled: bool) -> Planned:
    if _suits_decomposition(outcomes):
        rows = spread_rows(len(outcomes), max(FEWEST_OUTCOMES, len(outcomes) // THINNING))
        start = _best_among(plans, outcomes[rows], hindsight[rows], sampled=True).plan
        planned, narrowed = decomposed(plans, outcomes, hindsight, start, sampled=sampled)
        if planned:
            return planned
        # If a few outcomes already rule out every plan, this says so far sooner than all of them would.
        solve_extensive(narrowed, outcomes[rows[:1]])
    return Planned(*solve_extensive(plans, outcomes))


def best_plan(outcomes: Outcomes, hindsight: Floats, *, sampled: bool, among: Program | None = None) -> Planned | None:
    """None if no plan meets every outcome. `hindsight` holds each outcome's least objective."""
    plans, (lows, highs) = among or outcomes.stages.plans, outcomes.plan_bounds()
    lower, upper, size = plans.lower.copy(), plans.upper.copy(), len(lows)
    if among is None:
        lower[:size], upper[:size] = lows, highs
    lower[:size], upper[:size] = np.maximum(lower[:size], lows), np.minimum(upper[:size], highs)
    if (lower > upper).any():
        return None
    try:
        return _best_among(replace(plans, lower=lower, upper=upper), outcomes, hindsight, sampled=sampled)
    except InfeasibleError:
        return None


def _equally_good(mean: Outcomes, scores: Scores) -> Program:
    """The decisions that are best for one outcome, as a program of plans."""
    stages, costs, decision, multipliers = mean.stages, mean.costs[0], scores.decisions[0], scores.multipliers[0]
    program, d = mean.changes.of_row(stages.program, 0), stages.program.d
    if np.isfinite(multipliers).all():
        lows, highs = program.sides
        lows, highs = np.where(multipliers < 0, highs, lows), np.where(multipliers > 0, lows, highs)
        program = replace(program, row_lower=lows[d:], row_upper=highs[d:], lower=lows[:d], upper=highs[:d])
    else:
        program = program.with_limit(costs, costs @ decision + OBJECTIVE_TOLERANCE * (np.abs(costs) @ np.abs(decision)))
    if (hessian := program.hessian) is not None:
        # All the best decisions of a convex quadratic share one Hz.
        program = replace(
            program,
            matrix=sparse.vstack([program.matrix, sparse.csr_array(hessian)], format="csr"),
            row_lower=np.append(program.row_lower, hessian @ decision),
            row_upper=np.append(program.row_upper, hessian @ decision),
        )
    return part_of(program, np.arange(len(program.row_upper)), np.append(stages.first, stages.second))


def _holds_another(plans: Program, plan: Floats, mean: Outcomes) -> bool:
    """Only a single plan is both the first and the last along a direction with no pattern."""
    directions = np.zeros((2, plans.d))
    directions[:, : len(plan)] = np.outer([1, -1], np.random.default_rng(0).uniform(1, 2, len(plan)))
    try:
        ends = Solver(plans, mean.stages.kind, directions).solve_quietly(directions, "the mean outcome")
    except UnboundedError:
        return True
    except (InfeasibleError, SolverFailedError):
        # The set is so thin that round-off hides even the one plan known to be in it.
        return False
    return largest(ends[:, : len(plan)] - plan) > SAME_PLAN * (largest(plan) or 1)


class MeanPlan(NamedTuple):
    plan: Floats
    #: Set where other plans are as good for the mean: all of them.
    ties: Program | None


def mean_plan(like: Outcomes, mean: Floats) -> MeanPlan | None:
    """None where the mean outcome has no best plan."""
    outcome = like.stages.outcomes(mean[None], lambda _: "the mean outcome")
    try:
        scores = with_hindsight(outcome)
    except (InfeasibleError, UnboundedError):
        return None
    plan, rivals = scores.decisions[0, like.stages.first], _equally_good(outcome, scores)
    return MeanPlan(plan, rivals if _holds_another(rivals, plan, outcome) else None)
