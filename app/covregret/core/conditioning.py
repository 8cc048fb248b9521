"""The mean of all the costs, given some of them."""

from collections.abc import Callable

import numpy as np

from covregret.core.arrays import Floats, Integers

#: From rows of costs, of which it reads only the given columns, to the mean of every cost.
Forecast = Callable[[Floats], Floats]

#: On a correlation matrix, a direction with a smaller share of the variance is round-off.
ROUND_OFF_VARIANCE = 1e-12
#: The ridge penalties that are tried, per row, on standardised columns. The first drops the regression.
PENALTIES = np.concatenate([[np.inf], np.geomspace(100, 1e-4, 25), [0]])
#: What a coefficient costs, in rows. Above the 1 of plain cross-validation, so that noise seldom earns one.
ROWS_PER_COEFFICIENT = 2


def _slopes(covariances: Floats, given: Integers) -> Floats:
    """`covariances` are those of the given columns with all."""
    spread = np.sqrt(covariances[np.arange(len(given)), given])[:, None]
    correlations = covariances[:, given] / (spread * spread.T)
    return np.asarray(
        np.linalg.pinv(correlations, ROUND_OFF_VARIANCE, hermitian=True) @ (covariances / spread) / spread
    )


def _keeping(given: Integers, others: Forecast) -> Forecast:
    def forecast(costs: Floats) -> Floats:
        means = others(costs[:, given])
        means[:, given] = costs[:, given]
        return means

    return forecast


def linear_forecast(mean: Floats, covariances: Floats, given: Integers) -> Forecast:
    """Exact for normal, Student's t and independent costs. Every given column must vary."""
    slopes = _slopes(covariances, given)
    return _keeping(given, lambda seen: mean + (seen - mean[given]) @ slopes)


def lognormal_forecast(mean: Floats, covariances: Floats, given: Integers) -> Forecast:
    """The logarithms are jointly normal. A certain cost may have any sign."""
    of_logs = np.log1p(covariances / np.outer(mean[given], np.where(mean == 0, 1, mean)))
    slopes, own = _slopes(of_logs, given), of_logs[np.arange(len(given)), given]
    explained = (of_logs * slopes).sum(axis=0)
    return _keeping(given, lambda seen: mean * np.exp((np.log(seen / mean[given]) + own / 2) @ slopes - explained / 2))


def discrete_forecasts(values: Floats, weights: Floats, given: Integers) -> tuple[Floats, Floats]:
    """For each distinct outcome of the given columns, the mean of every cost, and its probability."""
    _, firsts, outcomes = np.unique(values[:, given] + 0.0, axis=0, return_index=True, return_inverse=True)
    chances, totals = np.bincount(outcomes, weights).astype(float), np.zeros((len(firsts), values.shape[1]))
    np.add.at(totals, outcomes, weights[:, None] * (values - values[firsts[outcomes]]))
    return values[firsts] + totals / chances[:, None], chances


def _stretches(deviations: Floats, given: Integers) -> Floats:
    """For each column, how many rows tell as much of its slope as one independent row. Slow swings mimic a link."""
    squares, lagged = (deviations**2).sum(axis=0), (deviations[1:] * deviations[:-1]).sum(axis=0)
    memory = np.divide(lagged, squares, out=np.zeros(len(squares)), where=squares > 0).clip(0)
    shared = memory * memory[given].max()
    return np.asarray((1 + shared) / (1 - shared))


def fitted_forecast(mean: Floats, deviations: Floats, given: Integers, *, shrunk: bool = True) -> Forecast:
    """A regression on rows of `deviations` from `mean`.

    If `shrunk`, each column gets the ridge penalty with the least generalised cross-validation error.
    """
    n, spread = len(deviations), np.sqrt((deviations[:, given] ** 2).mean(axis=0))
    weights = np.divide(1, spread, out=np.zeros(len(given)), where=spread > 0)
    left, sizes, right = np.linalg.svd(deviations[:, given] * weights, full_matrices=False)
    kept = sizes**2 > ROUND_OFF_VARIANCE * n
    left, sizes, right = left[:, kept], sizes[kept], right[kept]
    along = left.T @ deviations
    if shrunk:
        factors = sizes**2 / (sizes**2 + n * PENALTIES[:, None])
        left_over = np.maximum((deviations**2).sum(axis=0) - (factors * (2 - factors)) @ along**2, 0)
        free = n - 1 - ROWS_PER_COEFFICIENT * _stretches(deviations, given) * factors.sum(axis=1, keepdims=True)
        errors = np.divide(left_over, free**2, out=np.full(left_over.shape, np.inf), where=free > 0)
        along = along * factors[errors.argmin(axis=0)].T
    slopes = (weights[:, None] * right.T / sizes) @ along
    return _keeping(given, lambda seen: mean + (seen - mean[given]) @ slopes)
