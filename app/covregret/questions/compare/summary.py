"""What a comparison says to people, and its tables."""

import math
from statistics import NormalDist
from typing import TYPE_CHECKING, Literal

from covregret.analysis.reporting.telling import NO_FORECAST, losses_of
from covregret.presentation.charts import BLUE, GREY, INK, MOST_BARS, ORANGE, Bar, Line, bar_chart
from covregret.presentation.estimate import Estimate
from covregret.presentation.parts import (
    figure_table,
    in_full,
    inputs_note,
    interval_note,
    key_figure,
    key_figures,
    share_of_objective,
    through_time,
    with_intervals,
)
from covregret.presentation.sheet import Sheet, estimate_columns
from covregret.presentation.summary import Section, Summary
from covregret.presentation.wording import Words, as_loss, named
from covregret.text import counted

if TYPE_CHECKING:
    from covregret.questions.compare.reply import Comparison, PolicyResult

Verdict = Literal["better", "lucky", "unclear", "worse"]
#: Every policy is in the table, and this many in the chart.
MOST_DRAWN = 3 * MOST_BARS
_NO_FORECAST = "(no forecast)"


def _ranked(reply: "Comparison") -> list["PolicyResult"]:
    def place(policy: "PolicyResult") -> tuple[bool, float]:
        return policy.name != reply.best, -policy.versus_best.estimate if policy.versus_best else math.inf

    return sorted(reply.policies, key=place)


def _verdict(gain: Estimate, tried: int, confidence: float) -> Verdict:
    """The best of several flatters itself, so its interval must hold at a level that allows for all (Bonferroni)."""
    low, high = gain.interval
    if low <= 0:
        return "worse" if high < 0 else "unclear"
    alone, among = (NormalDist().inv_cdf((1 - confidence) / (2 * count)) for count in (1, tried))
    return "better" if gain.estimate * -alone > (gain.estimate - low) * -among else "lucky"


def _headline(words: Words, best: "PolicyResult", tried: int, clear: bool, verdict: Verdict | None) -> str:
    """`clear` is whether no other could be the best. A lone policy is the best of nothing."""
    facts = [] if tried == 1 else [f"decides best of the {tried}" if clear else "did best on these rows"]
    if verdict and (gain := best.versus_no_forecast):
        against = {
            "better": f"beats having no forecast by {words.rate(gain)}",
            "lucky": f"may beat having no forecast only by luck, as the best of several: it was {words.lead(gain)}",
            "unclear": f"is not shown to beat having no forecast: it was {words.lead(gain)}",
            "worse": f"does worse than having no forecast, by {words.rate(as_loss(gain))}",
        }
        facts.append(against[verdict])
    joint = ", and " if verdict == "better" else ", but "
    return f"{named(best.name)} {joint.join(facts) or 'has no other policy to be compared with'}."


def _advice(words: Words, best: "PolicyResult", rivals: list[str], tried: int, verdict: Verdict | None) -> list[str]:
    name, gain = named(best.name), best.versus_no_forecast
    if verdict == "worse":
        which = name if tried == 1 else f"{name}, the best of these"
        return [f"Do not run {which}. Choosing by the average so far did better, and needs no forecast."]
    advice = []
    if verdict in ("unclear", "lucky"):
        advice.append(f"Do not pay for {name} on this evidence. Score it on more rows first.")
    elif verdict or (tried > 1 and not rivals):
        run = "Run" if verdict else "Of these, prefer"
        advice.append(f"{run} {name}, or one that does about as well." if rivals else f"{run} {name}.")
    if verdict == "better" and gain:
        advice.append(f"Pay less than about {words.money(gain.estimate)} {words.per_period} for it.")
    if rivals:
        others = named(rivals[0]) + (f" or {counted(len(rivals) - 1, 'other')}" if rivals[1:] else "")
        advice.append(f"These rows cannot tell {name} apart from {others}, so let price and effort decide.")
    if gain is None:
        advice.append("Whether it beats having no forecast is not known: that takes the problem and three rows.")
    return advice


def _ranking(reply: "Comparison", words: Words) -> Section:
    ranked, several = _ranked(reply), len(reply.policies) > 1
    against_hindsight = all(policy.objective_regret for policy in ranked)
    lines: list[tuple[float, list[str], Bar | None]] = []
    for policy in ranked:
        loss, behind = as_loss(policy.objective_regret or policy.regret), as_loss(policy.versus_best)
        cells = [policy.name, words.money(loss.estimate if loss else None), "", ""]
        if behind and policy.name != reply.best:
            cells[2:] = words.money(behind.estimate), words.span(behind)
        cells.append(("yes" if policy.in_best_set else "no") if policy.feasible else "infeasible")
        drawn = loss if against_hindsight else behind
        bar = Bar(policy.name, drawn, BLUE if policy.in_best_set else GREY) if drawn and policy.feasible else None
        lines.append((drawn.estimate if bar and drawn else math.inf, cells, bar))
    if plain := as_loss(reply.no_forecast):
        cells = [_NO_FORECAST, words.money(plain.estimate), "", "", ""]
        lines.append((plain.estimate, cells, Bar(_NO_FORECAST, plain, ORANGE) if against_hindsight else None))
    lines.sort(key=lambda line: line[0])
    table = [["policy", f"loss {words.per_period}", "behind the best", words.level, "could be best"]]
    table += [cells for _, cells, _ in lines]
    bars = [bar for place, (*_, bar) in enumerate(lines) if bar and (place < MOST_DRAWN or bar.colour == ORANGE)]
    title = with_intervals(words, "Loss" if against_hindsight else "Behind the best")
    chart = bar_chart(title, bars, "blue could be the best policy" if several else "")
    if not any(policy.objective_regret or policy.regret for policy in ranked):
        table = [[row[0], *row[2:]] for row in table]
    if not several and ranked[0].feasible:
        losses = {ranked[0].name: as_loss(ranked[0].objective_regret), _NO_FORECAST: plain}
        table = figure_table(words, "loss against hindsight", losses)
    alone = "Against having no forecast" if plain else "What the policy lost"
    return Section("How the policies rank" if several else alone, [table, chart])


def _when(reply: "Comparison", words: Words) -> Section:
    known = [(policy.name, policy.periods) for policy in _ranked(reply) if policy.feasible and policy.periods]
    if not known:
        return Section("", [])
    colours = (BLUE, GREY, INK)
    lines = [Line(name, losses_of(periods), colour) for (name, periods), colour in zip(known, colours, strict=False)]
    return through_time(words, known[0][1].at, lines, f"The worst {words.period}s are those of {named(known[0][0])}.")


def summary_of(reply: "Comparison") -> Summary:
    words = reply._words(reply.confidence, reply.interval_method)
    feasible = [policy for policy in _ranked(reply) if policy.feasible]
    headline, rider, figures, advice = "No policy keeps to the constraints.", "", [], []
    if feasible:
        best, tried = feasible[0], len(feasible)
        rivals = [policy.name for policy in feasible[1:] if policy.in_best_set]
        if loss := as_loss(best.objective_regret):
            linear = best.objective_regret == best.regret
            objective = best.mean_objective.estimate if linear else None
            share = share_of_objective(reply.sense, objective, loss.estimate)
            rider = f"Against hindsight it loses {in_full(words, loss, share)}."
            figures = key_figures(words, "Lost", loss, share)
        verdict = None
        if gain := best.versus_no_forecast:
            verdict = _verdict(gain, tried, reply.confidence)
            figures.insert(0, key_figure(words, f"Gain on no forecast, {words.per_period}", gain))
        headline = _headline(words, best, tried, not rivals, verdict)
        advice = _advice(words, best, rivals, tried, verdict)
    paired = "Losses are against hindsight, and are compared row by row: two can differ though their intervals overlap."
    return Summary(
        headline,
        rider=rider,
        figures=figures,
        advice=advice,
        findings=[_ranking(reply, words), _when(reply, words)],
        method=[
            NO_FORECAST if reply.no_forecast else None,
            f"{paired} {interval_note(reply.interval_method, reply.inputs)}",
        ],
        inputs=inputs_note(reply.inputs, reply.n, counted(reply.d, "column")),
        warnings=reply.warnings,
    )


def sheets_of(reply: "Comparison") -> dict[str, Sheet | None]:
    policies = reply.policies
    columns = {
        **estimate_columns("loss", [as_loss(each.objective_regret) for each in policies]),
        **estimate_columns("behind_best", [as_loss(each.versus_best) for each in policies]),
        **estimate_columns("gain_on_no_forecast", [each.versus_no_forecast for each in policies]),
        "could_be_best": [each.in_best_set for each in policies],
        "feasible": [each.feasible for each in policies],
    }
    known = {each.name: each.periods for each in policies if each.periods}
    losses = {name: losses_of(periods) for name, periods in known.items()}
    return {
        "policies": Sheet("policy", [each.name for each in policies], columns),
        "periods": Sheet("period", next(iter(known.values())).at, losses) if known else None,
    }
