"""What the monitor routes reply, each with its summary."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any, Literal

from covregret.analysis.reporting.report import Report
from covregret.analysis.reporting.summary import quoted_regret
from covregret.presentation.charts import BLUE, MOST_BARS, ORANGE, Bar, bar_chart
from covregret.presentation.estimate import Estimate
from covregret.presentation.parts import Figures, figure_table, figures_chart, in_full, key_figures
from covregret.presentation.reply import Reply
from covregret.presentation.sheet import Sheet, figures_sheet
from covregret.presentation.summary import KeyFigure, Section, Summary
from covregret.presentation.wording import Words, as_loss, named, negated
from covregret.text import counted, printable, shown
from covregret.validation import Output


class AlarmState(Output):
    """Whether the mean loss of the taken decisions has risen above the limit."""

    active: bool
    """It stays true until it is acknowledged."""
    since_row: int | None
    """The row, from 0, at which it went off."""
    since: str | int | None = None
    """That row's date or name, if it came with one."""


class Monitor(Reply):
    """A monitor's figures. Each is null until it has two rows."""

    name: str
    """The monitor's name."""
    rows: int
    """The number of rows stored."""
    overall: Report | None = None
    """The regret of acting on the mean, over all rows. On a long log it is null where the rows' constraints differ."""
    overall_method: Literal["rows", "running"] = "rows"
    """rows while the overall figures come from every row; running once they come from running sums."""
    window: Report | None = None
    """The same over the latest rows, as /regret/archive gives it."""
    taken_rows: int = 0
    """The number of rows that came with a taken decision."""
    taken_regret: Estimate | None = None
    """The loss in c'z of the taken decisions against hindsight, over all of them."""
    taken_objective_regret: Estimate | None = None
    """Their loss in the whole objective, which the alarm watches; null where a quadratic term cannot be known."""
    window_taken_objective_regret: Estimate | None = None
    """The same over the latest rows."""
    faulty_rows: int = 0
    """The number of rows whose taken decision breaks the constraints or beats hindsight. None counts as a gain."""
    window_faulty_rows: int = 0
    """How many of those are among the latest rows."""
    alarm: AlarmState
    """Whether the alarm is on."""
    limit: float | None
    """The largest acceptable mean loss."""
    window_rows: int
    """The length of a full window."""
    confidence: float
    """The level of the intervals."""
    definition: dict[str, Any] | None = None
    """The request that would create it as it is now."""

    def _figures(self) -> Figures:
        regrets = {
            "taken": self.taken_objective_regret or self.taken_regret,
            "taken, latest rows": self.window_taken_objective_regret,
            "acting on the mean": quoted_regret(self.overall),
            "on the mean, latest rows": quoted_regret(self.window),
        }
        return {name: as_loss(regret) for name, regret in regrets.items()}

    def _summary(self) -> Summary:
        words, losses = Words(self.confidence, rows=self.taken_rows), self._figures()
        headline, figures, advice = f"{named(self.name)} has {counted(self.rows, 'row')}.", [], []
        rider = ""
        if taken := losses["taken"]:
            rider = f"The decisions taken lost {in_full(words, taken)}."
            figures = key_figures(words, "Lost", taken)
        if self.alarm.active:
            since = f"row {self.alarm.since_row:,}"
            since = since if self.alarm.since is None else f"{printable(str(self.alarm.since))} ({since})"
            headline += f" ALARM since {since}: the loss rose above the limit of {shown(self.limit)}."
            advice = [f"Find what changed in the rows up to {since}. The alarm stays on until it is acknowledged."]
        elif self.limit is not None:
            headline += f" The limit is {shown(self.limit)}, and the alarm is off."
        if self.limit is not None:
            figures.append(KeyFigure("on" if self.alarm.active else "off", "Alarm", f"limit {shown(self.limit)}"))
        parts = [
            figure_table(words, "loss", losses),
            figures_chart(words, "Loss", losses, "taken", "taken, latest rows"),
        ]
        return Summary(
            headline,
            rider=rider,
            figures=figures,
            advice=advice,
            findings=[Section("The loss against hindsight", parts)],
            inputs=f"{counted(self.rows, 'row')}, {self.taken_rows:,} with a decision taken. "
            f"The latest rows are the last {self.window_rows:,}.",
            warnings=self.warnings,
        )

    def _sheets(self) -> dict[str, Sheet | None]:
        return {"figures": figures_sheet("loss", self._figures())}


class MonitorEntry(Output):
    """A monitor's main figures. The regrets are in the whole objective, and null where they are not known."""

    name: str
    """The monitor's name."""
    rows: int
    """The number of rows stored."""
    alarm: AlarmState
    """Whether the alarm is on."""
    limit: float | None
    """The largest acceptable mean loss."""
    regret: float | None
    """Of acting on the mean, over all rows."""
    window_regret: float | None
    """Of acting on the mean, over the latest rows."""
    taken_regret: float | None
    """Of the taken decisions, over all rows."""
    window_taken_regret: float | None
    """Of the taken decisions, over the latest rows."""
    faulty_rows: int | None = None
    """The number of rows whose taken decision breaks the constraints or beats hindsight."""
    window_faulty_rows: int | None = None
    """How many of those are among the latest rows."""
    last_append: float | None = None
    """When rows were last added, in Unix seconds; null if that is not known."""


class MonitorList(Reply):
    """Every monitor."""

    monitors: list[MonitorEntry]
    """In the order of their names."""

    def _summary(self) -> Summary:
        table = [["monitor", "rows", "loss per period", "alarm"]]
        table += [
            [each.name, f"{each.rows:,}", shown(negated(each.taken_regret)), "on" if each.alarm.active else "off"]
            for each in self.monitors
        ]
        bars = [
            Bar(each.name, -each.taken_regret, ORANGE if each.alarm.active else BLUE)
            for each in self.monitors
            if each.taken_regret is not None
        ]
        top = sorted(bars, key=lambda bar: bar.colour != ORANGE)[:MOST_BARS]
        chart = bar_chart("Loss of the decisions taken", top, "per period; orange has its alarm on")
        return Summary(f"{counted(len(self.monitors), 'monitor')}.", findings=[Section("Monitors", [table, chart])])

    def _sheets(self) -> dict[str, Sheet | None]:
        entries = self.monitors
        columns: dict[str, list[float | None]] = {
            "rows": [each.rows for each in entries],
            "taken_loss": [negated(each.taken_regret) for each in entries],
            "limit": [each.limit for each in entries],
            "alarm": [each.alarm.active for each in entries],
        }
        return {"monitors": Sheet("monitor", [each.name for each in entries], columns)}


class MonitorRows(Reply):
    """A page of a monitor's rows, exactly as they were stored. An append takes it as it is."""

    name: str
    """The monitor's name."""
    rows: int
    """The number of rows stored in all."""
    offset: int
    """The position of this page's first row."""
    next_offset: int | None
    """Where the next page starts; null on the last."""
    columns: list[str] | None
    """The columns' names, if any were sent."""
    labels: list[str | int | None]
    """Each row's date or name, if it came with one."""
    costs: list[list[float | None]]
    """The values as sent, after the read options; null where an option was not on offer."""
    decisions: list[list[float]]
    """The best decisions, as sent or as solved."""
    taken: list[list[float] | None]
    """What was really done; null for a row that did not say."""
    variables: list[str] | None = None
    """The names of the columns of decisions and taken, where they are not those of the costs."""
    known: list[list[float]] | None = None
    """What was known before each decision, as far as the problem refers to it."""
    known_columns: list[str] | None = None
    """The names of the columns of known."""
    item_columns: dict[str, list[str]] | None = None
    """Where the costs came as a long table: by the heading of each item column, its part in every column's name."""

    def _names(self) -> list[str]:
        return self.columns or [str(column) for column in range(len(self.costs[0]) if self.costs else 0)]

    def _summary(self) -> Summary:
        headline = f"{counted(len(self.costs), 'row')} of the {self.rows:,} in “{self.name}”, from {self.offset:,}."
        columns = zip(self._names()[:MOST_BARS], zip(*self.costs, strict=True), strict=False)
        offers = {name: [cost for cost in costs if cost is not None] for name, costs in columns}
        chart = bar_chart("Mean costs", [Bar(name, fmean(costs)) for name, costs in offers.items() if costs], "")
        return Summary(headline, findings=[Section("Columns", [chart])])

    def _sheets(self) -> dict[str, Sheet | None]:
        at = [row if label is None else label for row, label in enumerate(self.labels, self.offset)]

        def sheet(rows: Sequence[Sequence[float | None] | None], names: list[str]) -> Sheet:
            columns = {name: [row[column] if row else None for row in rows] for column, name in enumerate(names)}
            return Sheet("period", at, columns)

        variables = self.variables or self._names()
        return {
            "costs": sheet(self.costs, self._names()),
            "decisions": sheet(self.decisions, variables),
            "taken": sheet(self.taken, variables),
            "known": sheet(self.known, self.known_columns or []) if self.known else None,
        }
