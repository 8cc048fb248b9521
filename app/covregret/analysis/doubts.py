"""Warnings that an interval from a table's rows cannot be trusted."""

from typing import Literal

from covregret.analysis.binding import BoundProblem
from covregret.core.arrays import Floats
from covregret.core.sampling.cost_sample import sample_costs
from covregret.core.sampling.fitted_risk import shortfall
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.core.sampling.spikes import has_spikes
from covregret.core.sampling.swings import find_swings
from covregret.notices import Notice
from covregret.text import counted

ROW_DOUBTS = ("heavy_tails", "slow_swings")
#: Fewer rows show neither tails nor swings, and get a warning of their own.
FEW_ROWS = 30
#: With fewer, the inverse of a sample covariance is over a quarter too large.
ROWS_PER_COLUMN = 5
#: Past this many standard errors, an interval rests on the allowance for bias, which is only a rule of thumb.
LARGE_BIAS = 3


def one_of_each(notices: list[Notice]) -> list[Notice]:
    """The first notice with each code."""
    first: dict[str, Notice] = {}
    for notice in notices:
        first.setdefault(notice.code, notice)
    return list(first.values())


def _slow_swings(finding: str) -> Notice:
    message = (
        f"{finding}, so the intervals may be too short; use a longer history, or read the figures as those of this "
        "period alone."
    )
    return Notice(code="slow_swings", message=message)


def row_doubts(
    sampling: SamplingError, values: Floats, noun: Literal["costs", "demands", "outcomes"] = "costs"
) -> list[Notice]:
    """`values` holds the rows behind `sampling`, in time order."""
    if sampling.n < FEW_ROWS:
        return []
    notices, sample = [], sample_costs(values)
    # A decision can avoid a cost, but every demand counts in the terms.
    if has_spikes(sampling.standard, values, sample if noun == "costs" else None):
        message = (
            f"A few rows with extreme {noun} carry much of the variance, and so few cannot show how often such rows "
            "come, so the intervals may be too short; check those rows, and use a longer history."
        )
        notices.append(Notice(code="heavy_tails", message=message))
    swings = find_swings(sample, sampling)
    if swings.stretches is not None:
        worth = counted(max(1, int(swings.stretches)), "independent row")
        notices.append(_slow_swings(f"The {noun} move so slowly that they tell only as much as about {worth}"))
    elif swings.clustered:
        notices.append(_slow_swings(f"The {noun} have calm and wild spells, and the rows may hold too few of them"))
    return notices


def fitted_shortfall(bound: BoundProblem, best: Floats) -> float:
    """By what share the regret may be too small, where Q comes from the rows for which these decisions are best."""
    if not (bound.problem and bound.program and bound.problem.uses_covariance):
        return 0.0
    own = slice(len(bound.variables))
    return shortfall(best[:, own], bound.program.lower[own], bound.program.upper[own])


def covariance_doubts(
    bound: BoundProblem, rows: int, regret: Interval | None = None, share: float = 0.0
) -> list[Notice]:
    """`share` is by how much `regret` may be too small."""
    if not (bound.problem and bound.problem.uses_covariance):
        return []
    columns = len(bound.names)
    biased = regret is not None and share * abs(regret.estimate) > LARGE_BIAS * regret.std_error
    if rows >= ROWS_PER_COLUMN * columns and not biased:
        return []
    message = (
        f"Q is estimated from only {rows:,} rows for {counted(columns, 'column')}, and the best decisions exploit its "
        "errors, so the figures may be biased and the intervals too short; use more rows or fewer columns, or send Q."
    )
    return [Notice(code="covariance_estimated", message=message)]
