"""The sentences, tables and charts that several summaries share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from covregret.presentation.charts import BLUE, GREY, MOST_BARS, Bar, Chart, Line, bar_chart, running_totals
from covregret.presentation.estimate import Estimate
from covregret.presentation.inputs import Inputs
from covregret.presentation.summary import KeyFigure, Part, Section, TextTable
from covregret.presentation.wording import Words, cleaned, percent
from covregret.text import counted

#: The worst periods that are listed.
MOST_PERIODS = 5
SPEND = "the spend"

Figures = Mapping[str, Estimate | None]

_INTERVALS = {
    "iid": "The intervals take the {rows} as independent.",
    "serial": "The intervals allow for correlation from row to row.",
    "clt": "The intervals are the plain normal ones.",
    "replicates": "The intervals come from repeating the draws.",
    "exact": "Nothing was sampled, so the figures are exact.",
}


class Share(NamedTuple):
    """A loss as a share of something, such as "the spend"."""

    value: float
    of: str


def share_of_objective(sense: str, objective: float | None, loss: float) -> Share | None:
    """`objective` is the mean of what was spent or earned. A share means nothing where a sign changes."""
    if objective is None or loss < 0:
        return None
    spent = objective if sense == "min" else -objective
    if spent < 0:
        return Share(loss / (loss - spent), "what hindsight would earn")
    return Share(loss / spent, SPEND) if sense == "min" and spent > loss else None


def in_full(words: Words, figure: Estimate, share: Share | None = None) -> str:
    """Per period, in total and as a share, to end a sentence."""
    total = f": {words.money(figure.estimate * words.rows)} over {words.periods(words.rows)}" if words.rows else ""
    return words.rate(figure) + total + (f", or {percent(share.value)} of {share.of}" if share else "")


def key_figure(words: Words, label: str, figure: Estimate) -> KeyFigure:
    low, high = figure.interval
    detail = words.span(figure) if low == high else f"{words.level} {words.span(figure)}"
    return KeyFigure(words.money(figure.estimate), label, detail)


def key_figures(words: Words, verb: str, figure: Estimate, share: Share | None = None) -> list[KeyFigure]:
    figures = [key_figure(words, f"{verb} {words.per_period}", figure)]
    if words.rows:
        total = words.money(figure.estimate * words.rows)
        figures.append(KeyFigure(total, f"{verb} in all", f"over {words.periods(words.rows)}"))
    return figures + ([KeyFigure(percent(share.value), "As a share", f"of {share.of}")] if share else [])


def figure_table(words: Words, heading: str, figures: Figures) -> TextTable:
    known = {name: figure for name, figure in figures.items() if figure}
    largest = max((abs(figure.estimate) for figure in known.values()), default=0)
    table = [[heading, words.per_period, words.level]]
    for name, figure in known.items():
        is_zero = not any(cleaned(end, largest) for end in figure.interval)
        table.append([name, words.money(cleaned(figure.estimate, largest)), "" if is_zero else words.span(figure)])
    return [row[:2] if words.exact else row for row in table] if known else []


def with_intervals(words: Words, what: str) -> str:
    return words.axis(f"{what} {words.per_period}") + ("" if words.exact else f", with {words.level}s")


def figures_chart(words: Words, title: str, figures: Figures, *highlighted: str) -> Chart | None:
    bars = [Bar(name, figure, BLUE if name in highlighted else GREY) for name, figure in figures.items() if figure]
    return bar_chart(with_intervals(words, title), bars, "")


def top_of(title: str, shown: int, count: int) -> str:
    return f"{title}: the largest {shown} of {count:,}" if shown < count else title


def breakdown(
    words: Words, heading: str, amount: str, losses: Mapping[str, float], title: str, most: int = MOST_BARS
) -> list[Part | None]:
    """A table of the largest parts of a loss, whose lines sum to it, and their chart."""
    total, largest = sum(losses.values()), max(map(abs, losses.values()))
    ranked = sorted(losses.items(), key=lambda pair: -abs(pair[1]))
    lines = top = sorted(ranked[:most], key=lambda pair: -pair[1])
    if rest := ranked[most:]:
        lines = [*top, (counted(len(rest), "other"), sum(loss for _, loss in rest))]
    table = [[heading, amount, "share"]]
    for name, loss in lines:
        share = percent(cleaned(loss, largest) / total) if cleaned(total, largest) > 0 else ""
        table.append([name, words.money(cleaned(loss, largest)), share])
    bars = [Bar(name, loss) for name, loss in top]
    return [table, bar_chart(top_of(title, len(top), len(losses)), bars, words.axis(amount))]


def through_time(
    words: Words, at: Sequence[object], lines: Sequence[Line], what: str = "", title: str = "When the loss arose"
) -> Section:
    """The worst periods of the first of `lines`, and the running total of each."""
    losses = np.nan_to_num(np.array(lines[0].values, dtype=float))
    worst = [row for row in np.argsort(-losses, kind="stable")[:MOST_PERIODS] if losses[row] > 0]
    if not worst:
        return Section(title, [])
    # Where some periods gain, a share of the net loss could pass 100%.
    total = losses[losses > 0].sum()
    table = [[f"worst {words.period}s", "lost", "share"]]
    table += [[str(at[row]), words.money(losses[row]), percent(losses[row] / total)] for row in worst]
    if list(at) == list(range(len(at))):
        what = f"{what} The first row is number 0.".strip()
    return Section(title, [what, table, running_totals("The loss so far", at, lines, words.axis("lost"))])


def interval_note(interval_method: str, inputs: Inputs | None) -> str:
    return _INTERVALS[interval_method].format(rows="rows" if inputs else "draws")


def inputs_note(inputs: Inputs | None, n: int | None, columns: str, interval_method: str = "") -> str:
    """`columns` is such as "3 items"."""
    if inputs is None:
        if n is None:
            return f"A distribution of {columns}."
        if interval_method == "exact":
            return f"A distribution of {columns}, with all {counted(n, 'scenario')} solved."
        return f"A sample of {counted(n, 'scenario')} of {columns}. Another sample gives slightly other figures."
    dates = "" if inputs.first is None else f", from {inputs.first} to {inputs.last}"
    rows = counted(inputs.rows, inputs.period or "row")
    currency = f" Amounts are in {inputs.currency}, as the costs show." if inputs.currency else ""
    return f"{rows}{f' of {columns}' if columns else ''}{dates}.{currency}"
