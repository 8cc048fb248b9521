"""Figures from a table. The estimates are those of its rows, and the intervals allow for plans fitted to them."""

import numpy as np

from covregret.analysis.assembly import sampling_notices
from covregret.analysis.doubts import row_doubts
from covregret.analysis.options import EstimationOptions
from covregret.core.arrays import Floats, Integers, spread_rows
from covregret.core.newsvendor import tail_excess
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.errors import InfeasibleError, UnboundedError
from covregret.notices import Notice
from covregret.questions.two_stage.figures import Figures, all_series
from covregret.questions.two_stage.scored import Scored, plan_for_mean
from covregret.solvers.stages.planning import best_plan
from covregret.solvers.stages.scoring import with_hindsight, with_plan

#: The stretches of rows that are left out in turn, to see how the mean's plan moves with the mean.
STRETCHES = 16
#: The rows on which each of those plans is scored. The difference between two near plans needs few.
SCORING_ROWS = 128
#: How each figure moves when the best plan, or the mean's, costs one more.
WITH_BEST_PLAN = {"best_plan": 1, "evpi": 1, "vss": -1}
WITH_MEAN_PLAN = {"mean_plan": 1, "vss": 1, "regret": -1, "covariance": -1}


def _cross_fit(scored: Scored, *, for_mean: bool) -> float | None:
    """What a plan costs more when each half of the rows chooses it for the other. None if that plan fails."""
    outcomes, hindsight, total = scored.outcomes, scored.hindsight.objectives, 0.0
    halves = np.array_split(np.arange(len(outcomes)), 2)
    for own, other in (halves, halves[::-1]):
        half = outcomes[own]
        found = (
            plan_for_mean(half, hindsight[own], half.mean, sampled=True)
            if for_mean
            else best_plan(half, hindsight[own], sampled=True)
        )
        if found is None or (scores := with_plan(outcomes[other], found.plan)) is None:
            return None
        total += float(scores.objectives.sum())
    return total / len(outcomes) - float(scored.series()["mean_plan" if for_mean else "best_plan"].mean())


def _plans_for_means(scored: Scored, rows: Integers, means: Floats) -> list[Floats] | None:
    """None if a mean has no plan. Looking for ties is slow, so it is done only if the table's own mean has them."""
    stages = scored.outcomes.stages
    if scored.found_for_mean and scored.found_for_mean.ties:
        few, hindsight = scored.outcomes[rows], scored.hindsight.objectives[rows]
        plans = [found.plan for mean in means if (found := plan_for_mean(few, hindsight, mean, sampled=False))]
        return plans if len(plans) == len(means) else None
    try:
        return list(with_hindsight(stages.outcomes(means, lambda _: "the mean outcome")).decisions[:, stages.first])
    except (InfeasibleError, UnboundedError):
        return None


def _pull_on_mean_plan(scored: Scored, stretches: list[Integers]) -> Floats | None:
    """What each stretch adds to the cost of the mean's plan by moving the mean: a jackknife. None if a plan fails."""
    values, rows = scored.outcomes.values, spread_rows(len(scored.outcomes), SCORING_ROWS)
    few, total = scored.outcomes[rows], values.sum(axis=0)
    means = np.array([(total - values[stretch].sum(axis=0)) / (len(values) - len(stretch)) for stretch in stretches])
    if (plans := _plans_for_means(scored, rows, means)) is None:
        return None
    costs, by_plan = [], dict[bytes, float]()
    for plan in plans:
        if (key := plan.tobytes()) not in by_plan:
            if (scores := with_plan(few, plan)) is None:
                return None
            by_plan[key] = float(scores.objectives.mean())
        costs.append(by_plan[key])
    return np.asarray((len(stretches) - 1) * (np.median(costs) - np.array(costs)))


def _with_pull(figure: Interval, by_stretch: Floats, confidence: float) -> Interval:
    sampling = SamplingError(by_stretch[None], confidence, "iid")
    pulled = sampling.figure(0, figure.estimate)
    return pulled.reaching(figure.low).reaching(figure.high)


def _failed_notice() -> Notice:
    message = (
        "A plan that was chosen on some of the rows fails some of the others, so the intervals do not allow for the "
        "plans being fitted to these rows, and a new outcome may find them short; add a way to react to any outcome, "
        "such as buying at a penalty."
    )
    return Notice(code="plan_failed_other_rows", message=message)


def _widen(scored: Scored, series: dict[str, Floats], intervals: dict[str, Interval], confidence: float) -> bool:
    """False if a plan failed rows that did not choose it."""
    shifts = [(WITH_BEST_PLAN, _cross_fit(scored, for_mean=False))]
    if scored.under_mean_plan:
        stretches = np.array_split(np.arange(len(scored.outcomes)), min(STRETCHES, len(scored.outcomes)))
        pull = _pull_on_mean_plan(scored, stretches)
        shifts.append((WITH_MEAN_PLAN, None if pull is None else _cross_fit(scored, for_mean=True)))
        if pull is not None and pull.any():
            for name in WITH_MEAN_PLAN.keys() & intervals:
                by_stretch = np.array([series[name][rows].mean() for rows in stretches]) + WITH_MEAN_PLAN[name] * pull
                intervals[name] = _with_pull(intervals[name], by_stretch, confidence)
    # One outcome in n + 1 is worse than any seen, and a plan that is far out in the tail loses most there.
    losses = -series["regret"] if "regret" in series else series["evpi"]
    unseen = float(tail_excess(losses)) / (len(losses) + 1)
    for signs, shift in [*shifts, (WITH_BEST_PLAN, unseen)]:
        for name in signs.keys() & intervals:
            intervals[name] = intervals[name].widened(signs[name] * (shift or 0.0))
    return all(shift is not None for _, shift in shifts)


def table_figures(scored: Scored, options: EstimationOptions) -> Figures:
    outcomes = scored.outcomes
    series, shares = all_series(scored, outcomes.mean)
    sampling = SamplingError(np.array(list(series.values())), options.confidence, options.interval)
    intervals = {name: sampling.figure(at, float(terms.mean())) for at, (name, terms) in enumerate(series.items())}
    notices = sampling_notices(sampling, options.interval, row_doubts(sampling, outcomes.values, "outcomes"))
    if options.interval != "clt" and not _widen(scored, series, intervals, options.confidence):
        notices.append(_failed_notice())
    return Figures(scored, outcomes.mean, intervals, shares, sampling.method, notices)
