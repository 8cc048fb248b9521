"""What /regret/taken replies."""

from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from covregret.analysis.hindsight import ActOnMean
from covregret.analysis.report import CalendarEffect, Periods
from covregret.presentation.charts import BLUE, MOST_POINTS, Chart, figures_chart, largest_chart, short_label
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Reply
from covregret.presentation.summary import MOST_LINES, Summary, TextTable, figure_rows, loss, shown
from covregret.text import counted
from covregret.validation import Output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A buyer reads down her lanes, so more of them are shown than of other things.
MOST_GROUPS = 20


class GroupTotal(Output):
    """One group's part in the total."""

    name: str
    """The group's name."""
    total: float
    """Its regret, summed over the rows."""


def _draw_periods(periods: Periods, axes: "Axes") -> None:
    every = -(-len(periods.at) // MOST_POINTS)
    starts = np.arange(0, len(periods.at), every)
    # Where periods are too many to draw, a step shows the worst of its own.
    losses = np.maximum.reduceat(-np.array(periods.objective_regret), starts)
    axes.stairs(losses, np.append(starts, len(periods.at)) - 0.5, fill=True, color=BLUE)
    axes.locator_params(axis="x", nbins=3, integer=True)
    axes.xaxis.set_major_formatter(lambda at, _: short_label(periods.at[int(at)]) if 0 <= at < len(periods.at) else "")
    axes.set_ylabel("lost against hindsight")


class TakenReport(Reply):
    """What the decisions that were taken lost against the best ones in hindsight."""

    total: float
    """The sum of the rows' objective regrets: minus what was overpaid."""
    regret: Estimate
    """The loss per row in every linear cost, fixed and trading costs included."""
    objective_regret: Estimate
    """The loss per row in the whole objective. It equals the regret unless there is a quadratic term."""
    objective_taken: float
    """The mean objective of what was done, in the sign of the values as sent."""
    objective_in_hindsight: float
    """The mean objective of the best decisions, in the sign of the values as sent."""
    timing: float
    """The part of the regret from moving with the costs less well than hindsight does."""
    allocation: float
    """The part of the regret from a different mean decision."""
    act_on_mean: ActOnMean
    """The regret of always acting on the mean cost."""
    no_forecast: Estimate | None = None
    """The objective regret, from the second row on, of acting on the mean of all earlier rows."""
    versus_no_forecast: Estimate | None = None
    """The gain of what was done on having no forecast, from the second row on; null if it is not feasible."""
    feasible: bool
    """False where what was done breaks the problem's constraints, so that the comparison is not a fair one."""
    groups: list[GroupTotal] | None
    """For sourcing: each group's part in the total, the largest loss first."""
    periods: Periods | None
    """On request: each row's objective regret."""
    calendar: list[CalendarEffect] | None = None
    """For each clear pattern in dated rows, what following it would save; the most valuable first."""
    interval_method: IntervalMethod
    """How the intervals were made."""
    n: int
    """The number of rows."""
    d: int
    """The number of columns of the costs."""
    sense: Literal["min", "max"]
    """Whether the values were minimised or maximised."""
    confidence: float
    """The level of the intervals."""

    def _headline(self) -> str:
        amount, periods = f"{shown(0.0 - self.total)} in all", counted(self.n, "period")
        if self.sense == "min" and self.objective_in_hindsight > 0 and self.total <= 0:
            spend = self.n * self.objective_taken
            share = f"{abs(self.total) / spend:.1%} of the {shown(spend)} spent"
            start = f"You overpaid {amount} over {periods}, which is {share}."
        else:
            start = f"Against hindsight you lost {amount} over {periods}."
        fair = "" if self.feasible else " What was done breaks the constraints, so this is no fair comparison."
        return f"{start} That is {loss(self.objective_regret, self.confidence)}.{fair}"

    def _several_groups(self) -> list[GroupTotal]:
        return self.groups if self.groups and len(self.groups) > 1 else []

    def _summary(self) -> Summary:
        tables: list[TextTable] = []
        if groups := self._several_groups():
            lines = [[group.name, shown(0.0 - group.total)] for group in groups[:MOST_GROUPS]]
            if others := groups[MOST_GROUPS:]:
                lines.append([counted(len(others), "other"), shown(-sum(group.total for group in others))])
            tables.append([["by group", "overpaid"], *lines])
        if self.periods:
            worst = np.argsort(self.periods.objective_regret, kind="stable")[:MOST_LINES]
            lines = [[str(self.periods.at[row]), shown(0.0 - self.periods.objective_regret[row])] for row in worst]
            tables.append([["costliest periods", "lost"], *lines])
        figures = {"what you did": self.objective_regret, "acting on the mean": self.act_on_mean.objective_regret}
        return Summary(self._headline(), [*tables, figure_rows(figures, self.confidence)], self.warnings)

    def _charts(self) -> list[Chart]:
        charts = []
        if groups := self._several_groups():
            charts.append(largest_chart("Overpaid by group", {each.name: -each.total for each in groups}, "in all"))
        if self.periods:
            charts.append(Chart("Lost in each period", 2.6, partial(_draw_periods, self.periods)))
        figures = {"what you did": self.objective_regret, "acting on the mean": self.act_on_mean.objective_regret}
        return charts or [figures_chart("Regret against hindsight", figures, self.confidence)]
