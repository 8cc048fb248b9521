"""A distribution bound to a problem, and draws from it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from covregret.analysis.binding import BoundProblem, bind_any, tables_for
from covregret.analysis.options import EstimationOptions
from covregret.analysis.tables.reading import completion, file_cost_notices
from covregret.core.arrays import Floats
from covregret.core.sampling.intervals import Choice
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.job import current_job
from covregret.problems.distributions import Continuous, Discrete, Law, widened
from covregret.problems.form import Form
from covregret.problems.kinds.base import Kind
from covregret.problems.kinds.model_file import ModelFile
from covregret.readers.alignment import AlignedTables, read_rows
from covregret.readers.models.problem_file import variable_places
from covregret.readers.table import require_distinct

#: Independent Sobol sequences: enough that their spread gives an interval, and few enough that each is long.
REPLICATES = 16
#: Scrambling more dimensions takes longer than it saves.
WIDEST_SOBOL = 1024
#: Bounds the memory that one batch of draws takes.
BATCH_CELLS = 2**22
#: Draws in each replicate before a tolerance is first checked, so that it is not met by luck.
FIRST_BATCH = 32


@dataclass(frozen=True)
class Weighted:
    """The scenarios of a discrete distribution, as sent."""

    rows: AlignedTables
    values: Floats
    weights: Floats

    @property
    def mean(self) -> Floats:
        return self.weights @ self.values

    def covariance(self) -> Floats:
        centred = self.values - self.mean
        return (centred.T * self.weights) @ centred


def _as_plain(bound: BoundProblem, form: Form) -> tuple[BoundProblem, Floats]:
    """With a cost for every variable. Also returns those costs as they would be sent, the uncertain ones as zero."""
    program, certain, first_variable = form.with_cost_columns()
    return replace(bound, program=program, first_variable=first_variable), bound.sign * certain


def read_discrete(distribution: Discrete, problem: Kind | None, options: EstimationOptions) -> Weighted:
    field = "distribution.values"
    rows = read_rows({field: distribution.values}, options.read, fewest=1, complete=completion(problem))
    values, weights = rows.tables[field], distribution.probabilities
    if len(weights) != len(values) or (rows.positions is not None and rows.positions.max() >= len(values)):
        raise ShapeMismatchError(
            f"There are {len(weights):,} probabilities for {len(values):,} complete rows of values; give one for each.",
            "distribution.probabilities",
        )
    weights = weights if rows.positions is None else weights[rows.positions]
    return Weighted(rows, values, weights / weights.sum())


def bind_discrete(
    distribution: Discrete, problem: Kind | None, options: EstimationOptions
) -> tuple[Weighted, BoundProblem]:
    scenarios = read_discrete(distribution, problem, options)
    rows, values = scenarios.rows, scenarios.values
    tables = tables_for(problem, rows.columns, values.shape[1], scenarios.covariance)
    bound = bind_any(problem, options.sense, replace(tables, item_columns=rows.item_columns))
    if bound.form is None:
        return scenarios, bound
    bound, certain = _as_plain(bound, bound.form)
    return replace(scenarios, values=widened(values, np.arange(values.shape[1]), certain)), bound


def checked_law(distribution: Continuous, options: EstimationOptions) -> Law:
    read = options.read
    if any((read.percent, read.from_prices, read.columns, read.transpose, read.fold, read.period, read.item)):
        raise InvalidInputError("read applies to tables; state a distribution as it is to be used.", "read")
    law, names = distribution.law(), distribution.names
    current_job().limits.require_shape(1, len(law.mean), "distribution", "distribution")
    if names is not None:
        require_distinct(names, "distribution.names")
        if len(names) != len(law.mean):
            raise ShapeMismatchError(
                f"distribution.names has {len(names):,} names for {len(law.mean):,} costs; give one for each.",
                "distribution.names",
            )
    return law


def bind_continuous(
    distribution: Continuous, problem: Kind | None, options: EstimationOptions
) -> tuple[Law, BoundProblem]:
    law, names, notices = checked_law(distribution, options), distribution.names, []
    if isinstance(problem, ModelFile):
        places = variable_places(problem, names, len(law.mean), "distribution")
        law, names = law.widened(places, problem.own_costs), problem.names
        notices = file_cost_notices(problem, places)
    bound = bind_any(problem, options.sense, tables_for(problem, names, len(law.mean), lambda: law.covariance))
    if bound.form is None:
        return law, replace(bound, notices=tuple(notices))
    bound, certain = _as_plain(bound, bound.form)
    return law.widened(np.arange(len(law.mean)), certain), bound


def plain_draws(law: Law, count: int, generator: np.random.Generator) -> Floats:
    return law.transform(generator.random((count, law.dimensions)).clip(2.0**-53))


def uses_sobol(law: Law, scenarios: int, choice: Choice) -> bool:
    return choice not in ("iid", "clt") and scenarios >= REPLICATES and law.dimensions <= WIDEST_SOBOL


def batches(law: Law, scenarios: int, seed: int, *, sobol: bool, growing: bool) -> Iterator[Floats]:
    """Arrays of replicates x draws x d. With `growing` they start small, and double the total each time."""
    generator = np.random.default_rng(seed)
    replicates = REPLICATES if sobol else 1
    if sobol:
        from scipy.stats import qmc  # takes a third of a second

        engines = [qmc.Sobol(law.dimensions, rng=child) for child in generator.spawn(replicates)]
    each, drawn = scenarios // replicates, 0
    while drawn < each:
        count = min(each - drawn, max(1, BATCH_CELLS // (replicates * len(law.mean))))
        if growing:
            count = min(count, max(drawn, FIRST_BATCH * REPLICATES // replicates))
        if sobol:
            # A Sobol sequence starts with a power of two, and its points are the corners of cells of 2^-30.
            count = count if drawn else 2 ** (count.bit_length() - 1)
            values = law.transform(np.concatenate([engine.random(count) for engine in engines]) + 2.0**-31)
        else:
            values = plain_draws(law, count, generator)
        drawn += count
        yield values.reshape(replicates, count, -1)
