"""What /regret/demand replies."""

from covregret.analysis.report import CalendarEffect, Periods
from covregret.presentation.charts import Chart, figures_chart, largest_chart
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Reply
from covregret.presentation.summary import (
    MOST_LINES,
    Summary,
    figure_rows,
    loss,
    shown,
)
from covregret.validation import Output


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
    periods: Periods | None = None
    """On request: each row's loss from the real orders, or else from ordering the mean."""
    calendar: list[CalendarEffect] | None = None
    """For each clear pattern in dated rows, what following it would save; the most valuable first."""
    n: int
    """The number of rows."""
    d: int
    """The number of items."""
    confidence: float
    """The level of the intervals."""
    interval_method: IntervalMethod
    """How the intervals were made."""

    def _summary(self) -> Summary:
        headline = (
            f"Not knowing demand costs {loss(self.best_order_regret, self.confidence)}, even with the best fixed order."
        )
        if self.orders_regret:
            headline += f" Your orders lost {shown(-self.orders_regret.estimate)}."
        items = sorted(
            zip(self.contributions, self.best_order, strict=True), key=lambda pair: pair[0].best_order_regret
        )
        rows = [
            [item.name, shown(item.best_order_regret), shown(item.mean), shown(order)]
            for item, order in items[:MOST_LINES]
        ]
        table = [["costliest items", "regret", "mean demand", "best order"], *rows]
        return Summary(headline, [figure_rows(demand_figures(self), self.confidence), table], self.warnings)

    def _charts(self) -> list[Chart]:
        shares = {item.name: item.best_order_regret for item in self.contributions}
        return [
            figures_chart("Regret of each way to order", demand_figures(self), self.confidence),
            largest_chart("Largest contributions", shares, "regret of the best fixed order"),
        ]


def demand_figures(report: DemandReport) -> dict[str, Estimate | None]:
    return {
        "ordering the mean": report.regret,
        "best fixed order": report.best_order_regret,
        "your orders": report.orders_regret,
    }
