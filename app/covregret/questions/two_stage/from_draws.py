"""Figures from a distribution. One set of draws chooses the plans, and a fresh set gives the estimates.

A plan's score on fresh draws is too dear for the best plan's, and on its own draws too cheap. The intervals span both.
"""

import numpy as np

from covregret.analysis.assembly import loss_notices
from covregret.analysis.scenarios import REPLICATES, batches, uses_sobol
from covregret.core.arrays import Floats
from covregret.core.sampling.intervals import Interval, Method, SamplingError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.problems.distributions import Law
from covregret.questions.two_stage.binding import BoundStages
from covregret.questions.two_stage.figures import Figures, all_series
from covregret.questions.two_stage.request import TwoStageRequest
from covregret.questions.two_stage.scored import Scored, scored
from covregret.solvers.stages.decomposition import Planned
from covregret.solvers.stages.outcomes import Outcomes
from covregret.solvers.stages.scoring import with_hindsight, with_plan

#: Added to the seed for the fresh draws. No request's seed is this large.
FRESH_SEED = 2**63
#: Draws that show less of a column's variance than this have missed most of it.
LEAST_SEEN_VARIANCE = 0.5


def _on_fresh(chosen: Scored, fresh: Outcomes) -> Scored | None:
    """None if the best plan fails one of them."""
    found, hindsight = chosen.found_for_mean, with_hindsight(fresh)
    if (scores := with_plan(fresh, chosen.best.plan)) is None:
        return None
    under_mean_plan = with_plan(fresh, found.plan) if found and chosen.under_mean_plan else None
    best = Planned(chosen.best.plan, scores.objectives)
    return Scored(fresh, hindsight, best, found, under_mean_plan).checked(chosen_here=False)


def _failed_notice(n: int) -> Notice:
    message = (
        f"The best plan for {n:,} draws fails some fresh ones, so the figures are those of its own draws and flatter "
        "it, and there may be no plan that meets every outcome; add a way to react to any outcome, such as buying at "
        "a penalty."
    )
    return Notice(code="plan_failed_other_rows", message=message)


def _unseen_notices(law: Law, values: Floats) -> list[Notice]:
    """The law's variance is known, so the draws can be seen to miss the rare outcomes that carry it."""
    missed = values.var(axis=0) < LEAST_SEEN_VARIANCE * law.covariance.diagonal()
    message = (
        f"The {len(values):,} draws miss rare outcomes that carry most of the variance, so the figures and their "
        "intervals may be far off; raise scenarios, for a discrete distribution to its number of outcomes."
    )
    return [Notice(code="heavy_tails", message=message)] if missed.any() else []


def drawn_figures(bound: BoundStages, law: Law, count: int, request: TwoStageRequest) -> Figures:
    sobol = uses_sobol(law, count, request.interval)
    method: Method = "clt" if request.interval == "clt" else "iid"
    current_job().limits.require_shape(count, len(law.mean), "the scenarios", "scenarios")

    def draws(seed: int) -> Floats:
        by_replicate = np.concatenate(list(batches(law, count, seed, sobol=sobol, growing=False)), axis=1)
        return by_replicate.reshape(-1, len(law.mean))

    def intervals(series: dict[str, Floats]) -> dict[str, Interval]:
        terms = np.array(list(series.values()))
        # Sobol points depend on each other, so only whole replicates count as samples.
        samples = terms.reshape(len(terms), REPLICATES, -1).mean(axis=2) if sobol else terms.copy()
        sampling = SamplingError(samples, request.confidence, method)
        return {name: sampling.figure(at, float(terms[at].mean())) for at, name in enumerate(series)}

    stages = bound.stages(values := draws(request.seed))
    chosen = scored(stages.outcomes(values, lambda row: f"drawn outcome {row + 1}"), law.mean, sampled=True)
    with running(current_job().silent()):
        fresh = stages.outcomes(draws(FRESH_SEED + request.seed), lambda row: f"fresh outcome {row + 1}")
        scoring = _on_fresh(chosen, fresh) or chosen
        series, shares = all_series(scoring, law.mean)
    figures, flattered, gap = intervals(series), intervals(chosen.series()), chosen.best.gap
    for name in ("best_plan", "evpi"):
        figures[name] = figures[name].reaching(flattered[name].low - gap)
    if "vss" in figures:
        figures["vss"] = figures["vss"].reaching(flattered["vss"].high + gap)
        # The mean's plan is fitted too, where draws broke a tie. Where not, both sets of draws count alike for it.
        tie_gap = gap if chosen.found_for_mean and chosen.found_for_mean.ties else 0.0
        for name in ("mean_plan", "vss", "regret"):
            figures[name] = figures[name].reaching(flattered[name].low - tie_gap)
            figures[name] = figures[name].reaching(flattered[name].high + tie_gap)
    notices = [_failed_notice(len(values))] if scoring is chosen else []
    notices += loss_notices(series["evpi"], 0.0) + _unseen_notices(law, scoring.outcomes.values)
    return Figures(scoring, law.mean, figures, shares, "replicates" if sobol else method, notices)
