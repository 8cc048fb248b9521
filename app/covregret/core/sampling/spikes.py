"""Whether a few rows with extreme costs carry a figure. No interval knows how often such rows come."""

import numpy as np

from covregret.core.arrays import Floats, Integers, spread_rows
from covregret.core.sampling.cost_sample import ROUND_OFF, widest_columns

#: How many rows count as "a few".
CARRYING_ROWS = 3
#: With less of the variance than this, enough rows share the tail for the skewness correction to work.
LARGE_SHARE = 0.4
#: A column's usual reach is the distance from its median that this share of the rows keep within.
USUAL_SHARE = 0.9
#: Enough rows to estimate that reach.
ROWS_FOR_REACH = 256
#: Three usual reaches are 4.9 deviations of a normal cost.
SPIKE_REACHES = 3.0
#: The usual reach is itself an estimate, so a spike must be further out by this many over the number of rows.
ALLOWANCE_FOR_FEW_ROWS = 50


def _carrying_rows(series: Floats, least: float) -> Integers:
    """The largest few rows of each series in which their squares sum to more than `least`."""
    peaks = np.maximum(series.max(axis=1), -series.min(axis=1))
    squares = np.square(series[CARRYING_ROWS * peaks**2 > least])
    if not len(squares):
        return np.empty(0, np.intp)
    rows = np.argpartition(squares, -CARRYING_ROWS, axis=1)[:, -CARRYING_ROWS:]
    return np.ravel(rows[np.take_along_axis(squares, rows, axis=1).sum(axis=1) > least])


def _holds_extreme_cost(costs: Floats, rows: Integers) -> bool:
    """Whether a cell of `rows` lies further out in its column than normal costs would put it."""
    columns = widest_columns(costs, np.append(rows, 0))
    usual = np.sort(costs[spread_rows(len(costs), ROWS_FOR_REACH)[:, None], columns], axis=0)
    medians = usual[len(usual) // 2]
    reaches = np.sort(np.abs(usual - medians), axis=0)[int(USUAL_SHARE * len(usual))]
    # A column that is constant but for round-off has no spike.
    reaches += ROUND_OFF * np.abs(medians)
    furthest = (SPIKE_REACHES + ALLOWANCE_FOR_FEW_ROWS / len(usual)) * reaches
    return bool((np.abs(costs[rows[:, None], columns] - medians) > furthest).any())


def has_spikes(terms: Floats, costs: Floats, sample: Floats | None) -> bool:
    """`terms` holds k x n series of mean 0 and variance 1, `costs` their n rows, and `sample` is from `sample_costs`.

    Where losses are rare, a few rows carry the terms of normal costs too, so a cost must be extreme as well.
    """
    rows = _carrying_rows(terms, LARGE_SHARE * (len(costs) - 1))
    if sample is not None and sample.shape[1] == len(costs):
        # A spike that cost nothing here still moved the mean cost, and so perhaps the decision at the mean.
        rows = np.append(rows, _carrying_rows(sample, LARGE_SHARE))
    return len(rows) > 0 and _holds_extreme_cost(costs, np.unique(rows))
