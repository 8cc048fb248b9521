"""What /regret/demand replies."""

from dataclasses import replace

from covregret.analysis.reporting.report import CalendarEffect, Periods
from covregret.analysis.reporting.telling import calendar_advice, periods_sheet, when_section
from covregret.presentation.charts import MOST_BARS, Bar, bar_chart
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.parts import (
    Figures,
    figure_table,
    figures_chart,
    in_full,
    inputs_note,
    interval_note,
    key_figures,
    top_of,
)
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet, figures_sheet
from covregret.presentation.summary import Section, Summary
from covregret.presentation.wording import Words, as_loss, negated, told_apart
from covregret.text import counted
from covregret.validation import Output

_BEST, _YOURS = "best fixed order", "your orders"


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


class DemandReport(Answer):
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

    def _figures(self) -> Figures:
        regrets = {"ordering the mean": self.regret, _BEST: self.best_order_regret, _YOURS: self.orders_regret}
        return {name: as_loss(regret) for name, regret in regrets.items()}

    def _order_advice(self, words: Words) -> str:
        if gain := self.orders_versus_best_order:
            if gain.interval[0] > 0:
                return f"Keep your way of ordering. It beats the best fixed order by {words.rate(gain)}."
            if gain.interval[1] < 0:
                return f"Switch to the best fixed order, below. It would have saved {words.rate(as_loss(gain))}."
            return f"Switching to the best fixed order is not shown to help: you were {words.lead(gain)}."
        if not self.value_of_stochastic_solution:
            return "Order the mean demand: no other fixed order did better on these rows."
        saving = f"{words.money(self.value_of_stochastic_solution)} {words.per_period}"
        return f"For one fixed order, use the best order below. On these rows it beat ordering the mean by {saving}."

    def _items(self, words: Words) -> Section:
        losses = [
            0.0 - (item.best_order_regret if item.orders_regret is None else item.orders_regret)
            for item in self.contributions
        ]
        ranked = sorted(zip(losses, self.contributions, self.best_order, strict=True), key=lambda line: -line[0])
        top, rest = ranked[:MOST_BARS], ranked[MOST_BARS:]
        table = [["item", f"loss {words.per_period}", "mean demand", "best order"]]
        table += [[item.name, words.money(loss), *told_apart(item.mean, order)] for loss, item, order in top]
        if rest:
            table.append([counted(len(rest), "other"), words.money(sum(loss for loss, _, _ in rest)), "", ""])
        title = top_of(f"Loss of {_YOURS if self.orders_regret else f'the {_BEST}'}", len(top), self.d)
        chart = bar_chart(title, [Bar(item.name, loss) for loss, item, _ in top], words.per_period)
        return Section("Where the loss arose, and what to order", [table, chart if self.d > 1 else None])

    def _summary(self) -> Summary:
        words, figures = replace(self._words(self.confidence), rows=self.n), self._figures()
        loss, unavoidable = as_loss(self.orders_regret or self.best_order_regret), as_loss(self.best_order_regret)
        start = "Your orders lost" if self.orders_regret else "Even with the best fixed order, not knowing demand costs"
        rival = _YOURS if loss.estimate < unavoidable.estimate else f"the {_BEST}"
        ceiling = f"{words.money(min(loss.estimate, unavoidable.estimate))} {words.per_period}"
        forecast = (
            f"Pay less than about {ceiling} for any forecast of demand: a perfect one would gain just that on {rival}."
        )
        whose = "" if self.orders_regret else "These are the losses of ordering the mean."
        return Summary(
            f"{start} {in_full(words, loss)}.",
            figures=key_figures(words, "Lost", loss),
            advice=[
                calendar_advice(words, self.calendar, self.orders_versus_best_order),
                self._order_advice(words),
                forecast if unavoidable.estimate > 0 else None,
            ],
            findings=[self._items(words), when_section(words, self.periods, whose)],
            method=[
                figure_table(words, "loss", figures),
                figures_chart(words, "Loss", figures, _YOURS if self.orders_regret else _BEST),
                "A loss is the cost of the units short and left over, which knowing demand would avoid. "
                + interval_note(self.interval_method, self.inputs),
            ],
            inputs=inputs_note(self.inputs, self.n, counted(self.d, "item")),
            warnings=self.warnings,
        )

    def _sheets(self) -> dict[str, Sheet | None]:
        items = self.contributions
        columns = {
            "mean_demand": [item.mean for item in items],
            "best_order": self.best_order,
            "mean_order_loss": [negated(item.regret) for item in items],
            "best_order_loss": [negated(item.best_order_regret) for item in items],
            **({"orders_loss": [negated(item.orders_regret) for item in items]} if self.orders_regret else {}),
        }
        return {
            "items": Sheet("item", [item.name for item in items], columns),
            "periods": periods_sheet(self.periods),
            "figures": figures_sheet("loss", self._figures()),
        }
