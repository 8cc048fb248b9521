"""A reply in a few lines that a planner can read, for a terminal, a notebook and the page."""

import math
import textwrap
from dataclasses import dataclass, field
from functools import singledispatch
from html import escape

from covregret.contract.monitors import Monitor, MonitorList, MonitorRows
from covregret.contract.replies import (
    Bounds,
    Comparison,
    DemandReport,
    Estimate,
    Inspection,
    Reply,
    Report,
    Rolling,
    SaaReply,
)
from covregret.model import Notice
from covregret.text import counted, printable

MOST_COLUMNS = 5

#: The first row is the header.
Rows = list[list[str]]


@dataclass(frozen=True)
class Summary:
    headline: str
    tables: list[Rows] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def text(self) -> str:
        blocks = [textwrap.fill(printable(self.headline), 100)]
        for table in self.tables:
            cells = [[printable(cell) for cell in row] for row in table]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
            blocks.append("\n".join("  ".join(line).rstrip() for line in lines))
        notes = (textwrap.fill(printable(f"! {note.message}"), 100, subsequent_indent="  ") for note in self.warnings)
        return "\n\n".join(filter(None, [*blocks, "\n".join(notes)]))

    def html(self) -> str:
        def line(row: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

        parts = [f'<p class="headline">{escape(self.headline)}</p>']
        parts += [f'<p class="warning">{escape(note.message)}</p>' for note in self.warnings]
        parts += [
            f"<table>{line(head, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"
            for head, *rows in self.tables
        ]
        return "".join(parts)


def shown(value: float | None) -> str:
    """To four digits, with no exponent in the range that money has."""
    if value is None:
        return "unknown"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.4g}"
    text = f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def span(figure: Estimate | None) -> str:
    if figure is None:
        return ""
    return "exact" if figure.interval[0] == figure.interval[1] else " to ".join(map(shown, figure.interval))


def level(confidence: float) -> str:
    return f"{100 * confidence:g}% interval"


def loss(figure: Estimate, confidence: float) -> str:
    """A loss as a positive amount, for a sentence."""
    low, high = figure.interval
    return f"{shown(-figure.estimate)} per period" + (
        "" if low == high else f" ({level(confidence)} {shown(-high)} to {shown(-low)})"
    )


def figure_rows(figures: dict[str, Estimate | None], confidence: float) -> Rows:
    rows = [[name, shown(figure.estimate), span(figure)] for name, figure in figures.items() if figure]
    return [["a loss is negative", "per period", level(confidence)], *rows]


def quoted_regret(report: Report | None) -> Estimate | None:
    """In the whole objective, where that is known."""
    return (report.objective_regret or report.regret) if report else None


def report_figures(report: Report) -> dict[str, Estimate | None]:
    whole = report.objective_regret if report.objective_regret != report.regret else None
    return {
        "covariance": report.covariance,
        "residual": report.residual,
        "regret": report.regret,
        "objective regret": whole,
    }


def demand_figures(report: DemandReport) -> dict[str, Estimate | None]:
    return {
        "ordering the mean": report.regret,
        "best fixed order": report.best_order_regret,
        "your orders": report.orders_regret,
    }


@singledispatch
def summarise(reply: Reply) -> Summary:
    raise NotImplementedError


@summarise.register
def _report(report: Report) -> Summary:
    if figure := quoted_regret(report):
        unknown = "costs" if report.sense == "min" else "values"
        headline = f"Not knowing the {unknown} in advance costs {loss(figure, report.confidence)}."
        if report.objective_regret != report.regret:
            headline += (
                " That counts the quadratic term."
                if report.objective_regret
                else " That leaves out any quadratic term."
            )
    else:
        headline = "This log does not show what uncertainty costs; the warnings say why."
    largest = sorted(report.contributions, key=lambda column: column.covariance)[:MOST_COLUMNS]
    columns = [["most worth forecasting", "covariance", "mean"]]
    columns += [[column.name, shown(column.covariance), shown(column.mean)] for column in largest]
    tables = [figure_rows(report_figures(report), report.confidence), *([columns] if figure else [])]
    return Summary(headline, tables, report.warnings)


@summarise.register
def _saa(reply: SaaReply) -> Summary:
    report, seconds = _report(reply.report), reply.seconds
    methods = [
        ["method", "regret", "seconds"],
        [f"SAA ({reply.solver})", shown(reply.saa.estimate), f"{seconds.saa:.3g}"],
        ["covregret", shown(reply.report.regret.estimate if reply.report.regret else None), f"{seconds.estimator:.3g}"],
    ]
    return Summary(report.headline, [methods, *report.tables], reply.warnings)


@summarise.register
def _comparison(reply: Comparison) -> Summary:
    rivals = [policy.name for policy in reply.policies if policy.in_best_set and policy.name != reply.best]
    headline = "No policy keeps to the constraints."
    if best := next((policy for policy in reply.policies if policy.name == reply.best), None):
        headline = f"“{best.name}” decides best"
        headline += (
            f", and loses {loss(best.objective_regret, reply.confidence)} against hindsight."
            if best.objective_regret
            else "."
        )
        if rivals:
            headline += f" These rows cannot tell it apart from {counted(len(rivals), 'other')}."
    rows = [["policy", "regret", "against the best", level(reply.confidence), "could be best"]]
    for policy in sorted(
        reply.policies, key=lambda policy: -policy.versus_best.estimate if policy.versus_best else math.inf
    ):
        regret, versus = policy.objective_regret or policy.regret, policy.versus_best
        verdict = "yes" if policy.in_best_set else "no" if policy.feasible else "infeasible"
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
    if reply.act_on_mean and (plain := reply.act_on_mean.objective_regret):
        rows.append(["(acting on the mean)", shown(plain.estimate), "", "", ""])
    return Summary(headline, [rows], reply.warnings)


@summarise.register
def _rolling(reply: Rolling) -> Summary:
    headline = "No window shows what uncertainty costs; the warnings say why."
    if reply.predicted is not None:
        headline = (
            f"Over {counted(len(reply.windows), 'window')} the predicted loss was {shown(-reply.predicted)} per period."
        )
    if reply.realized:
        headline += f" The rows that followed lost {loss(reply.realized, reply.confidence)}."
    rows = [[str(window.at), shown(window.regret), shown(window.realized)] for window in reply.windows[-MOST_COLUMNS:]]
    return Summary(headline, [[["latest rows", "predicted", "realised"], *rows]], reply.warnings)


@summarise.register
def _demand(report: DemandReport) -> Summary:
    headline = (
        f"Not knowing demand costs {loss(report.best_order_regret, report.confidence)}, even with the best fixed order."
    )
    if report.orders_regret:
        headline += f" Your orders lost {shown(-report.orders_regret.estimate)}."
    items = sorted(
        zip(report.contributions, report.best_order, strict=True), key=lambda pair: pair[0].best_order_regret
    )
    rows = [
        [item.name, shown(item.best_order_regret), shown(item.mean), shown(order)]
        for item, order in items[:MOST_COLUMNS]
    ]
    table = [["costliest items", "regret", "mean demand", "best order"], *rows]
    return Summary(headline, [figure_rows(demand_figures(report), report.confidence), table], report.warnings)


@summarise.register
def _bounds(reply: Bounds) -> Summary:
    rows = [
        [name, f"{value:,}" if isinstance(value, int) else shown(value)] for name, value in reply if name != "warnings"
    ]
    headline = "No bound on the loss follows from these constants."
    if reply.objective_regret is not None:
        headline = f"Uncertainty costs at most {shown(reply.objective_regret)} per period."
    return Summary(headline, [[["bound", "value"], *rows]], reply.warnings)


@summarise.register
def _inspection(reply: Inspection) -> Summary:
    headline = f"{counted(reply.n, 'row')} and {counted(reply.d, 'column')}"
    headline += "" if reply.first is None else f", from {reply.first} to {reply.last}"
    headline += f", with {counted(reply.missing, 'missing cell')}" if reply.missing else ""
    details = ", ".join(
        f"{name.replace('_', ' ')} {value!r}" for name, value in reply.read_as if value and name != "format"
    )
    headline += f". Read as {reply.read_as.format.upper()}" + (f" ({details})." if details else ".")
    rows = [[name, shown(mean)] for name, mean in zip(reply.columns[:12], reply.means, strict=False)]
    return Summary(headline, [[["column", "mean"], *rows]], reply.warnings)


@summarise.register
def _monitor(reply: Monitor) -> Summary:
    headline = f"“{reply.name}” has {counted(reply.rows, 'row')}."
    if taken := reply.taken_objective_regret or reply.taken_regret:
        headline += f" The decisions taken lost {loss(taken, reply.confidence)}."
    if reply.alarm.active:
        headline += (
            f" ALARM since row {reply.alarm.since_row:,}: the loss rose above the limit of {shown(reply.limit)}."
        )
    elif reply.limit is not None:
        headline += f" The limit is {shown(reply.limit)}, and the alarm is off."
    figures = {"taken": taken, "taken, latest rows": reply.window_taken_objective_regret}
    figures |= {
        "acting on the mean": quoted_regret(reply.overall),
        "on the mean, latest rows": quoted_regret(reply.window),
    }
    return Summary(headline, [figure_rows(figures, reply.confidence)] if any(figures.values()) else [], reply.warnings)


@summarise.register
def _monitor_list(reply: MonitorList) -> Summary:
    rows = [
        [each.name, f"{each.rows:,}", shown(each.taken_regret), "on" if each.alarm.active else "off"]
        for each in reply.monitors
    ]
    return Summary(f"{counted(len(rows), 'monitor')}.", [[["monitor", "rows", "taken regret", "alarm"], *rows]])


@summarise.register
def _monitor_rows(reply: MonitorRows) -> Summary:
    return Summary(
        f"{counted(len(reply.costs), 'row')} of the {reply.rows:,} in “{reply.name}”, from {reply.offset:,}."
    )
