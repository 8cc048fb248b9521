"""What a request can say about its costs in place of a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, Tag, model_validator
from scipy import sparse, special

from covregret.core.arrays import Floats, Integers
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.problems import fields
from covregret.problems.convexity import is_diagonal, semidefinite, symmetric
from covregret.problems.documented import Documented
from covregret.problems.fields import AnyMatrix
from covregret.problems.labels import lined_up
from covregret.problems.program import dense
from covregret.problems.table_field import TableField

#: With more degrees of freedom, a t distribution cannot be told from the normal.
MOST_DEGREES = 1e12
#: Probabilities that were rounded, as three of 0.333 are, may miss a sum of 1 by this much.
PROBABILITY_ROUNDING = 1e-3 + 1e-12


@dataclass(frozen=True)
class Law:
    """A continuous distribution: its moments, and a map from points of the unit cube to draws."""

    mean: Floats
    covariance: AnyMatrix
    dimensions: int
    transform: Callable[[Floats], Floats]

    def widened(self, places: Integers, certain: Floats) -> "Law":
        """That of costs which are `certain`, except at `places`."""
        entries, d = sparse.coo_array(self.covariance), len(certain)
        return Law(
            widened(self.mean[None], places, certain)[0],
            sparse.csr_array((entries.data, (places[entries.row], places[entries.col])), shape=(d, d)),
            self.dimensions,
            lambda points: widened(self.transform(points), places, certain),
        )


def widened(values: Floats, places: Integers, certain: Floats) -> Floats:
    """Rows of costs which are `certain`, except for the `values` at `places`."""
    full = np.tile(certain, (len(values), 1))
    full[:, places] = values
    return full


def _diagonal(values: Floats) -> sparse.csr_array:
    return sparse.diags_array(values, format="csr")


def _mixer(covariance: AnyMatrix) -> Callable[[Floats], Floats]:
    """Turns uniform points into centred normal draws with this covariance."""
    spread = np.sqrt(covariance.diagonal())
    if is_diagonal(covariance):
        return lambda points: special.ndtri(points) * spread
    units = np.where(spread > 0, spread, 1)
    values, vectors = np.linalg.eigh(dense(covariance) / np.outer(units, units))
    # The first coordinates of a Sobol point are the most even, so they get the strongest directions.
    factor = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1].T * spread
    return lambda points: special.ndtri(points) @ factor


def _same_length(values: Floats, d: int, field: str, other: str) -> Floats:
    if len(values) not in (1, d):
        raise ShapeMismatchError(
            f"distribution.{field} has {len(values):,} entries but {other} has {d:,}; give one for each cost.",
            f"distribution.{field}",
        )
    return np.broadcast_to(values, d)


class Continuous(Documented):
    names: fields.Names | None = None
    """The costs' names, matched with the problem's."""

    @model_validator(mode="before")
    @classmethod
    def _name_from_frames(cls, sent: Any) -> Any:
        return lined_up(sent)

    def law(self) -> Law:
        raise NotImplementedError


class _ByMoments(Continuous):
    mean: fields.Vector
    """The mean of each cost."""
    covariance: fields.Matrix | None = None
    """The covariance of the costs themselves."""
    std: fields.Vector | None = None
    """The standard deviation of each cost, in place of a covariance."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.mean):
            raise ValueError("has an empty mean; give one number for each cost")
        if (self.covariance is None) == (self.std is None):
            raise ValueError("needs either covariance or std, and not both")
        if self.std is not None and (self.std < 0).any():
            raise ValueError("has a negative std; give standard deviations of zero or more")
        return self

    def _covariance(self) -> AnyMatrix:
        d, field = len(self.mean), "distribution.covariance"
        if self.covariance is None:
            return _diagonal(_same_length(self.std, d, "std", "mean") ** 2)  # type: ignore[arg-type]
        covariance = semidefinite(symmetric(self.covariance, d, field))
        if covariance is None:
            raise InvalidInputError(
                f"{field} has a negative eigenvalue, which no costs can have; check its variances and correlations, "
                "and send them with all their digits.",
                field,
            )
        return covariance


class Normal(_ByMoments):
    """Jointly normal costs.

    Example:
        >>> import covregret
        >>> costs = covregret.Normal(mean=[1, 2], std=0.5)
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> covregret.from_problem(pick_one, distribution=costs).decision_at_mean
        [1.0, 0.0]
    """

    kind: Literal["normal"] = "normal"
    """The kind of distribution."""

    def law(self) -> Law:
        covariance = self._covariance()
        mix = _mixer(covariance)
        return Law(self.mean, covariance, len(self.mean), lambda points: self.mean + mix(points))


class Lognormal(_ByMoments):
    """Positive, skewed costs. The moments are those of the costs, not of their logarithms.

    Example:
        >>> import covregret
        >>> costs = covregret.Lognormal(mean=[1, 2], std=0.5)
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> covregret.from_problem(pick_one, distribution=costs).decision_at_mean
        [1.0, 0.0]
    """

    kind: Literal["lognormal"] = "lognormal"
    """The kind of distribution."""

    def law(self) -> Law:
        if (self.mean <= 0).any():
            raise InvalidInputError("A lognormal cost needs a mean above zero; correct it.", "distribution.mean")
        covariance = self._covariance()
        logs: AnyMatrix | None
        if is_diagonal(covariance):
            logs = _diagonal(np.log1p(covariance.diagonal() / self.mean**2))
        else:
            ratios = dense(covariance) / np.outer(self.mean, self.mean)
            logs = semidefinite(np.log1p(ratios)) if ratios.min() > -1 else None
        if logs is None:
            raise InvalidInputError(
                "No lognormal costs have this mean and covariance; weaken the correlations, or use another kind.",
                "distribution.covariance",
            )
        mix, half_variance = _mixer(logs), logs.diagonal() / 2
        return Law(
            self.mean, covariance, len(self.mean), lambda points: self.mean * np.exp(mix(points) - half_variance)
        )


class StudentT(_ByMoments):
    """Heavy-tailed costs: a multivariate t with the given mean and covariance.

    Example:
        >>> import covregret
        >>> costs = covregret.StudentT(mean=[1, 2], std=0.5, df=5)
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> covregret.from_problem(pick_one, distribution=costs).decision_at_mean
        [1.0, 0.0]
    """

    kind: Literal["student_t"] = "student_t"
    """The kind of distribution."""
    df: float = Field(gt=2, le=MOST_DEGREES)
    """The degrees of freedom, above 2."""

    def law(self) -> Law:
        covariance = self._covariance()
        mix = _mixer(covariance)

        def transform(points: Floats) -> Floats:
            stretch = np.sqrt((self.df - 2) / special.chdtri(self.df, points[:, :1]))
            return np.asarray(self.mean + stretch * mix(points[:, 1:]))

        return Law(self.mean, covariance, len(self.mean) + 1, transform)


class Uniform(Continuous):
    """Independent costs, each equally likely anywhere in its range.

    Example:
        >>> import covregret
        >>> costs = covregret.Uniform(low=[0, 1], high=[2, 3])
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> covregret.from_problem(pick_one, distribution=costs).decision_at_mean
        [1.0, 0.0]
    """

    kind: Literal["uniform"] = "uniform"
    """The kind of distribution."""
    low: fields.Vector
    """The least value of each cost."""
    high: fields.Vector
    """The greatest value of each cost."""

    def law(self) -> Law:
        d = max(len(self.low), len(self.high), 1)
        low = _same_length(self.low, d, "low", "high")
        width = _same_length(self.high, d, "high", "low") - low
        if (width < 0).any():
            raise InvalidInputError("distribution.low is above high for a cost; swap them.", "distribution.low")
        return Law(low + width / 2, _diagonal(width**2 / 12), d, lambda points: low + width * points)


class Discrete(Documented):
    """A list of scenarios with their probabilities. Each is solved, so the result is exact.

    Example:
        >>> import covregret
        >>> costs = covregret.Discrete(values=[[1, 2], [3, 2]], probabilities=[0.75, 0.25])
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> covregret.from_problem(pick_one, distribution=costs).decision_at_mean
        [1.0, 0.0]
    """

    kind: Literal["discrete"] = "discrete"
    """The kind of distribution."""
    values: TableField
    """The scenarios, one to a row."""
    probabilities: fields.Vector
    """The probability of each scenario; they sum to 1."""

    @model_validator(mode="before")
    @classmethod
    def _line_up_rows(cls, sent: Any) -> Any:
        return lined_up(sent)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.probabilities < 0).any() or abs(self.probabilities.sum() - 1) > PROBABILITY_ROUNDING:
            raise ValueError(f"needs probabilities of zero or more that sum to 1, not to {self.probabilities.sum():g}")
        return self


Distribution = Annotated[
    Annotated[Normal, Tag("<normal>")]
    | Annotated[Lognormal, Tag("<lognormal>")]
    | Annotated[StudentT, Tag("<student_t>")]
    | Annotated[Uniform, Tag("<uniform>")]
    | Annotated[Discrete, Tag("<discrete>")],
    fields.by_kind("normal", ["normal", "lognormal", "student_t", "uniform", "discrete"]),
]
