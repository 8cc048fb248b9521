"""What /regret/rolling replies."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from covregret.analysis.reporting.report import Periods
from covregret.presentation.charts import (
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Line,
    legend_below,
    number_axis,
    period_axis,
    thinned,
)
from covregret.presentation.estimate import Estimate
from covregret.presentation.parts import in_full, inputs_note, key_figures, through_time
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import KeyFigure, Section, Summary
from covregret.presentation.wording import Words, as_loss, negated
from covregret.validation import Output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The latest windows that a summary lists.
MOST_WINDOWS = 5


class Window(Output):
    """One window, and the row that follows it."""

    at: str | int
    """The label of the row that follows the window, or its position from 0."""
    covariance: float
    """The window's covariance."""
    regret: float | None
    """The window's regret in c'z, which predicts the next row's."""
    realized: float | None
    """What acting on the window's mean lost in the next row, in c'z."""
    objective_regret: float | None = None
    """The window's regret in the whole objective."""
    realized_objective: float | None = None
    """What acting on the window's mean lost in the next row, in the whole objective."""


class Rolling(Answer):
    """Predicted against realised regret through time."""

    predicted_objective: float | None = None
    """The mean of the windows' regrets in the whole objective."""
    realized_objective: Estimate | None = None
    """The mean of what the next rows lost in the whole objective; null with fewer than two."""
    predicted: float | None
    """As predicted_objective, in c'z alone. The two are equal unless there is a quadratic term."""
    realized: Estimate | None
    """As realized_objective, in c'z alone."""
    confidence: float
    """The level of the interval."""
    windows: list[Window]
    """In time order."""
    periods: Periods | None = None
    """On request: what the row after each window lost, in the whole objective, where that is known."""

    def _losses(self) -> tuple[list[float | None], list[float | None]]:
        """What each window predicted and the next row lost: in the whole objective, unless that is not known."""
        whole = self.predicted_objective is not None
        predicted = [negated(each.objective_regret if whole else each.regret) for each in self.windows]
        return predicted, [negated(each.realized_objective if whole else each.realized) for each in self.windows]

    def _summary(self) -> Summary:
        whole, inputs = self.predicted_objective is not None, inputs_note(self.inputs, None, "") if self.inputs else ""
        if (expected := negated(self.predicted_objective if whole else self.predicted)) is None:
            headline = "No window shows what uncertainty costs; the warnings say why."
            return Summary(headline, inputs=inputs, warnings=self.warnings)
        at, (predicted, realized) = [window.at for window in self.windows], self._losses()
        words = replace(self._words(self.confidence), rows=sum(loss is not None for loss in realized))
        prediction = f"{words.money(expected)} {words.per_period}"
        headline, riders, figures, advice = f"The windows predicted a loss of {prediction}.", [], [], []
        if loss := as_loss(self.realized_objective if whole else self.realized):
            headline = f"Acting on each window's mean lost {in_full(words, loss)}."
            riders.append(f"The windows predicted {prediction}.")
            if self.inputs:
                every = words.periods(self.inputs.rows)
                riders.append(f"Only the {words.period} after each window is scored: {words.rows:,} of the {every}.")
            figures = key_figures(words, "Lost", loss)
            advice = [_advice(words, expected, loss), _drift_advice(words, predicted[-1], loss)]
        rows = list(zip(at, predicted, realized, strict=True))[-MOST_WINDOWS:]
        table = [[f"latest {words.period}s", "predicted", "lost"]]
        table += [[str(label), *map(words.money, losses)] for label, *losses in rows]
        draw = partial(_draw_rolling, at, predicted, realized, words.axis(f"loss {words.per_period}"))
        return Summary(
            headline,
            rider=" ".join(riders if whole else [*riders, "That leaves out any quadratic term."]),
            figures=[*figures, KeyFigure(words.money(expected), f"Predicted {words.per_period}")],
            advice=advice,
            findings=[
                Section("How the loss has moved", [table, Chart("Predicted and realised loss", 3.0, draw)]),
                through_time(words, at, [Line("lost", realized), Line("predicted", predicted, ORANGE)]),
            ],
            method=[
                "Each window predicts that the row after it will lose what its own rows lost on average. "
                "That row is then scored against hindsight."
            ],
            inputs=inputs,
            warnings=self.warnings,
        )

    def _sheets(self) -> dict[str, Sheet | None]:
        predicted, realized = self._losses()
        at = [window.at for window in self.windows]
        return {"periods": Sheet("period", at, {"predicted_loss": predicted, "loss": realized})}


def _advice(words: Words, predicted: float, loss: Estimate) -> str:
    low, high = loss.interval
    if low == high == 0:
        return f"No scored {words.period} shows a loss, which does not prove that none will come."
    budget = f"about {words.money(loss.estimate)} {words.per_period}"
    if low <= predicted <= high:
        return f"Budget for a loss of {budget}. The windows' prediction agrees with that, within its interval."
    side = "low" if predicted < low else "high"
    return f"Budget for a loss of {budget}, and not for the prediction, which ran too {side}."


def _drift_advice(words: Words, latest: float | None, loss: Estimate) -> str | None:
    """The budget is a mean over the whole history, which the present may have left behind.

    A window's mean has seen its own rows, which flatters its loss, so a low one is no reason to budget less.
    """
    low, high = loss.interval
    if latest is None or low == high or latest <= high:
        return None
    return (
        f"The latest window lost {words.money(latest)} {words.per_period}, above "
        "that interval. It may be chance; if your costs have changed for good, budget nearer to that."
    )


def _draw_rolling(
    at: list[str | int], predictions: list[float | None], losses: list[float | None], axis_label: str, axes: "Axes"
) -> None:
    predicted, realized = np.array([predictions, losses], dtype=float)
    known, every = np.isfinite(realized), thinned(len(realized))
    so_far = np.where(known, np.nancumsum(realized) / known.cumsum().clip(1), np.nan)
    places = np.arange(len(realized))[every]
    axes.plot(places, realized[every], ".", color=GREY, markersize=4)
    axes.plot(places, so_far[every], color=BLUE)
    axes.plot(places, predicted[every], color=ORANGE)
    period_axis(axes, at)
    number_axis(axes.yaxis, axis_label)
    legend_below(axes, ["lost", "lost, mean so far", "predicted"])
