"""How much of the loss the calendar alone would remove."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.options import EstimationOptions
from covregret.analysis.report import CalendarEffect
from covregret.core.arrays import Floats, Integers
from covregret.core.sampling.intervals import SamplingError
from covregret.core.seasons import Seasons, clear_patterns
from covregret.errors import SolverFailedError, UnboundedError
from covregret.presentation.estimate import estimate
from covregret.readers.alignment import AlignedTables

#: What each of the second rows loses against hindsight, as a magnitude, under the decision that suits the first.
Losses = Callable[[Integers, Integers], Floats]


def _held_out(seasons: Seasons, losses: Losses, *, by_season: bool) -> Floats:
    by_row = np.empty(len(seasons.folds))
    for learnt, scored in seasons.splits(by_season=by_season):
        by_row[scored] = losses(learnt, scored)
    return by_row


def calendar_effects(
    rows: AlignedTables, values: Floats, losses: Losses, options: EstimationOptions
) -> list[CalendarEffect] | None:
    """The most valuable first. None where the rows have no dates, or no clear pattern."""
    effects = []
    for seasons in clear_patterns(rows.labels, values):
        # A season's mean may have no best decision, which takes nothing from the main answer.
        with suppress(SolverFailedError, UnboundedError):
            plain = _held_out(seasons, losses, by_season=False)
            gains = plain - _held_out(seasons, losses, by_season=True)
            gain = float(gains.mean())
            value = SamplingError(gains[None], options.confidence, options.interval).figure(0, gain)
            share = gain / plain.mean() if plain.mean() > 0 else 0.0
            effects.append(CalendarEffect(pattern=seasons.pattern, value=estimate(value), share=share + 0.0))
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
