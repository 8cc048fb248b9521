"""What /regret/taken replies."""

from dataclasses import replace
from typing import Literal

from covregret.analysis.hindsight import ActOnMean
from covregret.analysis.reporting.report import CalendarEffect, Periods
from covregret.analysis.reporting.telling import NO_FORECAST, calendar_advice, periods_sheet, when_section
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.parts import (
    SPEND,
    Figures,
    breakdown,
    figure_table,
    figures_chart,
    inputs_note,
    interval_note,
    key_figures,
    share_of_objective,
)
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet, figures_sheet
from covregret.presentation.summary import Section, Summary
from covregret.presentation.wording import Words, as_loss, cleaned, named, percent
from covregret.text import counted
from covregret.validation import Output

#: A buyer reads down her lanes, so more of them are shown than of other things.
MOST_GROUPS = 20
_YOURS = "what you did"


class GroupTotal(Output):
    """One group's part in the total."""

    name: str
    """The group's name."""
    total: float
    """Its regret, summed over the rows."""


class TakenReport(Answer):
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

    def _several_groups(self) -> dict[str, float]:
        return {group.name: 0.0 - group.total for group in self.groups} if self.groups and self.groups[1:] else {}

    def _figures(self) -> Figures:
        return {_YOURS: as_loss(self.objective_regret), "no forecast": as_loss(self.no_forecast)}

    def _against_no_forecast(self, words: Words) -> tuple[str, str | None]:
        """A sentence for the headline, and the advice that its interval supports."""
        if not self.feasible:
            return "What was done breaks the constraints, so this is no fair comparison.", None
        if not (gain := self.versus_no_forecast):
            return "", None
        if not any(gain.interval):
            return "Having no forecast would have done the same.", None
        rule = "choosing by the average so far"
        if gain.interval[0] > 0:
            return "You beat having no forecast.", f"Your way of choosing gained {words.rate(gain)} on {rule}. Keep it."
        if gain.interval[1] < 0:
            saving = words.rate(as_loss(gain))
            return "Having no forecast would have done better.", f"Try {rule}. It would have saved {saving}."
        unclear = f"Switching to {rule} is not shown to help: you were {words.lead(gain)}."
        return "That is not clearly better or worse than having no forecast.", unclear

    def _group_advice(self, words: Words) -> str | None:
        if not (self.feasible and self.total < 0 and (groups := self._several_groups())):
            return None
        name, loss = max(groups.items(), key=lambda pair: pair[1])
        return (
            f"Look at {named(name)} first: it holds {words.money(loss)}, or {percent(loss / -self.total)} of the loss."
        )

    def _summary(self) -> Summary:
        words, loss = replace(self._words(self.confidence), rows=self.n), as_loss(self.objective_regret)
        linear = self.objective_regret == self.regret
        share = share_of_objective(self.sense, self.objective_taken, loss.estimate) if linear else None
        verb = "lost"
        if share and share.of == SPEND:
            verb, share = "overpaid", share._replace(of=f"the {words.money(self.n * self.objective_taken)} spent")
        verdict, advice = self._against_no_forecast(words)
        headline = (
            f"{'You' if verb == 'overpaid' else 'Against hindsight you'} {verb} {words.money(0.0 - self.total)} in all "
            f"over {words.periods(self.n)}: {words.rate(loss)}"
            f"{f', or {percent(share.value)} of {share.of}' if share else ''}."
        )
        figures_shown = key_figures(words, verb.title(), loss, share)
        if loss.estimate < 0 and not self.feasible:
            headline = (
                f"What you did came out {words.money(self.total)} ahead of the best that was allowed, over "
                f"{words.periods(self.n)}. That is no saving."
            )
            figures_shown = []
        groups, figures = self._several_groups(), self._figures()
        where = breakdown(words, "by group", verb, groups, f"{verb.title()} by group", MOST_GROUPS) if groups else []
        against = [
            figure_table(words, "loss against hindsight", figures),
            figures_chart(words, "Loss", figures, _YOURS),
        ]
        mix, timing = (words.money(cleaned(0.0 - part, loss.estimate)) for part in (self.allocation, self.timing))
        parts = (
            f"Of the {'loss' if linear else 'linear loss'} {words.per_period}, {mix} "
            f"comes from the mix that you chose on average, and {timing} from when you chose "
            "what. A negative part is a gain."
        )
        return Summary(
            headline,
            rider=verdict,
            figures=figures_shown,
            advice=[self._group_advice(words), advice, calendar_advice(words, self.calendar, self.versus_no_forecast)],
            findings=[
                Section("Where the loss arose", where),
                when_section(words, self.periods),
                Section("Against having no forecast", against if self.no_forecast else []),
            ],
            method=[
                f"Each {words.period} is scored against the best decision in hindsight."
                + (f" {parts}" if self.total else ""),
                f"{NO_FORECAST if self.no_forecast else ''} {interval_note(self.interval_method, self.inputs)}".strip(),
            ],
            inputs=inputs_note(self.inputs, self.n, counted(self.d, "option")),
            warnings=self.warnings,
        )

    def _sheets(self) -> dict[str, Sheet | None]:
        groups = {group.name: 0.0 - group.total for group in self.groups or []}
        return {
            "items": Sheet("group", list(groups), {"loss": list(groups.values())}) if groups else None,
            "periods": periods_sheet(self.periods),
            "figures": figures_sheet("loss", self._figures()),
        }
