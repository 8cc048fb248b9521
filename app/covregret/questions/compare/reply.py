"""What /compare replies."""

import math
from typing import Literal

from covregret.analysis.hindsight import ActOnMean
from covregret.analysis.report import Periods
from covregret.presentation.charts import BLUE, GREY, MOST_BARS, Chart, bar_chart
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Reply
from covregret.presentation.summary import (
    Summary,
    level,
    loss,
    shown,
    span,
)
from covregret.text import counted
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


class Comparison(Reply):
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
        rivals = [policy.name for policy in self.policies if policy.in_best_set and policy.name != self.best]
        headline = "No policy keeps to the constraints."
        if best := next((policy for policy in self.policies if policy.name == self.best), None):
            headline = f"“{best.name}” decides best"
            headline += (
                f", and loses {loss(best.objective_regret, self.confidence)} against hindsight."
                if best.objective_regret
                else "."
            )
            if rivals:
                headline += f" These rows cannot tell it apart from {counted(len(rivals), 'other')}."
        rows = [["policy", "regret", "against the best", level(self.confidence), "could be best"]]
        for policy in sorted(
            self.policies, key=lambda policy: -policy.versus_best.estimate if policy.versus_best else math.inf
        ):
            regret, versus = policy.objective_regret or policy.regret, policy.versus_best
            could_be_best = "yes" if policy.in_best_set else "no"
            verdict = could_be_best if policy.feasible else "infeasible"
            interval = "" if policy is best else span(versus)
            rows.append(
                [
                    policy.name,
                    shown(regret.estimate if regret else None),
                    shown(versus.estimate) if versus else "",
                    interval,
                    verdict,
                ]
            )
        if self.act_on_mean and (plain := self.act_on_mean.objective_regret):
            rows.append(["(acting on the mean)", shown(plain.estimate), "", "", ""])
        return Summary(headline, [rows], self.warnings)

    def _charts(self) -> list[Chart]:
        hindsight = all(policy.objective_regret for policy in self.policies)
        ranked = [
            (policy, figure)
            for policy in self.policies
            if policy.feasible and (figure := policy.objective_regret if hindsight else policy.versus_best)
        ]
        ranked.sort(key=lambda pair: -pair[1].estimate)
        rows: list[tuple[str, float | Estimate, str]] = [
            (policy.name, figure, BLUE if policy.in_best_set else GREY) for policy, figure in ranked[: 3 * MOST_BARS]
        ]
        axis_label = f"{'regret' if hindsight else 'against the best'}, with {level(self.confidence)}s"
        return [bar_chart("Policies; blue could be the best", rows, axis_label)] if rows else []
