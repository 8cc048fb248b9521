"""What /regret/two-stage replies."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import numpy as np

from covregret.analysis.report import Periods
from covregret.presentation.charts import BLUE, GREY, MOST_BARS, ORANGE, Chart, short_label
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Reply
from covregret.presentation.summary import MOST_LINES, Summary, TextTable, level, loss, shown, span
from covregret.text import counted
from covregret.validation import Output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HINDSIGHT, _BEST, _MEAN = "with hindsight", "best plan", "plan for the average"
#: A smaller share of the loss is lost in the four digits that a summary shows.
UNSEEN_SHARE = 1e-4


class Objectives(Output):
    """The mean objective of each way to decide, in the user's own sign."""

    hindsight: Estimate
    """Knowing the outcome before the first stage: the wait-and-see value, WS."""
    best_plan: Estimate
    """Under the best plan: the value of the recourse problem, RP."""
    mean_plan: Estimate | None
    """Under the plan for the mean outcome: EEV."""


class OutcomeShare(Output):
    """One uncertain column's part in the covariance."""

    name: str
    """The column's name."""
    mean: float
    """Its mean."""
    covariance: float | None
    """Its covariance with the slope of the loss in it. The parts sum to the covariance."""


def _draw_objectives(figures: dict[str, Estimate], gaps: dict[str, Estimate], axis_label: str, axes: "Axes") -> None:
    """Each of `gaps` is drawn between the two figures that it parts."""
    # Points and not bars, since the three differ by a small part of their size.
    for place, figure in enumerate(figures.values()):
        if figure.interval[0] < figure.interval[1]:
            axes.plot(figure.interval, [place] * 2, "|-", color=GREY, markersize=8)
        axes.plot(figure.estimate, place, "o", color=BLUE)
        axes.annotate(shown(figure.estimate), (figure.estimate, place), (0, 7), textcoords="offset points", ha="center")
    points = [figure.estimate for figure in figures.values()]
    for place, ((name, gap), ends) in enumerate(zip(gaps.items(), pairwise(points), strict=False)):
        axes.plot(ends, [place + 0.5] * 2, "|-", color=ORANGE, markersize=6)
        label, middle = f"{name} {shown(gap.estimate)}", (sum(ends) / 2, place + 0.5)
        axes.annotate(label, middle, (0, 5), textcoords="offset points", ha="center", color=ORANGE)
    axes.set_yticks(range(len(figures)), [name.replace(" the ", "\nthe ") for name in figures])
    axes.set(xlabel=axis_label, ylim=(len(figures) - 0.7, -0.5))
    axes.margins(x=0.2)
    axes.locator_params(axis="x", nbins=4)


def _draw_plans(names: list[str], plans: dict[str, dict[str, float]], axes: "Axes") -> None:
    height = 0.76 / len(plans)
    for at, ((label, plan), colour) in enumerate(zip(plans.items(), (BLUE, GREY), strict=False)):
        places = np.arange(len(names)) + (at - (len(plans) - 1) / 2) * height
        axes.barh(places, [plan[name] for name in names], height, color=colour, label=label)
    axes.set_yticks(range(len(names)), [short_label(name) for name in names])
    axes.set_ylim(len(names) - 0.4, -1.3)
    axes.legend(frameon=False, ncols=2, loc="upper left")


class TwoStageReport(Reply):
    """What uncertain outcomes cost, and what planning for them saves. Every figure is in the whole objective."""

    evpi: Estimate
    """The expected value of perfect information: what hindsight gains on the best plan."""
    vss: Estimate | None
    """The value of the stochastic solution: what the best plan gains on the plan for the mean outcome."""
    regret: Estimate | None
    """The loss from planning on the mean outcome, -(evpi + vss)."""
    covariance: Estimate | None
    """The part of the regret that the contributions explain. Null where integer variables leave no shadow prices."""
    residual: Estimate | None
    """The regret less the covariance."""
    objectives: Objectives
    """The three mean objectives."""
    best_plan: dict[str, float]
    """The first stage's best decisions, by name."""
    mean_plan: dict[str, float] | None
    """Those that are best for the mean outcome. Null where it has none."""
    contributions: list[OutcomeShare]
    """Where the loss comes from, for each uncertain column."""
    periods: Periods | None
    """On request: each row's loss under the plan for the mean."""
    n: int
    """The number of outcomes behind the estimates."""
    sense: Literal["min", "max"]
    """Whether the objective was minimised or maximised."""
    confidence: float
    """The level of the intervals."""
    interval_method: IntervalMethod
    """How the intervals were made."""
    engine: str
    """The methods that solved it."""
    solves: int
    """The number of problems solved."""

    def _headline(self) -> str:
        forecast = f"{shown(self.evpi.estimate)} (EVPI)"
        if self.regret is None or self.vss is None:
            return (
                "Planning on the average gives no plan that meets every outcome, so adopt the best plan. "
                f"A perfect forecast would gain another {forecast} per period."
            )
        if not self.regret.estimate:
            return "Planning on the average loses nothing on these outcomes, so keep that plan."
        start = f"Planning on the average loses {loss(self.regret, self.confidence)}."
        if not self.vss.estimate:
            return (
                f"{start} No other plan does better, so keep it. Only a better forecast could recover the {forecast}."
            )
        advice = (
            "Adopt the best plan."
            if self.vss.interval[0] > 0
            else "The best plan is the better bet, though these outcomes are too few to be sure of its gain."
        )
        return (
            f"{start} A better plan recovers {shown(self.vss.estimate)} of that (VSS), and only a better forecast "
            f"could recover the other {forecast}. {advice}"
        )

    def _plans(self) -> dict[str, dict[str, float]]:
        return {_BEST: self.best_plan} | ({} if self.mean_plan is None else {_MEAN: self.mean_plan})

    def _telling_variables(self) -> list[str]:
        """Those in which the plans differ most, in the problem's order."""
        best, mean = self.best_plan, self.mean_plan or {}
        chosen = set(
            sorted(best, key=lambda name: (-abs(best[name] - mean.get(name, 0)), -abs(best[name])))[:MOST_BARS]
        )
        return [name for name in best if name in chosen]

    def _objectives(self) -> dict[str, Estimate]:
        figures = self.objectives
        three = {_HINDSIGHT: figures.hindsight, _BEST: figures.best_plan, _MEAN: figures.mean_plan}
        return {name: figure for name, figure in three.items() if figure}

    def _summary(self) -> Summary:
        plans, names = self._plans(), self._telling_variables()
        decisions = [
            ["decide now", *plans],
            *([name, *(shown(plan[name]) for plan in plans.values())] for name in names),
        ]
        if others := len(self.best_plan) - len(names):
            decisions.append([f"and {counted(others, 'other')}", *[""] * len(plans)])
        gains = {"a better plan (VSS)": self.vss, "a perfect forecast (EVPI)": self.evpi}
        tables = [
            decisions,
            self._table(self._objective_name(), self._objectives()),
            self._table("what it is worth", gains),
            self._sources(),
        ]
        return Summary(self._headline(), list(filter(None, tables)), self.warnings)

    def _table(self, heading: str, figures: Mapping[str, Estimate | None]) -> TextTable:
        lines = [[name, shown(figure.estimate), span(figure)] for name, figure in figures.items() if figure]
        return [[heading, "per period", level(self.confidence)], *lines]

    def _sources(self) -> TextTable:
        """The largest contributions, with a last line that makes them sum to the loss."""
        shares = [(each.name, -each.covariance) for each in self.contributions if each.covariance]
        if len(shares) < 2 or self.regret is None:
            return []
        shares = sorted(shares, key=lambda share: -abs(share[1]))[:MOST_LINES]
        rest = -self.regret.estimate - sum(share for _, share in shares)
        if abs(rest) > UNSEEN_SHARE * abs(self.regret.estimate):
            shares.append(("all else", rest))
        return [["where the loss comes from", "per period"], *([name, shown(share)] for name, share in shares)]

    def _objective_name(self) -> str:
        return "mean cost" if self.sense == "min" else "mean gain"

    def _charts(self) -> list[Chart]:
        names, count = self._telling_variables(), len(self.best_plan)
        axis_label = "per period" + ("" if self.interval_method == "exact" else f", with {level(self.confidence)}s")
        gaps = {"EVPI": self.evpi} | ({"VSS": self.vss} if self.vss else {})
        plans = "The plans side by side" if self.mean_plan else "The best plan"
        plans += f": {len(names)} of {count:,} decisions" if len(names) < count else ""
        title = f"The {self._objective_name()} of each way to decide"
        return [
            Chart(title, 2.9, partial(_draw_objectives, self._objectives(), gaps, axis_label)),
            Chart(plans, 1.3 + 0.4 * len(names), partial(_draw_plans, names, self._plans())),
        ]
