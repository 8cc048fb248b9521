"""Some outcomes, each scored with hindsight, under the best plan and under the plan for the mean."""

from dataclasses import dataclass, replace

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InfeasibleError, SolverFailedError, UnboundedError
from covregret.job import current_job, running
from covregret.solvers.stages.decomposition import Planned
from covregret.solvers.stages.outcomes import Outcomes
from covregret.solvers.stages.planning import MeanPlan, best_plan, mean_plan
from covregret.solvers.stages.scoring import Scores, with_hindsight, with_plan

#: Objectives that agree to this share of their terms are the same. Beyond the second, a solver has erred.
SAME_OBJECTIVE, SOLVER_ERROR = 1e-13, 1e-6
#: Where no shadow prices are known, a column's slope comes from shrinking its spread by this share.
SHRINKING = 1e-4
#: The steps that progress counts, each as long as one pass over the outcomes. Later ones belong to the intervals.
AFTER_MEAN_PLAN, AFTER_BEST_PLAN, ALL_STEPS = 2, 7, 10


@dataclass(frozen=True)
class Scored:
    outcomes: Outcomes
    hindsight: Scores
    best: Planned
    found_for_mean: MeanPlan | None
    #: None where the mean has no plan, or that plan fails some outcome.
    under_mean_plan: Scores | None

    def _difference(self, dearer: Floats, cheaper: Floats) -> Floats:
        return np.asarray((dearer - cheaper) * (np.abs(dearer - cheaper) > SAME_OBJECTIVE * self._sizes()))

    def _sizes(self) -> Floats:
        return np.asarray(np.vecdot(np.abs(self.outcomes.costs), np.abs(self.hindsight.decisions)))

    def series(self) -> dict[str, Floats]:
        """Each outcome's term in each figure, as a cost."""
        hindsight, best = self.hindsight.objectives, self.best.objectives
        series = {"hindsight": hindsight, "best_plan": best, "evpi": self._difference(best, hindsight)}
        if self.under_mean_plan:
            mean = self.under_mean_plan.objectives
            series |= {"mean_plan": mean, "vss": self._difference(mean, best)}
            series["regret"] = -series["evpi"] - series["vss"]
        return series

    def checked(self, *, chosen_here: bool) -> "Scored":
        """Hindsight never loses, and nor does the best plan on the outcomes that chose it."""
        series, weights, sizes = self.series(), self.outcomes.weights, self._sizes()
        allowed = SOLVER_ERROR * (sizes + weights @ sizes + np.abs(self.best.objectives))
        wrong = (series["evpi"] < -allowed) | (series.get("regret", 0) > allowed)
        gain = float(weights @ series["vss"]) if self.under_mean_plan else np.inf
        if wrong.any() or (chosen_here and gain < -self.best.gap - weights @ allowed):
            raise SolverFailedError(
                "The solvers' answers for the two stages contradict each other; state the problem in units that "
                "bring its numbers closer together, and lower any big M.",
                "problem",
            )
        # Within the solvers' tolerance a plan may beat hindsight, which could have taken that plan.
        least = np.min([series[name] for name in ("hindsight", "best_plan", "mean_plan") if name in series], axis=0)
        sound = replace(self, hindsight=self.hindsight._replace(objectives=least))
        if gain > SAME_OBJECTIVE * (weights @ sizes):
            return sound
        # Nothing speaks for another plan than the mean's.
        assert self.found_for_mean and self.under_mean_plan
        return replace(sound, best=Planned(self.found_for_mean.plan, self.under_mean_plan.objectives, self.best.gap))

    def _products_by_shrinking(self, centred: Floats) -> Floats | None:
        assert self.found_for_mean
        outcomes, products, regrets = self.outcomes, np.zeros(centred.shape), self.series()["regret"]
        for column in np.flatnonzero(centred.any(axis=0)):
            values = outcomes.values.copy()
            values[:, column] -= SHRINKING * centred[:, column]
            nearer = outcomes.stages.outcomes(values, outcomes.name)
            if (scores := with_plan(nearer, self.found_for_mean.plan)) is None:
                return None
            products[:, column] = (regrets - with_hindsight(nearer).objectives + scores.objectives) / SHRINKING
        return products

    def products(self, mean: Floats) -> Floats | None:
        """For each outcome and column, its distance from the mean times the slope of the outcome's loss in it."""
        outcomes, stages, centred = self.outcomes, self.outcomes.stages, self.outcomes.values - mean
        if self.under_mean_plan is None or (stages.program.integer.any() and not stages.only_costs):
            return None
        with_it, without = (
            stages.form.slopes(scores.decisions * stages.units, scores.multipliers / stages.side_units)
            for scores in (self.hindsight, self.under_mean_plan)
        )
        if not np.isfinite(slopes := with_it - without).all():
            with running(current_job().silent()):
                return self._products_by_shrinking(centred)
        return np.asarray(centred * (slopes - outcomes.weights @ slopes))


def plan_for_mean(outcomes: Outcomes, hindsight: Floats, mean: Floats, *, sampled: bool) -> MeanPlan | None:
    """Of several plans that are best for the mean, the one that does best on the outcomes."""
    found = mean_plan(outcomes, mean)
    if found and found.ties and (best := best_plan(outcomes, hindsight, sampled=sampled, among=found.ties)):
        return found._replace(plan=best.plan)
    return found


def scored(outcomes: Outcomes, mean: Floats, *, sampled: bool) -> Scored:
    job, n = current_job(), len(outcomes)
    with running(job.part(0, ALL_STEPS * n)):
        try:
            hindsight = with_hindsight(outcomes)
        except UnboundedError as error:
            raise UnboundedError(f"With hindsight, the gain has no end. {error.detail}", error.field) from None
    with running(job.silent()):
        found = plan_for_mean(outcomes, hindsight.objectives, mean, sampled=sampled)
        under_mean_plan = found and with_plan(outcomes, found.plan)
        job.progress(AFTER_MEAN_PLAN * n, ALL_STEPS * n)
        best = best_plan(outcomes, hindsight.objectives, sampled=sampled)
    if best is None:
        raise InfeasibleError(
            "Each outcome could be met if it were known, but no one plan meets them all; loosen the first stage's "
            "limits, or add a way to react, such as buying at a penalty.",
            "problem",
        )
    job.progress(AFTER_BEST_PLAN * n, ALL_STEPS * n)
    return Scored(outcomes, hindsight, best, found, under_mean_plan).checked(chosen_here=True)
