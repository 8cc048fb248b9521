"""The Report over all of a monitor's rows, from its running sums and a sample of the rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covregret.analysis.archives.basis import Inferred, infer, rarely_logged
from covregret.analysis.archives.scoring import OFTEN_ENOUGH, allow_for_unseen, problem_notices
from covregret.analysis.assembly import FEW_LOSSES, assemble_log, log_figures, solve_at_mean
from covregret.analysis.binding import BoundProblem
from covregret.analysis.doubts import ROW_DOUBTS
from covregret.analysis.options import EstimationOptions
from covregret.analysis.reporting.report import Report
from covregret.core.arrays import Floats, largest
from covregret.core.decomposition import ActingOnMean, Decomposition
from covregret.core.losses import excess_costs, loss_round_off, row_losses
from covregret.core.moments import Moments
from covregret.core.optimality import OptimalityChecks
from covregret.monitors.records import Records
from covregret.monitors.sums import CURVATURE, PRODUCT, Sums
from covregret.notices import Notice

#: Two logged decisions that differ by less than this share are the same one, to a solver's accuracy.
SAME_DECISION = 1e-6
#: The regret is given while the sums' round-off is under this share of the typical loss.
MOST_ROUND_OFF = 1e-4


class BatchMoments(Moments):
    """Its moments are those of all the rows. Each of its own rows is a batch's mean, for the intervals."""

    def __init__(self, sums: Sums, sign: float) -> None:
        d, means, mean = sums.d, sums.batches.batch_means(), sums.batches.mean()
        costs, moves, cost_mean, move_mean = means[:, :d], means[:, d:PRODUCT], mean[:d], mean[d:PRODUCT]
        super().__init__(sums.origin[0] + costs, sums.origin[1] + moves, sign)
        self.rows = sums.rows
        self.cost_mean, self.decision_mean = sign * sums.mean[0], sums.mean[1]
        self.column_covariance = sign * (sums.products / sums.rows - cost_mean * move_mean)
        self.covariance = float(self.column_covariance.sum())
        self.covariance_terms = sign * (
            means[:, PRODUCT] - costs @ move_mean - moves @ cost_mean + cost_mean @ move_mean
        )
        self._origin, self._batch_means, self._mean = sums.origin, means, mean
        self._curvatures: Floats = means[:, CURVATURE] + (mean[CURVATURE] - means[:, CURVATURE].mean())

    def curvatures(self, quadratic: Callable[[Floats], Floats]) -> Floats:
        return self._curvatures

    def _loss_parts(self, means: Floats, decision: Floats) -> Floats:
        """Terms that add up to c'(z - decision), from means of the differences from the origin."""
        costs, moves, step = means[..., : self.d], means[..., self.d : PRODUCT], self._origin[1] - decision
        return self.sign * np.concatenate(
            [self._origin[0] * (moves + step), costs * step, means[..., PRODUCT:CURVATURE]], axis=-1
        )

    def losses_against(self, decision: Floats) -> Floats:
        return np.asarray(self._loss_parts(self._batch_means, decision).sum(axis=1))

    def mean_loss(self, decision: Floats) -> float:
        return float(self._loss_parts(self._mean, decision).sum())

    def round_off(self, decision: Floats) -> float:
        """Of the mean loss. Each append rounds the sums again, and those errors add up as a random walk does."""
        size = np.abs(self._loss_parts(self._batch_means, decision)).sum(axis=1).mean()
        return float(size * np.finfo(float).eps * np.sqrt(self.rows))

    def hindsight_cost(self, quadratic: Callable[[Floats], Floats]) -> float | None:
        cost = super().hindsight_cost(quadratic)
        return cost if cost and self.round_off(np.zeros(self.d)) <= MOST_ROUND_OFF * abs(cost) else None


def _figures(
    moments: BatchMoments, acting: ActingOnMean | None, options: EstimationOptions, *, optimal: bool = True
) -> tuple[Decomposition, list[Notice]]:
    """The figures, with warnings of tails and swings only. The other warnings would count batches as rows."""
    figures, _, notices, _ = log_figures(moments, acting, options.confidence, options.interval, optimal=optimal)
    return figures, [notice for notice in notices if notice.code in ROW_DOUBTS]


def _from_logged(
    moments: BatchMoments, sample: Records, options: EstimationOptions
) -> tuple[Decomposition, Floats | None, Inferred]:
    """The sample shows what kind of problem there is, and offers its decisions at the mean of all the rows."""
    checks = OptimalityChecks(Moments(sample.costs, sample.decisions, moments.sign))
    inferred = infer(checks, sample.name)
    if inferred.basis != "best_logged":
        figures, doubts = _figures(moments, None, options, optimal=not inferred.notices)
        inferred = replace(inferred, notices=inferred.notices + doubts)
        if inferred.basis == "affine" and checks.affine_fit:
            return figures.as_affine(quadratic=checks.affine_fit.symmetric), moments.decision_mean, inferred
        return figures, None, inferred
    earlier = sample.numbers < moments.rows // 2
    halves = [
        sample.decisions[own][excess_costs(sample.decisions[own], costs).argmin()]
        for own, costs in zip((earlier, ~earlier), moments.half_costs, strict=True)
    ]
    decision = sample.decisions[excess_costs(sample.decisions, moments.cost_mean).argmin()]
    acting = ActingOnMean(decision, np.array(halves), linear=True)
    figures, notices = _figures(moments, acting, options)
    times = int(np.count_nonzero(np.abs(sample.decisions - decision).max(axis=1) <= SAME_DECISION * largest(decision)))
    if times < OFTEN_ENOUGH:
        figures = allow_for_unseen(figures, None, maybe_curved=times == 1 and bool((decision % 1).any()))
        notices.append(rarely_logged(times))
    return figures, decision, replace(inferred, notices=notices)


def _rare_loss_notices(moments: BatchMoments, decision: Floats | None) -> list[Notice]:
    if decision is None:
        return []
    noise = moments.loss_noise(decision)
    if (seen := int(np.count_nonzero(np.abs(moments.losses_against(decision)) > noise))) >= FEW_LOSSES:
        return []
    message = (
        f"A loss shows in {seen} of {moments.n} stretches of the {moments.rows:,} rows, "
        "so a rare large one may be unseen and "
        "the interval too short; use more rows."
    )
    return [Notice(code="few_losses" if seen else "no_loss_seen", message=message)]


def _lost_digit_notices(moments: BatchMoments, sample: Records, decision: Floats | None) -> list[Notice]:
    """A cost that dwarfs those that are paid, such as a closed lane's, can wipe them out of the sums."""
    if decision is None:
        return []
    typical_loss = np.abs(row_losses(sample.costs, sample.decisions, decision)).mean()
    # The rows' own losses would have this much, so it is no fault of the sums.
    unavoidable = loss_round_off(sample.costs, sample.decisions, decision) * np.sqrt(moments.rows)
    if (
        moments.round_off(decision)
        <= MOST_ROUND_OFF * max(typical_loss, abs(moments.mean_loss(decision))) + unavoidable
    ):
        return []
    message = (
        "Some costs are so much larger than those that are paid that the running sums have lost the regret's "
        "digits, so it is null; read window, or send the stored rows to /regret/archive."
    )
    return [Notice(code="digits_lost", message=message)]


def running_report(
    sums: Sums, sample: Records, bound: BoundProblem, options: EstimationOptions, *, supplied: bool
) -> Report:
    moments = BatchMoments(sums, bound.sign)
    if bound.program:
        solver = bound.solver(bound.sign * sample.costs)
        acting, faults = solve_at_mean(moments, solver, options.interval), []
        if supplied:
            checks = OptimalityChecks(Moments(sample.costs, sample.decisions, bound.sign))
            faults = problem_notices(checks, solver, sample.name, "the sampled decisions")
        figures, doubts = _figures(moments, acting, options, optimal=not faults)
        decision: Floats | None = acting.decision
        found = Inferred("closed_form" if solver.closed_form else "solved", decision, faults + doubts)
        engine, solves = solver.engine.name, solver.solves
    else:
        (figures, decision, found), engine, solves = _from_logged(moments, sample, options), "none", 0
    lost = [] if found.basis == "affine" else _lost_digit_notices(moments, sample, decision)
    return assemble_log(
        bound,
        Decomposition(figures.covariance) if lost else figures,
        moments,
        decision,
        notices=found.notices + (lost or _rare_loss_notices(moments, decision)),
        basis=found.basis,
        interval_method="serial",
        confidence=options.confidence,
        engine=engine,
        solves=solves,
    )
