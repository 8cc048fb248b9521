"""What the value of forecasts says to people, and its tables."""

from functools import partial
from typing import TYPE_CHECKING

from covregret.analysis.reporting.telling import calendar_advice, periods_sheet, when_section
from covregret.presentation.charts import BLUE, GREY, MOST_BARS, Bar, Chart, bar_chart, number_axis
from covregret.presentation.parts import (
    figure_table,
    in_full,
    inputs_note,
    interval_note,
    key_figures,
    share_of_objective,
    top_of,
    with_intervals,
)
from covregret.presentation.sheet import Sheet, estimate_columns, figures_sheet
from covregret.presentation.summary import Part, Section, Summary
from covregret.presentation.wording import ROUND_OFF, Words, named
from covregret.text import counted, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from covregret.questions.forecast_value.reply import ForecastValue, GroupValue

#: The advice quotes the point of the curve that is nearest to this R².
MIDDLING = 0.5

_CURVE_ASSUMES = (
    "R² is the share of the costs' variation that a forecast explains. The curve assumes a forecast that is as good "
    "at the differences between costs as at their level. One that gets only the level right may be worth nothing, so "
    "score a vendor's past forecasts before you buy."
)


def _ranked(reply: "ForecastValue") -> list["GroupValue"]:
    return sorted(reply.groups, key=lambda group: -group.value.estimate)


def _is_proven(reply: "ForecastValue", group: "GroupValue") -> bool:
    return group.value.interval[0] > ROUND_OFF * abs(reply.perfect.estimate)


def _group_advice(reply: "ForecastValue", words: Words) -> str | None:
    ranked = _ranked(reply)
    if not (proven := [group for group in ranked if _is_proven(reply, group)]):
        return "Buy no forecast of one of these alone: none is shown to be worth anything." if ranked else None
    best = proven[0]
    worth = f"Knowing {named(best.name)} alone is worth {words.rate(best.value)}"
    close = [each for each in ranked if each is not best and each.value.interval[1] >= best.value.interval[0]]
    if not close:
        return f"Forecast {named(best.name)} first. {worth}, so pay less than that."
    others = named(close[0].name) + (f" or {counted(len(close) - 1, 'other')}" if close[1:] else "")
    return f"{worth}, so pay less than that to forecast it. Knowing {others} may be worth as much."


def _quality_advice(reply: "ForecastValue", words: Words) -> str | None:
    if not reply.curve or reply.perfect.interval[1] <= 0:
        return None
    point = min(reply.curve, key=lambda each: abs(each.r_squared - MIDDLING))
    return f"A forecast of all of them with an R² of {shown(point.r_squared)} would gain {words.rate(point.value)}."


def _groups(reply: "ForecastValue", words: Words) -> Section:
    top = _ranked(reply)[: 2 * MOST_BARS]
    bars = [Bar(group.name, group.value, BLUE if _is_proven(reply, group) else GREY) for group in top]
    title = top_of(with_intervals(words, "Worth"), len(top), len(reply.groups))
    unproven = "grey is not shown to be worth anything" if any(bar.colour == GREY for bar in bars) else ""
    notes = ["Each is valued alone, so the values need not add up."]
    if unshown := len(reply.groups) - len(top):
        notes.append(f"{counted(unshown, 'less valuable one')} not shown.")
    if reply.groups_left_out:
        notes.append(f"Left out, as less promising: {counted(reply.groups_left_out, 'column')} of {reply.d:,}.")
    table = figure_table(words, "knowing only", {group.name: group.value for group in top})
    return Section("What each is worth", [table, bar_chart(title, bars, unproven), " ".join(notes)] if top else [])


def _draw_curve(reply: "ForecastValue", axis_label: str, axes: "Axes") -> None:
    points = sorted(({1.0: reply.perfect} | {each.r_squared: each.value for each in reply.curve}).items())
    shares, values = [share for share, _ in points], [value for _, value in points]
    lows, highs = zip(*(value.interval for value in values), strict=True)
    axes.fill_between(shares, lows, highs, color=BLUE, alpha=0.15, linewidth=0)
    axes.plot(shares, [value.estimate for value in values], "o-", color=BLUE, markersize=4)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="R² of the forecast; 1 is perfect", xlim=(0, 1.03))
    number_axis(axes.yaxis, axis_label)


def _curve(reply: "ForecastValue", words: Words) -> Section:
    points = sorted(reply.curve, key=lambda each: each.r_squared)
    figures = {f"R² {shown(each.r_squared)}": each.value for each in points} | {"perfect": reply.perfect}
    chart = Chart(with_intervals(words, "Gain"), 2.5, partial(_draw_curve, reply, ""))
    parts: list[Part | None] = [figure_table(words, "forecast", figures), chart, _CURVE_ASSUMES]
    return Section("What a forecast of a given quality is worth", parts if points else [])


def summary_of(reply: "ForecastValue") -> Summary:
    words = reply._words(reply.confidence, reply.interval_method)
    share = share_of_objective(reply.sense, reply.objective_at_mean, reply.perfect.estimate)
    learnt = " A value is what a linear rule gained on rows that it never saw, and is negative where it lost."
    return Summary(
        f"Knowing every {'cost' if reply.sense == 'min' else 'value'} in advance is worth "
        f"{in_full(words, reply.perfect, share)}.",
        figures=key_figures(words, "Worth", reply.perfect, share),
        advice=[_group_advice(reply, words), calendar_advice(words, reply.calendar), _quality_advice(reply, words)],
        findings=[
            _groups(reply, words),
            _curve(reply, words),
            when_section(words, reply.periods, "These are the losses of acting on the mean."),
        ],
        method=[
            f"Every figure is a gain on acting on the mean.{learnt if reply.inputs else ''} "
            + interval_note(reply.interval_method, reply.inputs)
        ],
        inputs=inputs_note(reply.inputs, reply.n, counted(reply.d, "column"), reply.interval_method),
        warnings=reply.warnings,
    )


def sheets_of(reply: "ForecastValue") -> dict[str, Sheet | None]:
    groups, curve = reply.groups, reply.curve
    return {
        "items": Sheet("item", [each.name for each in groups], estimate_columns("value", [g.value for g in groups])),
        "curve": Sheet("r_squared", [p.r_squared for p in curve], estimate_columns("value", [p.value for p in curve])),
        "periods": periods_sheet(reply.periods),
        "figures": figures_sheet("value", {"perfect": reply.perfect}),
    }
