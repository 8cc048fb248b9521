"""A figure with its interval, as every reply holds it."""

from typing import Literal, overload

from covregret.core.sampling.intervals import Interval
from covregret.validation import Output

IntervalMethod = Literal["iid", "serial", "clt", "replicates", "exact"]


class Estimate(Output):
    """A figure and its sampling error."""

    estimate: float
    """The figure."""
    std_error: float
    """Its standard error."""
    interval: tuple[float, float]
    """The low and the high end of its confidence interval."""


@overload
def estimate(figure: Interval) -> Estimate: ...


@overload
def estimate(figure: Interval | None) -> Estimate | None: ...


def estimate(figure: Interval | None) -> Estimate | None:
    if figure is None:
        return None
    # Adding zero turns -0.0 into 0.0.
    interval = (figure.low + 0.0, figure.high + 0.0)
    return Estimate(estimate=figure.estimate + 0.0, std_error=figure.std_error, interval=interval)
