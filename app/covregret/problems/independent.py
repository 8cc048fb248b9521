"""A distribution made of independent blocks, each of which gives some of the columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from covregret.core.arrays import Floats, Integers
from covregret.job import current_job
from covregret.problems.distributions import Law


@dataclass(frozen=True, eq=False)
class DiscreteBlock:
    """Columns that move together. `values` has a row for each outcome."""

    columns: Integers
    values: Floats
    probabilities: Floats

    @property
    def count(self) -> float:
        return float(np.count_nonzero(self.probabilities))

    def possible(self) -> tuple[Floats, Floats]:
        """The outcomes of positive probability, and weights that sum to 1."""
        kept = self.probabilities > 0
        return self.values[kept], self.probabilities[kept] / self.probabilities.sum()

    def moments(self) -> tuple[Floats, Floats]:
        values, weights = self.possible()
        # Measured from one outcome, a column that never varies keeps its value to the last digit.
        mean = values[0] + weights @ (values - values[0])
        return mean, weights @ (values - mean) ** 2

    def quantiles(self, levels: Floats) -> Floats:
        values, weights = self.possible()
        # Evenly spread levels help most when near levels give near outcomes.
        order = np.argsort(values.sum(axis=1), kind="stable")
        return values[order[np.searchsorted(np.cumsum(weights[order])[:-1], levels, side="right")]]


@dataclass(frozen=True)
class _ContinuousBlock:
    column: int

    @property
    def columns(self) -> Integers:
        return np.array([self.column])

    @property
    def count(self) -> float:
        return math.inf


@dataclass(frozen=True)
class NormalBlock(_ContinuousBlock):
    mean: float
    variance: float

    def moments(self) -> tuple[Floats, Floats]:
        return np.array([self.mean]), np.array([self.variance])

    def quantiles(self, levels: Floats) -> Floats:
        return np.asarray(self.mean + math.sqrt(self.variance) * special.ndtri(levels[:, None]))


@dataclass(frozen=True)
class UniformBlock(_ContinuousBlock):
    low: float
    high: float

    def moments(self) -> tuple[Floats, Floats]:
        return np.array([(self.low + self.high) / 2]), np.array([(self.high - self.low) ** 2 / 12])

    def quantiles(self, levels: Floats) -> Floats:
        return self.low + (self.high - self.low) * levels[:, None]


Block = DiscreteBlock | NormalBlock | UniformBlock


@dataclass(frozen=True, eq=False)
class Independent:
    """Each of the columns, which `names` lists, is in exactly one block."""

    names: list[str]
    blocks: Sequence[Block]

    @property
    def count(self) -> float:
        """The number of joint outcomes of positive probability."""
        return float(math.prod(block.count for block in self.blocks))

    def listed(self) -> tuple[Floats, Floats]:
        """Every joint outcome, one to a row, and its weight. Only for a finite `count`."""
        count = int(self.count)
        current_job().limits.require_shape(count, len(self.names), "the outcomes")
        values, weights = np.empty((count, len(self.names))), np.ones(count)
        rest = np.arange(count)
        for block in reversed(self.blocks):
            assert isinstance(block, DiscreteBlock)
            own_values, own_weights = block.possible()
            rest, chosen = np.divmod(rest, len(own_weights))
            values[:, block.columns] = own_values[chosen]
            weights *= own_weights[chosen]
        return values, weights

    def law(self) -> Law:
        """Its covariance holds only the variances."""
        mean, variance = np.empty((2, len(self.names)))
        for block in self.blocks:
            mean[block.columns], variance[block.columns] = block.moments()

        def transform(points: Floats) -> Floats:
            draws = np.empty((len(points), len(self.names)))
            for block, levels in zip(self.blocks, points.T, strict=True):
                draws[:, block.columns] = block.quantiles(levels)
            return draws

        return Law(mean, sparse.diags_array(variance, format="csr"), len(self.blocks), transform)
