"""The groups of columns to value: those that were sent, or the most promising single columns."""

from collections.abc import Callable

import numpy as np

from covregret.analysis.binding import BoundProblem
from covregret.core.arrays import Floats, Integers, row_blocks, spread_rows
from covregret.errors import InvalidInputError
from covregret.job import current_job, running
from covregret.problems.kinds.model_file import ModelFile
from covregret.questions.forecast_value.request import ForecastValueRequest
from covregret.readers.table import positions_of
from covregret.text import listed, nearest, quoted

#: Of more columns, only this many are valued unless groups are sent. Each solves every row again.
MOST_SINGLES = 20
#: The rows that show which columns move together, and by how many standard errors they must show it.
SCREENING_ROWS, CLEAR_CORRELATION = 1024, 3.5
#: A column is tried at these quantiles, each of which stands for a share of its rows.
QUANTILES, SHARES = np.array([0.002, 0.03, 0.2, 0.8, 0.97, 0.998]), np.array([0.006, 0.07, 0.42, 0.42, 0.07, 0.006])

#: For some rows of forecasts, what acting on each gains if it is the mean of the costs.
Gains = Callable[[Floats], Floats]


def _places(sent: str | int, bound: BoundProblem, group: str) -> list[int]:
    member, names = str(sent), bound.names
    if (place := positions_of([member], names)[0]) is not None:
        return [place]
    # A model file has an order of its own, and among numbered columns a number is a name.
    has_positions = not isinstance(bound.problem, ModelFile) and not any(map(str.isdigit, names))
    if has_positions and isinstance(sent, int) and 0 <= sent < len(names):
        return [sent]
    if member.endswith("*") and (places := [at for at, name in enumerate(names) if name.startswith(member[:-1])]):
        return places
    near = nearest(member, names)
    remedy = f"did you mean {quoted(near)}?" if near else f"choose from {listed(names, 8)}."
    raise InvalidInputError(f"The group {quoted(group)} names {quoted(member)}, which is no cost; {remedy}", "groups")


def _promise(sample: Floats, columns: Integers, gains: Gains) -> Floats:
    """A rough value for each column, from a few solves. Its share of the covariance can rank them backwards."""
    mean, spread = sample.mean(axis=0), sample.std(axis=0)
    standard = (sample - mean) / np.where(spread > 0, spread, 1)
    promise = np.empty(len(columns))
    for block in row_blocks(len(columns), len(QUANTILES) * len(mean), cells=2**20):
        own = standard[:, columns[block]]
        correlations = own.T @ standard / len(sample)
        correlations *= np.abs(correlations) > min(CLEAR_CORRELATION / np.sqrt(len(sample)), 0.9)
        forecasts = mean + spread * np.quantile(own, QUANTILES, axis=0)[:, :, None] * correlations
        forecasts = forecasts.clip(sample.min(axis=0), sample.max(axis=0))
        promise[block] = SHARES @ gains(forecasts.reshape(-1, len(mean))).reshape(len(QUANTILES), -1)
    return promise


def groups_to_value(
    request: ForecastValueRequest, bound: BoundProblem, sample: Floats, gains: Gains
) -> tuple[dict[str, Integers], int]:
    """Each group's columns, and how many columns were left out. `sample` holds equally likely rows of costs."""
    names = bound.names
    if request.groups:
        return {
            group: np.unique([place for member in members for place in _places(member, bound, group)])
            for group, members in request.groups.items()
        }, 0
    # A model file's variables all have a column, though most may keep the file's certain cost.
    columns = np.flatnonzero(np.ptp(sample, axis=0)) if isinstance(bound.problem, ModelFile) else np.arange(len(names))
    chosen = columns
    if len(columns) > MOST_SINGLES:
        with running(current_job().silent()):
            promise = _promise(sample[spread_rows(len(sample), SCREENING_ROWS)], columns, gains)
        # Among columns that promise nothing, the wider spread has the better chance.
        chosen = np.sort(columns[np.lexsort((-sample.std(axis=0)[columns], -promise))[:MOST_SINGLES]])
    return {names[column]: np.array([column]) for column in chosen}, len(columns) - len(chosen)
