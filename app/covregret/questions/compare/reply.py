"""What /compare replies."""

from typing import Literal

from covregret.analysis.hindsight import ActOnMean
from covregret.analysis.reporting.report import Periods
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import Summary
from covregret.questions.compare.summary import sheets_of, summary_of
from covregret.validation import Output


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
    versus_no_forecast: Estimate | None = None
    """What it gained on having no forecast, from the second row on; null if it is not feasible."""
    p_value: float | None
    """From the model confidence set; a low value is evidence that the policy is not the best."""
    in_best_set: bool
    """Whether it could be the best, at the confidence level."""
    spo_plus: float | None
    """For predicted costs on a linear problem: the mean SPO+ loss, a magnitude."""
    gradient: list[list[float]] | None
    """On request: each row's SPO+ subgradient in the predicted values, in the order sent."""
    periods: Periods | None = None
    """On request: each row's objective regret, where that is known."""


class Comparison(Answer):
    """Which policy decides best, and how sure that is."""

    best: str | None
    """The feasible policy with the best mean objective; null if none is feasible."""
    policies: list[PolicyResult]
    """In the request's order."""
    act_on_mean: ActOnMean | None
    """The regret of always acting on the mean cost; null with neither problem nor decisions."""
    no_forecast: Estimate | None = None
    """The objective regret, from the second row on, of acting on the mean of all earlier rows. Needs problem."""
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

    def _summary(self) -> Summary:
        return summary_of(self)

    def _sheets(self) -> dict[str, Sheet | None]:
        return sheets_of(self)
