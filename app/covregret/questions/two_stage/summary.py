"""What a reply in two stages says to people, and its tables."""

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from covregret.analysis.reporting.telling import periods_sheet, when_section
from covregret.presentation.charts import BLUE, GREY, MOST_BARS, ORANGE, Bar, Chart, bar_chart, number_axis
from covregret.presentation.estimate import Estimate
from covregret.presentation.labels import short_labels
from covregret.presentation.parts import (
    figure_table,
    in_full,
    inputs_note,
    interval_note,
    key_figure,
    share_of_objective,
    with_intervals,
)
from covregret.presentation.sheet import Sheet, figures_sheet
from covregret.presentation.summary import Section, Summary
from covregret.presentation.wording import Words, as_loss, cleaned, negated, told_apart
from covregret.text import counted, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from covregret.questions.two_stage.reply import TwoStageReport

_HINDSIGHT, _BEST, _MEAN = "with hindsight", "best plan", "plan for the average"
#: A smaller share of the loss is lost in the four digits that a summary shows.
UNSEEN_SHARE = 1e-4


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
    axes.set(ylim=(len(figures) - 0.7, -0.5))
    axes.margins(x=0.2)
    number_axis(axes.xaxis, axis_label)


def _draw_plans(names: list[str], plans: dict[str, dict[str, float]], axes: "Axes") -> None:
    height = 0.76 / len(plans)
    for at, ((label, plan), colour) in enumerate(zip(plans.items(), (BLUE, GREY), strict=False)):
        places = np.arange(len(names)) + (at - (len(plans) - 1) / 2) * height
        axes.barh(places, [plan[name] for name in names], height, color=colour, label=label)
    axes.set_yticks(range(len(names)), short_labels(names))
    axes.set_ylim(len(names) - 0.4, -0.6)
    number_axis(axes.xaxis, "")
    axes.figure.legend(ncols=2, loc="outside lower center")


def _plans(reply: "TwoStageReport") -> dict[str, dict[str, float]]:
    return {_BEST: reply.best_plan} | ({} if reply.mean_plan is None else {_MEAN: reply.mean_plan})


def _objectives(reply: "TwoStageReport") -> dict[str, Estimate]:
    figures = reply.objectives
    three = {_HINDSIGHT: figures.hindsight, _BEST: figures.best_plan, _MEAN: figures.mean_plan}
    return {name: figure for name, figure in three.items() if figure}


def _headline(reply: "TwoStageReport", words: Words) -> str:
    if reply.regret is None:
        return (
            "Planning on the average gives no plan that meets every outcome, and the best plan loses "
            f"{in_full(words, reply.evpi)} against hindsight."
        )
    if not reply.regret.estimate:
        return "Planning on the average loses nothing on these outcomes."
    loss, spent = as_loss(reply.regret), reply.objectives.mean_plan
    share = share_of_objective(reply.sense, spent.estimate if spent else None, loss.estimate)
    return f"Planning on the average loses {in_full(words, loss, share)}."


def _plan_advice(reply: "TwoStageReport", words: Words) -> str:
    if any(warning.code == "plan_failed_other_rows" for warning in reply.warnings):
        return (
            "Do not adopt the best plan yet: a plan chosen in this way failed outcomes that it had not seen. Add a "
            "way to react to any outcome, such as buying at a penalty, and ask again."
        )
    if reply.vss is None:
        return "Adopt the best plan, which meets every one of these outcomes."
    if not reply.vss.estimate:
        return "Keep the plan for the average: no other does better on these outcomes."
    gain = f"{words.money(reply.vss.estimate)} of that loss {words.per_period} (VSS)"
    if reply.vss.interval[0] > 0:
        return f"Adopt the best plan. It recovers {gain}."
    return f"The best plan may recover {gain}, but these outcomes are too few to be sure of any gain."


def _plans_section(reply: "TwoStageReport") -> Section:
    """The variables in which the plans differ most, in the problem's order."""
    plans, best, mean = _plans(reply), reply.best_plan, reply.mean_plan or {}
    chosen = set(sorted(best, key=lambda name: (-abs(best[name] - mean.get(name, 0)), -abs(best[name])))[:MOST_BARS])
    names, largest = [name for name in best if name in chosen], max(map(abs, best.values()), default=0)
    table = [["decide now", *plans]]
    table += [[name, *told_apart(*(cleaned(plan[name], largest) for plan in plans.values()))] for name in names]
    title = "The plans side by side" if mean else "The best plan"
    if others := len(best) - len(names):
        table.append([f"and {counted(others, 'other')}", *[""] * len(plans)])
        title += f": {len(names)} of {len(best):,} decisions"
    return Section("The plan", [table, Chart(title, 0.9 + 0.42 * len(names), partial(_draw_plans, names, plans))])


def _sources(reply: "TwoStageReport", words: Words) -> Section:
    """The largest contributions, with a last line that makes them sum to the loss."""
    title = "Where the loss comes from"
    if not (reply.regret and reply.regret.estimate) or len(reply.contributions) < 2:
        return Section(title, [])
    if reply.covariance is None:
        return Section(title, ["The loss cannot be split by column, as whole-number variables leave no shadow prices."])
    shares = [(each.name, -each.covariance) for each in reply.contributions if each.covariance]
    shares = sorted(shares, key=lambda share: -abs(share[1]))[:MOST_BARS]
    rest = -reply.regret.estimate - sum(share for _, share in shares)
    if abs(rest) > UNSEEN_SHARE * abs(reply.regret.estimate):
        shares.append(("all else", rest))
    table = [["outcome", f"loss {words.per_period}"], *([name, words.money(share)] for name, share in shares)]
    chart = bar_chart("Loss by outcome", [Bar(*share) for share in shares], words.per_period)
    return Section(title, [table, chart])


def _gains(reply: "TwoStageReport") -> dict[str, Estimate | None]:
    return {"a better plan (VSS)": reply.vss, "a perfect forecast (EVPI)": reply.evpi}


def summary_of(reply: "TwoStageReport") -> Summary:
    words = reply._words(reply.confidence, reply.interval_method)
    objective, objectives = "mean cost" if reply.sense == "min" else "mean gain", _objectives(reply)
    gaps = {"EVPI": reply.evpi} | ({"VSS": reply.vss} if reply.vss else {})
    figures = {
        f"Lost {words.per_period}": as_loss(reply.regret),
        "A better plan recovers (VSS)": reply.vss,
        "A perfect forecast adds (EVPI)": reply.evpi,
    }
    forecast = (
        f"Pay less than {'' if words.exact else 'about '}{words.money(reply.evpi.estimate)} {words.per_period} for "
        "any forecast: a perfect one would gain just that on the best plan (EVPI)."
    )
    drawn = reply.inputs is None and not words.exact
    draw = partial(_draw_objectives, objectives, gaps, with_intervals(words, objective))
    return Summary(
        _headline(reply, words),
        rider=f"That is estimated from a sample of {counted(reply.n, 'outcome')}." if drawn else "",
        figures=[key_figure(words, label, figure) for label, figure in figures.items() if figure],
        advice=[_plan_advice(reply, words), forecast if reply.evpi.estimate else None],
        findings=[
            _plans_section(reply),
            _sources(reply, words),
            when_section(words, reply.periods, "These are the losses of the plan for the average."),
        ],
        method=[
            figure_table(words, objective, objectives),
            Chart(f"The {objective} of each way to decide", 2.6, draw),
            figure_table(words, "what it is worth", _gains(reply)),
            interval_note(reply.interval_method, reply.inputs),
        ],
        inputs=inputs_note(reply.inputs, reply.n, counted(len(reply.contributions), "column"), reply.interval_method),
        warnings=reply.warnings,
    )


def sheets_of(reply: "TwoStageReport") -> dict[str, Sheet | None]:
    plans = {"best_plan": reply.best_plan} | ({"mean_plan": reply.mean_plan} if reply.mean_plan else {})
    names, columns = list(reply.best_plan), reply.contributions
    items = {"mean": [each.mean for each in columns], "covariance_loss": [negated(each.covariance) for each in columns]}
    return {
        "plans": Sheet("variable", names, {label: [plan[name] for name in names] for label, plan in plans.items()}),
        "items": Sheet("item", [each.name for each in columns], items),
        "periods": periods_sheet(reply.periods),
        "figures": figures_sheet("amount", {"loss": as_loss(reply.regret)} | _gains(reply) | _objectives(reply)),
    }
