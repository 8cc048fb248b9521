"""How the fields that several replies share are told to people."""

from typing import TYPE_CHECKING

from covregret.presentation.charts import Line
from covregret.presentation.estimate import Estimate
from covregret.presentation.parts import through_time
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import Section
from covregret.presentation.wording import Words

if TYPE_CHECKING:
    from covregret.analysis.reporting.report import CalendarEffect, Periods

_PATTERNS = {"hour": "hour of the day", "weekday": "day of the week", "month": "month of the year"}

NO_FORECAST = (
    "“No forecast” acts on the mean of all earlier rows, and is scored from the second row on. So is a gain on it, "
    "which may therefore differ from the gap between the two losses."
)


def losses_of(periods: "Periods") -> list[float]:
    return [0.0 - regret for regret in periods.objective_regret]


def when_section(words: Words, periods: "Periods | None", what: str = "") -> Section:
    if not (periods and periods.at):
        return Section("", [])
    return through_time(words, periods.at, [Line("lost", losses_of(periods))], what)


def periods_sheet(periods: "Periods | None") -> Sheet | None:
    return Sheet("period", periods.at, {"loss": losses_of(periods)}) if periods else None


def calendar_advice(
    words: Words, effects: "list[CalendarEffect] | None", own_gain: Estimate | None = None
) -> str | None:
    """Of the most valuable pattern. It is advised only where its whole interval is a saving.

    `own_gain` is what the user's decisions gain on one fixed rule. If they may gain as much, they may use the pattern.
    """
    if not effects:
        return None
    best = effects[0]
    pattern, saving = _PATTERNS[best.pattern], words.rate(best.value)
    share = f"{best.share:.0%} of what one fixed rule loses"
    if best.value.interval[0] > 0 and own_gain and own_gain.interval[1] >= best.value.interval[0]:
        return f"If you do not yet decide by the {pattern}, try it. That alone would remove {share}: {saving}."
    if best.value.interval[0] > 0:
        return f"Decide by the {pattern}. The calendar alone would remove {share}: {saving}."
    if best.value.estimate > 0:
        return f"Deciding by the {pattern} might remove {share}, but these rows do not prove it: {saving}."
    return f"The rows have a pattern by the {pattern}, but following it would have removed none of the loss."
