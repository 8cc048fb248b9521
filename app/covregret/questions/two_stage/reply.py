"""What /regret/two-stage replies."""

from typing import Literal

from covregret.analysis.reporting.report import Periods
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import Summary
from covregret.questions.two_stage.summary import sheets_of, summary_of
from covregret.validation import Output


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


class TwoStageReport(Answer):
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

    def _summary(self) -> Summary:
        return summary_of(self)

    def _sheets(self) -> dict[str, Sheet | None]:
        return sheets_of(self)
