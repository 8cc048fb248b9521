"""The figures of scored outcomes, before they are put in the user's terms."""

from dataclasses import dataclass, field

from covregret.core.arrays import Floats
from covregret.core.sampling.intervals import Interval
from covregret.notices import Notice
from covregret.presentation.estimate import IntervalMethod
from covregret.questions.two_stage.scored import Scored


@dataclass(frozen=True)
class Figures:
    scored: Scored
    mean: Floats
    #: By the names of Scored.series, with covariance and residual where they are known.
    intervals: dict[str, Interval]
    #: Each column's covariance.
    shares: Floats | None
    method: IntervalMethod
    notices: list[Notice] = field(default_factory=list)


def all_series(scored: Scored, mean: Floats) -> tuple[dict[str, Floats], Floats | None]:
    """Each outcome's term in every figure, and each column's covariance."""
    series, products = scored.series(), scored.products(mean)
    if products is None:
        return series, None
    covariance = products.sum(axis=1)
    series |= {"covariance": covariance, "residual": series["regret"] - covariance}
    return series, scored.outcomes.weights @ products


def exact_figures(scored: Scored) -> Figures:
    mean, weights = scored.outcomes.mean, scored.outcomes.weights
    series, shares = all_series(scored, mean)
    intervals = {name: Interval.exact(float(weights @ terms)) for name, terms in series.items()}
    return Figures(scored, mean, intervals, shares, "exact")
