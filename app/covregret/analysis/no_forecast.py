"""The yardstick for any way of deciding: acting on the mean of all earlier rows, which needs no forecast."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.gaps import Series, gaps, stacked
from covregret.analysis.options import EstimationOptions
from covregret.core.arrays import Floats
from covregret.core.sampling.intervals import SamplingError
from covregret.errors import InfeasibleError, SolverFailedError, TimeLimitError, UnboundedError, UnsupportedError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.presentation.estimate import Estimate, estimate

#: The first row has no earlier ones, and an interval needs two more.
FEWEST_ROWS = 3


@dataclass(frozen=True)
class NoForecast:
    regret: Estimate | None
    #: For each rival, what it gained on having no forecast.
    versus: list[Estimate | None]
    notices: list[Notice]

    @classmethod
    def unknown(cls, rivals: int, *notices: Notice) -> "NoForecast":
        return cls(None, [None] * rivals, list(notices))


def _decisions(problems: RowProblems, ties: Literal["any", "worst"]) -> Floats:
    """The first row's is a placeholder."""
    predicted = problems.variable_costs(np.vstack([problems.uncertain[:1], problems.running_means()[:-1]]))

    def name(row: int) -> str:
        return f"the mean cost before {problems.tables.name(row)}"

    if problems.program.hessian is None:
        problems.solver.forbid_looking_ahead()
    with running(current_job().aside()):
        return problems.worst_ties(predicted, name) if ties == "worst" else problems.solve(predicted, name)


def no_forecast(
    problems: RowProblems,
    best: Floats,
    rivals: list[Floats | None],
    options: EstimationOptions,
    ties: Literal["any", "worst"] = "any",
) -> NoForecast:
    """`best` are the decisions in hindsight. A rival is a table of decisions, or None if it is not to be compared."""
    if problems.n < FEWEST_ROWS:
        return NoForecast.unknown(len(rivals))
    try:
        plain = _decisions(problems, ties)[1:]
    except TimeLimitError:
        message = "There was no time left to find what having no forecast would lose; raise time_limit."
        return NoForecast.unknown(len(rivals), Notice(code="no_forecast_unknown", message=message))
    except (InfeasibleError, SolverFailedError, UnboundedError, UnsupportedError) as error:
        message = f"What having no forecast would lose is not known. {error.detail}"
        return NoForecast.unknown(len(rivals), Notice(code="no_forecast_unknown", message=message))
    costs, quadratic = problems.costs[1:], problems.program.quadratic

    def extra_cost(ours: Floats, theirs: Floats) -> Series:
        return gaps(costs, ours, theirs, (quadratic(ours), quadratic(theirs)))

    series = [extra_cost(best[1:], plain), *(extra_cost(plain, rival[1:]) for rival in rivals if rival is not None)]
    terms, noise = stacked(series)
    sampling = SamplingError(terms, options.confidence, options.interval, noise)
    figures = (sampling.figure(at, float(each.rows.mean())) for at, each in enumerate(series))
    regret = next(figures)
    return NoForecast(
        estimate(regret if options.interval == "clt" else regret.at_most_zero()),
        [None if rival is None else estimate(next(figures)) for rival in rivals],
        [],
    )
