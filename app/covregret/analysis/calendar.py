"""How much of the loss the calendar alone would remove."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.options import EstimationOptions
from covregret.analysis.reporting.report import CalendarEffect
from covregret.core.arrays import Floats, Integers
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.core.seasons import Dates, Seasons, clear_patterns
from covregret.errors import SolverFailedError, TimeLimitError, UnboundedError
from covregret.job import current_job, running
from covregret.presentation.estimate import estimate
from covregret.readers.alignment import AlignedTables
from covregret.readers.sheets.dates import readings
from covregret.readers.table import Labels

#: What each of the second rows loses against hindsight, as a magnitude, under the decision that suits the first.
Losses = Callable[[Integers, Integers], Floats]


def _by_row(splits: Iterable[tuple[Integers, Integers]], losses: Losses, n: int) -> Floats:
    by_row = np.empty(n)
    for learnt, scored in splits:
        by_row[scored] = losses(learnt, scored)
    return by_row


def _effect(seasons: Seasons, losses: Losses, options: EstimationOptions) -> CalendarEffect:
    def mean_of(gains: Floats) -> Interval:
        return SamplingError(gains[None].copy(), options.confidence, options.interval).figure(0, float(gains.mean()))

    n = len(seasons.folds)
    plain, seasonal = (_by_row(seasons.splits(by_season=each), losses, n) for each in (False, True))
    value = mean_of(plain - seasonal)
    if options.interval != "clt":
        # Seasons learnt from few rows fall short of the true ones, and those fitted to their own rows flatter.
        fitted = [_by_row(seasons.all_splits(by_season=each), losses, n) for each in (False, True)]
        value = value.reaching(mean_of(np.subtract(*fitted)).high)
    share = value.estimate / plain.mean() if plain.mean() > 0 else 0.0
    return CalendarEffect(pattern=seasons.pattern, value=estimate(value), share=share + 0.0)


def _dates(labels: Labels, day_first: bool | None, rows: Integers) -> Dates | None:
    """By the local clock. None where the labels are no dates, or day and month could be swapped."""
    found = readings(labels[rows], day_first)
    return found[0].clock.astype("datetime64[us]") if len(found) == 1 else None


def calendar_effects(
    rows: AlignedTables, values: Floats, losses: Losses, options: EstimationOptions
) -> list[CalendarEffect] | None:
    """The most valuable first. None where the rows have no dates, or no clear pattern."""
    if rows.labels is None:
        return None
    effects = []
    for seasons in clear_patterns(partial(_dates, rows.labels, rows.day_first), values):
        # A season's mean may have no best decision, or none in time, which takes nothing from the main answer.
        with suppress(SolverFailedError, TimeLimitError, UnboundedError), running(current_job().aside()):
            effects.append(_effect(seasons, losses, options))
    return sorted(effects, key=lambda effect: -effect.value.estimate) or None


def _solved_losses(problems: RowProblems, best: Floats, learnt: Integers, scored: Integers) -> Floats:
    return problems.extra_costs(problems.acting_on(problems.mean_cost(learnt), scored), best[scored], scored)


def calendar_of_problem(problems: RowProblems, best: Floats, options: EstimationOptions) -> list[CalendarEffect] | None:
    return calendar_effects(problems.tables, problems.uncertain, partial(_solved_losses, problems, best), options)


def calendar_of_log(rows: AlignedTables, sign: float, options: EstimationOptions) -> list[CalendarEffect] | None:
    """For a log that fits a linear objective: any logged decision could have been taken in any row."""
    values, logged = rows.tables["costs"], rows.tables["decisions"]

    def losses(learnt: Integers, scored: Integers) -> Floats:
        chosen = logged[(logged @ (sign * values[learnt].mean(axis=0))).argmin()]
        return np.asarray(sign * np.vecdot(values[scored], chosen - logged[scored]))

    return calendar_effects(rows, values, losses, options)
