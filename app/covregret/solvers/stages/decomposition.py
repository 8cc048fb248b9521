"""The L-shaped method with a trust region (Linderoth and Wright, 2003), for a reaction that is a linear programme.

It stops when no plan at all can beat the best one by the cuts. Where it cannot get that far, it gives no answer.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats, Integers, largest
from covregret.core.losses import LONG_ROUND_OFF
from covregret.job import current_job
from covregret.problems.program import Program
from covregret.solvers.engines.base import UnsolvedError
from covregret.solvers.engines.linear.highs import own_threads
from covregret.solvers.stages.extensive import meeting_all
from covregret.solvers.stages.master import Master
from covregret.solvers.stages.outcomes import Outcomes
from covregret.solvers.stages.pricing import priced

#: Each group of outcomes gets its own cuts. More groups mean fewer rounds, and a slower master. A search has fewer.
MOST_GROUPS, MOST_GROUPS_IN_A_SEARCH = 128, 8
MOST_ROUNDS = 1000
#: The first radius, as a share of the first plan's largest quantity.
FIRST_RADIUS = 0.02
#: A step that gains this share of what the cuts promised doubles the radius.
GOOD_STEP = 0.5
#: A plan counts as best when no other can gain this share of its loss against hindsight, beyond round-off.
CLOSED_GAP = 1e-10
#: For a sample, a gap of this share of the loss's standard error is as good as none.
GAP_IN_ERRORS = 0.25
#: Of the outcomes that a plan fails, this many become constraints on all later plans.
FAILURES_KEPT = 2


class Planned(NamedTuple):
    plan: Floats
    #: In each outcome.
    objectives: Floats
    #: No plan has a mean objective that is lower by more than this.
    gap: float = 0.0


class _Search:
    def __init__(self, plans: Program, outcomes: Outcomes, hindsight: Floats, start: Floats) -> None:
        self.plans, self.outcomes, self.hindsight = plans, outcomes, hindsight
        n, most = len(outcomes), MOST_GROUPS_IN_A_SEARCH if plans.integer.any() else MOST_GROUPS
        groups = np.arange(n) * min(n, most) // n
        weights = np.bincount(groups, outcomes.weights).astype(float)
        self._group_means = sparse.csr_array((outcomes.weights / weights[groups], (groups, np.arange(n))))
        quantity = largest(start * ~plans.integer[: len(start)]) or 1.0
        self.master = Master(plans, len(start), weights, quantity)
        self.radius, self._kept = FIRST_RADIUS * quantity, np.zeros(n, dtype=bool)

    def _keep_failures(self, failed: Integers) -> None:
        """The most extreme outcomes are the likeliest to stand for the others."""
        if self._kept[failed].any():
            raise UnsolvedError("failed", 0)
        values = self.outcomes.values
        distances = np.square((values[failed] - values.mean(axis=0)) / (values.std(axis=0) + np.finfo(float).tiny))
        rows = failed[np.nan_to_num(distances, posinf=0).sum(axis=1).argsort()[-FAILURES_KEPT:]]
        self._kept[rows], self.plans = True, meeting_all(self.plans, self.outcomes[rows])
        self.master.limit_to(self.plans)

    def tried(self, plan: Floats) -> Planned | None:
        """Scores a plan, and tells the master what that shows. None if it fails some outcome."""
        outcomes, stages = self.outcomes, self.outcomes.stages
        reactions, multipliers, engine = priced(stages.reaction, *outcomes.after(plan))
        stages.count(engine, len(outcomes))
        if len(failed := np.flatnonzero(np.isnan(reactions[:, 0]))):
            self._keep_failures(failed)
            return None
        prices = np.zeros((len(outcomes), len(stages.program.row_upper)))
        prices[:, stages.reacting] = multipliers[:, len(stages.second) :]
        slopes = (outcomes.costs - outcomes.changes.charges(prices))[:, stages.first]
        objectives = outcomes.objectives(outcomes.decisions(plan, reactions))
        self.master.cut(plan, self._group_means @ (objectives - self.hindsight), self._group_means @ slopes)
        return Planned(plan, objectives)

    def loss(self, planned: Planned) -> float:
        return float(self.outcomes.weights @ (planned.objectives - self.hindsight))

    def allowed_gap(self, planned: Planned, *, sampled: bool) -> float:
        error = float((planned.objectives - self.hindsight).std() / np.sqrt(len(self.outcomes))) if sampled else 0.0
        round_off = LONG_ROUND_OFF * float(self.outcomes.weights @ np.abs(planned.objectives))
        return GAP_IN_ERRORS * error + CLOSED_GAP * self.loss(planned) + round_off

    def first_feasible(self, start: Floats) -> Planned:
        plan = start
        while (planned := self.tried(plan)) is None:
            plan = self._nearest(start)
        return planned

    def _nearest(self, start: Floats) -> Floats:
        """A plan near `start` that meets the outcomes kept so far. Raises if none does."""
        distance = largest(self.master.best_near(start, np.inf)[0] - start)
        while self.radius < distance:
            try:
                return self.master.best_near(start, self.radius)[0]
            except UnsolvedError as failure:
                if failure.outcome != "infeasible":
                    raise
            self.radius *= 2
        return self.master.best_near(start, np.inf)[0]

    def run(self, start: Floats, *, sampled: bool) -> Planned | None:
        best = self.first_feasible(start)
        for _ in range(MOST_ROUNDS):
            loss, allowed = self.loss(best), self.allowed_gap(best, sampled=sampled)
            plan, promised = self.master.best_near(best.plan, self.radius)
            if loss - promised <= allowed:
                far, least = self.master.best_near(best.plan, np.inf)
                if loss - least <= allowed:
                    return best._replace(gap=max(loss - least, 0.0))
                # The cuts are convex, so they promise a gain all the way there.
                if loss - promised <= allowed / 8:
                    self.radius = min(2 * self.radius, largest(far - best.plan) or self.radius)
                    plan, promised = self.master.best_near(best.plan, self.radius)
            if (trial := self.tried(plan)) is None:
                continue
            gain, step = loss - self.loss(trial), largest(plan - best.plan)
            if gain > 0:
                best = trial
                self.master.drop_idle_cuts()
            if gain >= GOOD_STEP * (loss - promised):
                self.radius = max(self.radius, 2 * step)
            elif -gain > max(loss - promised, allowed):
                self.radius /= 2
        return None


@own_threads()
def decomposed(
    plans: Program, outcomes: Outcomes, hindsight: Floats, start: Floats, *, sampled: bool
) -> tuple[Planned | None, Program]:
    """The best plan if it was found, and `plans` with the constraints of the outcomes that some plan failed.

    `start` is one of `plans`. `sampled` says that the outcomes only stand for others, which allows a small gap.
    """
    search = _Search(plans, outcomes, hindsight, start)
    outcomes.stages.count("the L-shaped method", 0)
    try:
        return search.run(start, sampled=sampled), search.plans
    except UnsolvedError as failure:
        if failure.outcome == "out_of_time":
            raise current_job().out_of_time() from None
        return None, search.plans
