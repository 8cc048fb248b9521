"""What people read: its order, its sign, its numbers, and advice that goes no further than the intervals."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covregret
from covregret import questions
from covregret.presentation.labels import short_labels
from covregret.presentation.plain_text import plain_text
from covregret.presentation.remedies import FUNCTIONS
from covregret.presentation.reply import html

PICK = {"kind": "sourcing", "demand": 1}
EXPONENT = re.compile(r"\de[-+]?\d")
LANE = "Rotterdam Maasvlakte container terminal to customer site {} by refrigerated truck on weekdays"


def said(reply):
    return " ".join(str(reply).split())


def words_of(markup):
    return re.sub(r"<style.*?</style>|<[^>]*>", " ", markup, flags=re.DOTALL)


def figure(estimate, low, high):
    return covregret.Estimate(estimate=estimate, std_error=(high - low) / 4, interval=(low, high))


@pytest.fixture
def costs(random):
    days = pd.date_range("2024-01-01", periods=120)
    return pd.DataFrame(random.normal(100, 10, (120, 3)), days, ["rail", "road", "barge"]) + np.array([0, 6, 9])


def test_the_answer_comes_first_and_the_inputs_last_and_a_loss_is_positive(costs):
    reply = covregret.from_problem(PICK, costs, return_periods=True)
    lost = costs.rail - costs.min(axis=1)
    text = said(reply)
    order = [
        f"costs {lost.mean():.4g} per day",
        f"{lost.sum():.4g} over 120 days, or {lost.sum() / costs.rail.sum():.1%} of the spend.",
        "WHAT TO DO",
        "“rail”",
        "WHERE THE LOSS COMES FROM",
        f"{lost.idxmax():%Y-%m-%d} {lost.max():.4g}",
        f"regret {lost.mean():.4g}",
        "from 2024-01-01 to 2024-04-29",
    ]
    places = [text.index(part) for part in order]
    assert places == sorted(places)
    assert f"-{lost.mean():.4g}" not in text and "worth forecasting" not in text


def test_only_a_doubt_looks_like_a_warning(costs):
    reply = covregret.from_problem(PICK, costs[:20])
    codes = {warning.code: warning.message for warning in reply.warnings}
    shown = re.findall(r'class="warning">([^<]*)', reply._repr_html_())
    assert codes["few_rows"] in shown
    assert codes["residual_is_large"] not in shown and codes["residual_is_large"] in reply._repr_html_()


@pytest.mark.parametrize("scale", [1e-7, 1e9])
def test_no_figure_has_an_exponent(costs, scale):
    reply = covregret.from_problem(PICK, costs * scale, return_periods=True)
    assert reply.warnings
    assert not EXPONENT.search(str(reply) + words_of(html(reply, "page")))


@pytest.mark.parametrize("width", [30, 60, 100])
def test_many_long_names_fit_the_terminal_and_stay_distinct(random, width):
    costs = {LANE.format(site): random.normal(100, 10, 40) for site in range(200)}
    summary = covregret.from_problem(PICK, costs)._summary()
    text = plain_text(summary, width)
    assert max(map(len, text.splitlines())) <= width
    assert "190 others" in text
    labels = [" ".join(label.split()) for label in short_labels(list(costs)[:30])]
    assert all(f"site {site} " in label and len(label) < 50 for site, label in enumerate(labels))


def test_names_that_differ_in_two_far_places_still_differ():
    names = [f"{'x' * 50}{first}{'y' * 50}{second}" for first in "ab" for second in "cd"]
    assert len(set(short_labels(names))) == 4


@pytest.mark.parametrize(
    ("gain", "says", "advises"),
    [
        ((5, 1, 9), "“mine” beats having no forecast by 5", "Run “mine”"),
        ((5, -1, 11), "“mine” is not shown to beat", "Do not pay"),
        ((-5, -9, -1), "“mine” does worse than having no forecast, by 5", "Do not run"),
    ],
)
def test_a_lone_policy_is_judged_by_its_paired_interval(costs, gain, says, advises):
    reply = covregret.compare(costs, {"mine": {"predicted_costs": costs}}, problem=PICK)
    policy = reply.policies[0].model_copy(update={"versus_no_forecast": figure(*gain)})
    reply = reply.model_copy(update={"policies": [policy]})
    text = said(reply)
    assert text.startswith(says) and f"WHAT TO DO - {advises}" in text
    assert "decides best" not in text and "acting on the mean" not in text
    assert f"(no forecast) {-reply.no_forecast.estimate:.4g}" in text
    assert "(no forecast)" in [label.get_text() for label in reply.plot().axes[0].get_yticklabels()]


def test_a_narrow_win_by_the_best_of_many_is_not_advised(costs, random):
    policies = {str(at): {"predicted_costs": costs + random.normal(0, 9, costs.shape)} for at in range(8)}
    reply = covregret.compare(costs, policies, problem=PICK)
    narrow = [each.model_copy(update={"versus_no_forecast": figure(5, 0.2, 9.8)}) for each in reply.policies]
    text = said(reply.model_copy(update={"policies": narrow}))
    assert "by luck" in text and "Run " not in text


def test_what_was_done_is_held_against_no_forecast(costs):
    best, worst = (costs.eq(ends, axis=0).astype(int) for ends in (costs.min(axis=1), costs.max(axis=1)))
    assert "You beat having no forecast" in said(covregret.from_taken(costs, best))
    assert "Having no forecast would have done better" in said(covregret.from_taken(costs, worst))


def test_the_calendar_is_advised_only_where_its_interval_is_a_saving(costs):
    costs.loc[costs.index.day_of_week > 4, "barge"] -= 60
    reply = covregret.from_problem(PICK, costs)
    effect = reply.calendar[0]
    assert f"Decide by the day of the week. The calendar alone would remove {effect.share:.0%}" in said(reply)
    unsure = reply.model_copy(update={"calendar": [effect.model_copy(update={"value": figure(3, -1, 7)})]})
    assert "Decide by" not in said(unsure) and "do not prove it" in said(unsure)


def test_no_advice_rests_on_sales_that_were_sent_as_demand(random):
    sales, problem = np.minimum(random.poisson(20, (200, 1)), 18), {"kind": "newsvendor", "underage": 4, "overage": 1}
    text = said(covregret.from_demand(sales, problem, orders=np.full((200, 1), 18)))
    assert "WHAT TO DO - Settle the warnings below" in text and "Pay less" not in text


def test_rolling_leads_with_the_whole_objective(costs):
    reply = covregret.rolling(costs - 100, window=30, problem={"ridge": 2})
    assert reply.realized.estimate != pytest.approx(reply.realized_objective.estimate, rel=0.1)
    assert f"lost {-reply.realized_objective.estimate:.4g} per day" in said(reply)


def test_forecast_value_says_what_it_left_out_and_assumes_and_advises_nothing_unproven(random):
    reply = covregret.forecast_value(PICK, random.normal(100, 10, (40, 23)), r_squared=[0.5])
    assert "Left out, as less promising: 3 columns of 23" in said(reply) and "The curve assumes" in said(reply)
    unsure = [group.model_copy(update={"value": figure(3, -1, 7)}) for group in reply.groups]
    assert "Buy no forecast of one of these alone" in said(reply.model_copy(update={"groups": unsure}))


def test_an_interval_of_no_width_is_exact_only_if_nothing_was_sampled():
    assert "exact" not in str(covregret.from_taken([[1, 2]] * 5, [[0, 1]] * 5))
    law = covregret.Discrete(values=[[1, 2], [2, 1]], probabilities=[0.5, 0.5])
    text = said(covregret.from_problem(PICK, distribution=law))
    assert "the figures are exact" in text and " over " not in text


def test_every_route_that_a_message_names_has_its_function():
    declared = {question.route: name for name, question in questions.by_function().items()}
    assert FUNCTIONS.items() <= declared.items()
    lines = [line for path in Path(covregret.__file__).parent.rglob("*.py") for line in path.read_text().splitlines()]
    messages = " ".join(line for line in lines if re.match(r'\s*f?"[^"]', line))
    assert {route for route in declared if re.search(rf"(to|use|with) {route}\b", messages)} <= FUNCTIONS.keys()


def test_no_fixed_choice_is_advised_where_the_offers_change(costs):
    costs.iloc[::5, 0] = np.nan
    assert "Without a forecast" not in said(covregret.from_problem(PICK, costs))


def test_a_long_choice_is_a_table_and_a_gain_has_its_share():
    prices = np.array([[1, 9, 2, 8], [3, 7, 4, 6], [9, 8, 1, 5]])
    text = said(covregret.from_problem({"kind": "storage", "capacity": 1, "power": 1}, prices))
    assert "THE BEST FIXED CHOICE variable amount 0 1 1 -1 2 1 3 -1" in text
    # Hindsight earns 14, 6 and 4, and skips the last row's first trade, which loses 1.
    assert f"{1 / 24:.1%} of what hindsight would earn" in text


def test_policies_that_cannot_be_told_apart_are_not_ranked_in_the_advice(random):
    policies = {name: {"decisions": [row] * 50} for name, row in {"a": [1, 0], "b": [0, 1]}.items()}
    costs = random.normal(0, 1, (50, 2))
    text = said(covregret.compare(costs - costs.mean(axis=0) + [0, 0.01], policies))
    assert "WHAT TO DO - These rows cannot tell “a” apart from “b”" in text and "decides best" not in text


def test_a_real_loss_beside_a_prohibitive_cost_is_not_shown_as_zero(costs):
    reply = covregret.from_problem(PICK, costs)
    huge = reply.model_copy(update={"covariance": figure(-1e15, -2e15, -1e14)})
    assert f"regret {-reply.regret.estimate:.4g}" in said(huge)


def test_rolling_says_how_few_rows_a_step_leaves_in_its_total(costs):
    reply = covregret.rolling(costs, window=20, step=10, problem=PICK)
    assert "Only the day after each window is scored: 10 of the 120 days." in said(reply)
    assert "1 window" not in said(covregret.rolling(costs, window=119, problem=PICK))


def test_a_budget_from_the_whole_history_comes_with_a_latest_window_that_departs_from_it(costs):
    costs.iloc[-21:] = 100 + 30 * (costs.iloc[-21:] - 100)
    last = costs.iloc[-21:-1]
    lost = (last[last.mean().idxmin()] - last.min(axis=1)).mean()
    reply = covregret.rolling(costs, window=20, problem=PICK, interval="iid")
    assert f"The latest window lost {lost:.4g} per day, above that interval" in said(reply)
    wide = reply.model_copy(update={"realized_objective": figure(-lost, -2 * lost, 0)})
    assert "The latest window" not in said(wide)


def test_no_budget_of_zero_is_advised(costs):
    text = said(covregret.rolling(costs + np.array([0, 500, 500]), window=20, problem=PICK))
    assert "Budget" not in text and "does not prove" in text


def test_plans_and_orders_that_differ_are_not_rounded_to_the_same():
    demand = [50_000.1, 50_000.2, 50_000.3, 50_001.0]
    problem = {"names": ["stock", "rush"], "cost": [1, 9], "A_ub": [[-1, -1]], "lower": 0}
    problem["b_ub"] = [{"column": "demand", "times": -1}]
    assert "stock 50,001 50,000.4" in said(covregret.two_stage(problem, {"demand": demand}, first_stage=["stock"]))
    orders = covregret.from_demand({"oil": demand}, covregret.Newsvendor(underage=2, overage=1))
    assert "50,000.4 50,000.3" in said(orders)


def test_buying_too_little_is_no_negative_loss_and_no_saving():
    text = said(
        covregret.from_taken([[10, 12]] * 4, [[0.5, 0]] * 4, problem={"A_eq": [[1, 1]], "b_eq": [1], "lower": 0})
    )
    assert text.startswith("What you did came out 20 ahead of the best that was allowed") and "lost -" not in text


def test_no_loss_is_not_split_into_parts():
    assert "comes from" not in said(covregret.from_taken([[1, 1], [1, 2], [3, 1]], [[0.5, 0.5], [1, 0], [0, 1]]))


def test_the_price_of_a_forecast_allows_for_the_free_calendar(costs):
    assert "calendar" not in said(covregret.from_problem(PICK, costs))
    costs.loc[costs.index.day_of_week > 4, "barge"] -= 60
    assert "less what the calendar saves for nothing" in said(covregret.from_problem(PICK, costs))


def test_under_a_quadratic_term_no_note_says_to_quote_the_linear_regret(costs):
    reply = covregret.from_problem({"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0, "ridge": 2}, costs)
    assert "residual_is_large" in [warning.code for warning in reply.warnings]
    assert "quote the regret" not in said(reply)


def test_bounds_do_not_ask_for_a_problem_that_was_sent(costs):
    text = said(covregret.bounds(costs, problem={"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}))
    assert "Add the problem" not in text and "a linear problem has none" in text


def test_rows_with_no_labels_are_said_to_count_from_zero(costs):
    note = "The first row is number 0."
    assert note in said(covregret.from_problem(PICK, costs.to_numpy(), return_periods=True))
    assert note not in said(covregret.from_problem(PICK, costs, return_periods=True))


def test_a_gain_on_no_forecast_is_said_to_leave_out_the_first_row():
    reply = covregret.from_taken([[1, 9], [1, 2], [1, 2], [1, 2]], [[0, 1], [1, 0], [1, 0], [1, 0]])
    assert reply.versus_no_forecast.estimate == reply.no_forecast.estimate == 0 > reply.regret.estimate
    assert "may therefore differ from the gap between the two losses" in said(reply)
