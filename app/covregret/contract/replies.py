"""Replies. A loss is negative, and a field is null where it does not apply or cannot be known."""

from typing import TYPE_CHECKING, Any, Literal, overload

from covregret.core.intervals import Figure
from covregret.model import Notice, Output

if TYPE_CHECKING:
    from covregret.contract.summary import Summary

Basis = Literal["given", "solved", "closed_form", "affine", "best_logged", "unknown"]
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
def estimate(figure: Figure) -> Estimate: ...
@overload
def estimate(figure: Figure | None) -> Estimate | None: ...
def estimate(figure: Figure | None) -> Estimate | None:
    if figure is None:
        return None
    # Adding zero turns -0.0 into 0.0.
    interval = (figure.low + 0.0, figure.high + 0.0)
    return Estimate(estimate=figure.estimate + 0.0, std_error=figure.std_error, interval=interval)


class Reply(Output):
    warnings: list[Notice]
    """What the reader should know before trusting the figures."""

    def _summary(self) -> "Summary":
        from covregret.contract.summary import summarise

        return summarise(self)

    def __str__(self) -> str:
        return self._summary().text()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return self._summary().html()


class Contribution(Output):
    """One column's part in the regret."""

    name: str
    """The column's name, or its position from 0."""
    mean: float
    """The column's mean, as sent."""
    covariance: float
    """Its share of the covariance. The most negative is the cost most worth forecasting better."""
    residual: float | None
    """Its share of the residual."""
    mean_gradient: float | None
    """The derivative of the objective regret with respect to the column's mean as sent."""


class Report(Reply):
    """What uncertainty in the costs costs per period."""

    covariance: Estimate
    """The covariance of the costs with the decisions that are best for them."""
    residual: Estimate | None
    """What the covariance leaves out: the mean cost times the gap between mean decision and decision at the mean."""
    regret: Estimate | None
    """covariance + residual: the loss in c'z from acting on the mean cost in place of each period's own."""
    objective_regret: Estimate | None
    """The loss in the whole objective. It equals the regret unless there is a quadratic term."""
    basis: Basis
    """Where the decision at the mean cost came from."""
    decision_at_mean: list[float] | None
    """The best decision at the mean cost, in column order."""
    objective_in_hindsight: float | None
    """The mean objective when each period's costs are known, in the sign of the values as sent."""
    objective_at_mean: float | None
    """The mean objective of always acting on the mean cost, in the sign of the values as sent."""
    contributions: list[Contribution]
    """Each column's part, in column order."""
    bracket: tuple[float, float] | None = None
    """On request, for best_logged: holds this sample's regret for every feasible set that fits the archive."""
    decisions: list[list[float]] | None = None
    """On request: the best decision for each row that was used, in the order sent."""
    interval_method: IntervalMethod
    """How the intervals were made; exact where nothing was sampled."""
    n: int | None
    """The number of rows; null for a closed form on a distribution."""
    d: int
    """The number of columns."""
    sense: Literal["min", "max"]
    """Whether the values were minimised or maximised."""
    confidence: float
    """The level of the intervals."""
    engine: str
    """What solved the problem, in free text."""
    solves: int
    """The number of optimisation problems solved."""


class Seconds(Output):
    """Time on the wall clock, without reading the input or importing cvxpy."""

    saa: float
    """For solving every scenario through cvxpy."""
    estimator: float
    """For the report."""


class SaaReply(Reply):
    """Sample average approximation beside covregret's own answer."""

    saa: Estimate
    """The regret of acting on the mean of the rows, with every row solved through cvxpy."""
    report: Report
    """What /regret/problem answers, or /regret/archive where decisions were sent."""
    covariance_gap: float | None
    """|covariance - saa| / |covariance|; null where the covariance is zero."""
    solver: str
    """The solver that cvxpy called."""
    seconds: Seconds
    """How long each took."""


class Bounds(Reply):
    """Bounds on magnitudes. Each is null where its constant is not known."""

    residual_lipschitz: float | None
    """On the residual, where the best decision is Lipschitz in the costs."""
    residual_smooth: float | None
    """On the residual, where the best decision has a bounded second derivative."""
    covariance: float | None
    """On the covariance, for any convex feasible set."""
    objective_regret: float | None
    """On the objective regret, where the objective is strongly convex."""
    covariance_deviation: float | None
    """On the sampling error of the covariance from the table's independent rows, at the confidence level."""
    rows_needed: int | None
    """The fewest rows for which that sampling error is within the tolerance."""


class ActOnMean(Output):
    """Always acting on the mean cost, as a yardstick for the policies."""

    regret: Estimate | None
    """Its loss in c'z."""
    objective_regret: Estimate | None
    """Its loss in the whole objective."""


class PolicyResult(Output):
    """How one policy did. The regrets are null with neither problem nor decisions."""

    name: str
    """The policy's name."""
    feasible: bool
    """False where its decisions break the problem's constraints. It is then left out of the ranking."""
    mean_objective: Estimate
    """Its mean objective, in the sign of the values as sent."""
    regret: Estimate | None = None
    """Its loss in c'z against hindsight."""
    objective_regret: Estimate | None = None
    """Its loss in the whole objective against hindsight."""
    normalized_regret: float | None = None
    """The objective regret over the mean magnitude of the best objective; null where that is zero."""
    timing: float | None = None
    """The part of the regret from moving with the costs less well than hindsight does."""
    allocation: float | None = None
    """The part of the regret from a different mean decision."""
    versus_best: Estimate | None
    """Its paired loss against the best policy; at most zero."""
    p_value: float | None
    """From the model confidence set; a low value is evidence that the policy is not the best."""
    in_best_set: bool
    """Whether it could be the best, at the confidence level."""
    spo_plus: float | None
    """For predicted costs on a linear problem: the mean SPO+ loss, a magnitude."""
    gradient: list[list[float]] | None
    """On request: each row's SPO+ subgradient in the predicted values, in the order sent."""


class Comparison(Reply):
    """Which policy decides best, and how sure that is."""

    best: str | None
    """The feasible policy with the best mean objective; null if none is feasible."""
    policies: list[PolicyResult]
    """In the request's order."""
    act_on_mean: ActOnMean | None
    """The regret of always acting on the mean cost; null with neither problem nor decisions."""
    interval_method: IntervalMethod
    """How the policies' intervals were made."""
    n: int
    """The number of rows."""
    d: int
    """The number of columns."""
    sense: Literal["min", "max"]
    """Whether the values were minimised or maximised."""
    confidence: float
    """The level of the intervals and of the best set."""


class Window(Output):
    """One window, and the row that follows it."""

    at: str | int
    """The label of the row that follows the window, or its position from 0."""
    covariance: float
    """The window's covariance."""
    regret: float | None
    """The window's regret, which predicts the next row's."""
    realized: float | None
    """What acting on the window's mean lost in the next row."""


class Rolling(Reply):
    """Predicted against realised regret through time."""

    predicted: float | None
    """The mean of the windows' regrets."""
    realized: Estimate | None
    """The mean of what the next rows lost; null with fewer than two."""
    confidence: float
    """The level of the interval."""
    windows: list[Window]
    """In time order."""


class ItemContribution(Output):
    """One item's part in each regret."""

    name: str
    """The item's name, or its position from 0."""
    mean: float
    """Its mean demand."""
    regret: float
    """Of ordering its mean demand."""
    best_order_regret: float
    """Of its best fixed order."""
    orders_regret: float | None = None
    """Of its real orders."""


class DemandReport(Reply):
    """What not knowing demand costs per period. Knowing it loses nothing."""

    regret: Estimate
    """Of always ordering the mean demand."""
    best_order_regret: Estimate
    """Of the best fixed order: minus the expected value of perfect information."""
    orders_regret: Estimate | None = None
    """Of the real orders."""
    orders_versus_mean: Estimate | None = None
    """The real orders against ordering the mean; positive where they did better."""
    orders_versus_best_order: Estimate | None = None
    """The real orders against the best fixed order; positive where they did better."""
    best_order: list[float]
    """The best fixed order for each item."""
    value_of_stochastic_solution: float
    """What the best fixed order saves against ordering the mean, a magnitude."""
    contributions: list[ItemContribution]
    """Each item's part, in column order."""
    n: int
    """The number of rows."""
    d: int
    """The number of items."""
    confidence: float
    """The level of the intervals."""
    interval_method: IntervalMethod
    """How the intervals were made."""


class ReadAs(Output):
    """The form that a table came in."""

    format: str
    """csv, xlsx, xls, ods, parquet, arrow, npy, json or jsonl; frame for a data frame."""
    encoding: str | None = None
    """A text file's encoding."""
    separator: str | None = None
    """What stands between the cells of a line."""
    decimal: str | None = None
    """The decimal mark."""
    header_row: int | None = None
    """The line of the first header row, from 1."""
    sheet: str | None = None
    """The workbook's sheet."""


class Inspection(Reply):
    """How a table was understood."""

    n: int
    """The number of rows."""
    d: int
    """The number of columns."""
    columns: list[str]
    """Their names."""
    first: str | int | None
    """The first row's label; the earliest, where they are dates."""
    last: str | int | None
    """The last row's label."""
    means: list[float | None]
    """Each column's mean, over the cells that are present."""
    missing: int
    """The number of missing cells."""
    read_as: ReadAs
    """The form that it came in."""


class Failure(Output):
    """A refusal, as in RFC 9457."""

    status: int
    """The HTTP status."""
    title: str
    """The kind of refusal, in a few words."""
    detail: str
    """One sentence with the cause and the remedy."""
    code: str
    """A stable name for the kind of refusal."""
    field: str | None
    """The request's field at fault, as a dotted path."""
