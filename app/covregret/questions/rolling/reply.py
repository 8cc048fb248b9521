"""What /regret/rolling replies."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from covregret.analysis.report import Periods
from covregret.presentation.charts import BLUE, GREY, ORANGE, Chart, short_label, thinned
from covregret.presentation.estimate import Estimate
from covregret.presentation.reply import Reply
from covregret.presentation.summary import (
    MOST_LINES,
    Summary,
    loss,
    shown,
)
from covregret.text import counted
from covregret.validation import Output

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


class Rolling(Reply):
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

    def _summary(self) -> Summary:
        headline = "No window shows what uncertainty costs; the warnings say why."
        if self.predicted is not None:
            windows = counted(len(self.windows), "window")
            headline = f"Over {windows} the predicted loss was {shown(-self.predicted)} per period."
        if self.realized:
            headline += f" The rows that followed lost {loss(self.realized, self.confidence)}."
        rows = [[str(window.at), shown(window.regret), shown(window.realized)] for window in self.windows[-MOST_LINES:]]
        return Summary(headline, [[["latest rows", "predicted", "realised"], *rows]], self.warnings)

    def _charts(self) -> list[Chart]:
        return (
            []
            if self.predicted is None
            else [Chart("Predicted and realised regret", 3.2, partial(_draw_rolling, self))]
        )


def _draw_rolling(reply: Rolling, axes: "Axes") -> None:
    predicted, realized = np.array([(window.regret, window.realized) for window in reply.windows], dtype=float).T
    known, every = np.isfinite(realized), thinned(len(realized))
    so_far = np.where(known, np.nancumsum(realized) / known.cumsum().clip(1), np.nan)
    places = np.arange(len(realized))[every]
    axes.plot(places, realized[every], ".", color=GREY, markersize=4, label="realised")
    axes.plot(places, so_far[every], color=BLUE, label="realised, mean so far")
    axes.plot(places, predicted[every], "--", color=ORANGE, label="predicted")
    axes.locator_params(axis="x", nbins=3, integer=True)
    axes.xaxis.set_major_formatter(
        lambda at, _: short_label(reply.windows[int(at)].at) if 0 <= at < len(realized) else ""
    )
    axes.set_ylabel("regret")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, columnspacing=1, handlelength=1.4)
