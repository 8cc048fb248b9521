"""What a Report says to people, and its tables."""

from typing import TYPE_CHECKING

from covregret.analysis.reporting.telling import calendar_advice, periods_sheet, when_section
from covregret.presentation.charts import MOST_BARS, Bar, bar_chart
from covregret.presentation.estimate import Estimate
from covregret.presentation.parts import (
    Figures,
    figure_table,
    figures_chart,
    in_full,
    inputs_note,
    interval_note,
    key_figures,
    share_of_objective,
    top_of,
)
from covregret.presentation.sheet import Sheet, figures_sheet
from covregret.presentation.summary import Part, Section, Summary, TextTable
from covregret.presentation.wording import Words, as_loss, cleaned, named, negated, percent
from covregret.text import counted, shown

if TYPE_CHECKING:
    from covregret.analysis.reporting.report import Report

#: A decision in more variables than this is no longer a phrase.
MOST_NAMED = 3

_REAL_DECISIONS = ("solved", "closed_form", "best_logged")
_BASES = {
    "given": "The decision at the mean cost is the one that you gave.",
    "solved": "The decision at the mean cost was solved from your problem.",
    "closed_form": "The decision at the mean cost follows from your problem by a formula.",
    "affine": "The decision at the mean cost comes from a linear rule that fits the log.",
    "best_logged": "The decision at the mean cost is the best one in the log.",
    "unknown": "The decision at the mean cost is not known.",
}


def quoted_regret(report: "Report | None") -> Estimate | None:
    """In the whole objective, where that is known."""
    return (report.objective_regret or report.regret) if report else None


def _figures(report: "Report") -> Figures:
    losses = {"covariance": as_loss(report.covariance), "residual": as_loss(report.residual)}
    if report.objective_regret == report.regret:
        return losses | {"regret": as_loss(report.regret)}
    return losses | {"linear regret": as_loss(report.regret), "regret": as_loss(report.objective_regret)}


def _variables(report: "Report") -> list[str]:
    return report.variables or [column.name for column in report.contributions]


def _fixed_choice(report: "Report") -> tuple[str | None, Section]:
    """Advice, and a table if it is too long for a phrase. Only where one real decision serves every row."""
    decision, title = report.decision_at_mean, "The best fixed choice"
    if not decision or (report.inputs and report.inputs.rows_differ) or report.basis not in _REAL_DECISIONS:
        return None, Section(title, [])
    largest = max(map(abs, decision))
    used = [pair for pair in zip(_variables(report), decision, strict=True) if cleaned(pair[1], largest)]
    advice = (
        "Without a forecast, the choice that did best on these rows is {}. In the long run another may do as well."
        if report.inputs
        else "Without a forecast, the choice that does best on average is {}."
    )
    if len(used) <= MOST_NAMED:
        parts = [named(name) if amount == 1 else f"{named(name)} at {shown(amount)}" for name, amount in used]
        return advice.format(" and ".join(parts) or "to leave every variable at 0"), Section(title, [])
    top = {name for name, _ in sorted(used, key=lambda pair: -abs(pair[1]))[:MOST_BARS]}
    table = [["variable", "amount"], *([name, shown(amount)] for name, amount in used if name in top)]
    if others := len(used) - len(top):
        table.append([f"and {counted(others, 'smaller one')}", ""])
    return advice.format("the one below"), Section(title, [table])


def _forecast_advice(report: "Report", words: Words, loss: Estimate) -> str:
    if loss.interval[1] <= 0:
        return "Nothing here shows that a forecast would save anything."
    about = "" if loss.interval[0] == loss.interval[1] else "about "
    free = report.calendar and report.calendar[0].value.interval[0] > 0
    less = ", less what the calendar saves for nothing" if free else ""
    return (
        f"Pay less than {about}{words.money(loss.estimate)} {words.per_period} for any forecast: a perfect one "
        f"would save just that{less}. To learn which one is worth buying, use /forecast-value."
    )


def _sources(report: "Report") -> Section:
    total, columns = report.covariance.estimate, sorted(report.contributions, key=lambda each: -abs(each.covariance))
    if len(columns) < 2 or cleaned(total, columns[0].covariance) >= 0:
        return Section("", [])
    top, rest = sorted(columns[:MOST_BARS], key=lambda each: each.covariance), columns[MOST_BARS:]
    table = [["column", "share of the covariance", "mean"]]
    table += [[each.name, percent(cleaned(each.covariance / total, 1)), shown(each.mean)] for each in top]
    if rest:
        table.append([counted(len(rest), "other"), percent(sum(each.covariance for each in rest) / total), ""])
    bars = [Bar(each.name, 100 * each.covariance / total) for each in top]
    chart = bar_chart(top_of("Share by column", len(top), len(columns)), bars, "% of the covariance")
    return Section("Where the loss comes from", [table, chart])


def _objectives(report: "Report", words: Words) -> TextTable:
    """Where a problem was solved, so that a reversed or misread one is seen at a glance."""
    if report.basis not in ("solved", "closed_form") or report.objective_at_mean is None:
        return []
    return [
        [f"objective, {'minimised' if report.sense == 'min' else 'maximised'}", words.per_period],
        ["acting on the mean", words.money(report.objective_at_mean)],
        ["in hindsight", words.money(report.objective_in_hindsight)],
    ]


def _method(report: "Report", words: Words) -> list[Part | None]:
    figures = _figures(report)
    parts = "The covariance and the residual add up to it"
    if report.objective_regret != report.regret:
        parts = "The covariance and the residual add up to its linear part, without the quadratic term"
    return [
        f"The regret is what acting on the mean loses against hindsight. {parts}; a negative figure is a gain.",
        figure_table(words, "loss", figures),
        figures_chart(words, "The loss and its parts", figures, "regret"),
        _objectives(report, words),
        f"{_BASES[report.basis]} {interval_note(report.interval_method, report.inputs)}",
    ]


def summary_of(report: "Report") -> Summary:
    words = report._words(report.confidence, report.interval_method)
    inputs = inputs_note(report.inputs, report.n, counted(report.d, "column"), report.interval_method)
    if not (loss := as_loss(quoted_regret(report))):
        headline = "This log does not show what uncertainty costs; the warnings say why."
        return Summary(headline, method=_method(report, words), inputs=inputs, warnings=report.warnings)
    linear = report.objective_regret == report.regret
    quadratic = report.objective_regret is not None and not linear
    share = share_of_objective(report.sense, report.objective_at_mean, loss.estimate) if linear else None
    choice, choice_table = _fixed_choice(report)
    unknown = "costs" if report.sense == "min" else "values"
    headline = f"Not knowing the {unknown} in advance costs {in_full(words, loss, share)}."
    forecast = _forecast_advice(report, words, loss)
    return Summary(
        headline,
        rider="" if report.objective_regret else "That leaves out any quadratic term.",
        figures=key_figures(words, "Lost", loss, share),
        advice=[
            calendar_advice(words, report.calendar),
            choice,
            forecast if report.objective_regret else "Add the problem, to count the whole loss.",
        ],
        findings=[choice_table, _sources(report), when_section(words, report.periods)],
        method=_method(report, words),
        inputs=inputs,
        # That note says to quote the regret in c'z, which under a quadratic term is not the loss.
        warnings=[each for each in report.warnings if not (quadratic and each.code == "residual_is_large")],
    )


def sheets_of(report: "Report") -> dict[str, Sheet | None]:
    columns, variables = report.contributions, _variables(report)
    items = {
        "mean": [each.mean for each in columns],
        "covariance_loss": [negated(each.covariance) for each in columns],
        "residual_loss": [negated(each.residual) for each in columns],
    }
    decisions = at_mean = None
    if report.decisions:
        labels = report.inputs.labels if report.inputs else None
        by_variable = dict(zip(variables, zip(*report.decisions, strict=True), strict=True))
        decisions = Sheet("period", labels or range(len(report.decisions)), by_variable)
    if report.decision_at_mean:
        at_mean = Sheet("variable", variables, {"decision_at_mean": report.decision_at_mean})
    return {
        "items": Sheet("item", [each.name for each in columns], items),
        "periods": periods_sheet(report.periods),
        "decisions": decisions,
        "decision_at_mean": at_mean,
        "figures": figures_sheet("loss", _figures(report)),
    }
