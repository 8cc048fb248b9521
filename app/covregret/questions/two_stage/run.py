"""From a request's outcomes, in whichever form, to its reply."""

from typing import NamedTuple

import numpy as np

from covregret.analysis.reporting.report import Periods, periods_of
from covregret.analysis.scenarios import checked_law, read_discrete
from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.presentation.estimate import Estimate, estimate
from covregret.problems.distributions import Discrete, Law
from covregret.problems.independent import DiscreteBlock, Independent
from covregret.problems.kinds.model_file import ModelFile
from covregret.questions.two_stage.binding import BoundStages, bind_stages
from covregret.questions.two_stage.figures import Figures, exact_figures
from covregret.questions.two_stage.from_draws import drawn_figures
from covregret.questions.two_stage.from_table import table_figures
from covregret.questions.two_stage.reply import Objectives, OutcomeShare, TwoStageReport
from covregret.questions.two_stage.request import TwoStageRequest
from covregret.questions.two_stage.scored import ALL_STEPS, scored
from covregret.readers.alignment import read_rows
from covregret.readers.formats.file import as_file
from covregret.readers.models.smps import read_smps
from covregret.solvers.solver import RowName

SCENARIOS = 4096
#: Unless told, we draw no more than make this many variables and constraints in all, but never under FEWEST_DRAWS.
#: That is also the number for a reaction in whole numbers, whose extensive form is a hard search.
DRAWN_SIZE, FEWEST_DRAWS = 2**19, 256


class _Answered(NamedTuple):
    bound: BoundStages
    columns: list[str]
    figures: Figures
    notices: list[Notice]
    periods: Periods | None = None


def _bound(request: TwoStageRequest, columns: list[str], field: str) -> BoundStages:
    return bind_stages(request.problem, request.sense, request.first_stage or [], columns, field)


def _names(columns: list[str] | None, values: Floats) -> list[str]:
    return columns or [str(column) for column in range(values.shape[-1])]


def _by_draws(bound: BoundStages, law: Law, request: TwoStageRequest) -> Figures:
    program = bound.form.program
    fitting = 0 if program.integer[~bound.is_first].any() else DRAWN_SIZE // (program.d + len(program.row_upper))
    usual = min(SCENARIOS, 2 ** (max(fitting, FEWEST_DRAWS).bit_length() - 1))
    return drawn_figures(bound, law, request.scenarios or usual, request)


def _in_full(bound: BoundStages, values: Floats, weights: Floats, name: RowName) -> Figures:
    rows = np.flatnonzero(weights)
    outcomes = bound.stages(values[rows]).outcomes(values[rows], lambda row: name(int(rows[row])), weights[rows])
    return exact_figures(scored(outcomes, outcomes.mean, sampled=False))


def _from_smps(request: TwoStageRequest) -> _Answered:
    time, stoch = as_file(request.time), as_file(request.stoch)
    if not (time and stoch and isinstance(request.problem, ModelFile)):
        raise InvalidInputError("SMPS takes three files; send the core as problem, with time and stoch.", "problem")
    smps = read_smps(request.problem, time, stoch)
    outcomes = smps.outcomes
    bound = bind_stages(request.problem, request.sense, smps.first_stage, outcomes.names, "stoch", smps.spots)
    if outcomes.count <= (request.scenarios or SCENARIOS):
        figures = _in_full(bound, *outcomes.listed(), lambda row: f"scenario {row + 1}")
    else:
        figures = _by_draws(bound, outcomes.law(), request)
    return _Answered(bound, outcomes.names, figures, [])


def _from_discrete(request: TwoStageRequest, distribution: Discrete) -> _Answered:
    listed = read_discrete(distribution, None, request)
    columns = _names(listed.rows.columns, listed.values)
    bound = _bound(request, columns, "distribution.values")
    if request.scenarios is None or np.count_nonzero(listed.weights) <= request.scenarios:
        figures = _in_full(bound, listed.values, listed.weights, listed.rows.name)
    else:
        block = DiscreteBlock(np.arange(len(columns)), listed.values, listed.weights)
        figures = _by_draws(bound, Independent(columns, [block]).law(), request)
    return _Answered(bound, columns, figures, listed.rows.notices)


def _from_table(request: TwoStageRequest) -> _Answered:
    rows = read_rows({"outcomes": request.outcomes}, request.read)
    values, notices = rows.tables["outcomes"], list(rows.notices)
    bound = _bound(request, columns := _names(rows.columns, values), "outcomes")
    outcomes = bound.stages(values).outcomes(values, rows.name)
    on_rows = scored(outcomes, outcomes.mean, sampled=False)
    with running(current_job().silent()):
        figures = table_figures(on_rows, request)
    if request.scenarios:
        message = "scenarios applies to a distribution, and every row of outcomes was solved; leave it out."
        notices.append(Notice(code="options_ignored", message=message))
    periods = periods_of(rows, on_rows.series().get("regret")) if request.return_periods else None
    return _Answered(bound, columns, figures, notices, periods)


def _answered(request: TwoStageRequest) -> _Answered:
    if isinstance(distribution := request.distribution, Discrete):
        return _from_discrete(request, distribution)
    if distribution:
        law = checked_law(distribution, request)
        bound = _bound(request, columns := _names(distribution.names, law.mean), "distribution.names")
        return _Answered(bound, columns, _by_draws(bound, law, request), [])
    return _from_table(request) if request.stoch is None else _from_smps(request)


def _mean_plan_notices(figures: Figures) -> list[Notice]:
    found = figures.scored.found_for_mean
    if figures.scored.under_mean_plan is None:
        cause = "The plan for the mean outcome fails some outcomes" if found else "The mean outcome has no best plan"
        remedy = "add a way to react to any outcome, such as buying at a penalty" if found else "use the best plan"
        return [Notice(code="mean_plan_infeasible", message=f"{cause}, so there is no VSS and no regret; {remedy}.")]
    message = (
        "Several plans are best for the mean outcome, and the one that does best on the outcomes was taken; expect "
        "to save more than the VSS if you use another."
    )
    return [Notice(code="mean_plan_tied", message=message)] if found and found.ties else []


def answer(request: TwoStageRequest) -> TwoStageReport:
    bound, columns, figures, notices, periods = _answered(request)
    intervals, outcomes, found = figures.intervals, figures.scored.outcomes, figures.scored.found_for_mean
    stages, n, shares = outcomes.stages, len(outcomes), figures.shares
    current_job().progress(ALL_STEPS * n, ALL_STEPS * n)

    def objective(name: str) -> Estimate:
        return estimate(intervals[name].times(bound.sign).plus(bound.constant))

    def by_name(plan: Floats) -> dict[str, float]:
        names = [bound.form.variables[variable] for variable in stages.first]
        return dict(zip(names, (plan * stages.units[stages.first] + 0.0).tolist(), strict=True))

    has_mean_plan = "vss" in intervals
    return TwoStageReport(
        evpi=estimate(intervals["evpi"].at_least_zero()),
        vss=estimate(intervals["vss"].at_least_zero()) if has_mean_plan else None,
        regret=estimate(intervals["regret"].at_most_zero()) if has_mean_plan else None,
        covariance=estimate(intervals.get("covariance")),
        residual=estimate(intervals.get("residual")),
        objectives=Objectives(
            hindsight=objective("hindsight"),
            best_plan=objective("best_plan"),
            mean_plan=objective("mean_plan") if has_mean_plan else None,
        ),
        best_plan=by_name(figures.scored.best.plan),
        mean_plan=by_name(found.plan) if found else None,
        contributions=[
            OutcomeShare(name=name, mean=figures.mean[at], covariance=None if shares is None else shares[at] + 0.0)
            for at, name in enumerate(columns)
        ],
        periods=periods,
        n=n,
        sense=bound.sense,
        confidence=request.confidence,
        interval_method=figures.method,
        engine="; ".join(stages.engines),
        solves=stages.solves,
        warnings=[*notices, *bound.notices, *_mean_plan_notices(figures), *figures.notices],
    )
