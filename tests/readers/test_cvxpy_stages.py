"""cvxpy models in two stages, against an extensive form that is written in cvxpy itself."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import covregret

ROWS = 7


def farm(area, crop, price, need):
    """Uncertain matrix entries, costs and right-hand sides, and a constant."""
    sold, bought = cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True)
    gain = price @ sold - 9 * cp.sum(bought) - np.array([3, 4]) @ area - 5
    return gain, [cp.multiply(crop, area) + bought - sold >= need, area >= 0, cp.sum(area) <= 10, sold <= 8]


def shelves(stock, demand):
    """A matrix of whole numbers, with no second stage but what cvxpy adds."""
    short = cp.sum(cp.multiply(np.array([[3, 9], [5, 14]]), cp.pos(demand - stock)))
    return -2.2 * cp.sum(stock) - short, [stock >= 0]


def tracking(level, target):
    return -cp.sum_squares(level - target) - cp.norm1(level), [level <= 4]


MODELS = {
    farm: ({"shape": 2}, [(2,), (2,), ()]),
    shelves: ({"shape": (2, 2), "integer": True}, [(2, 2)]),
    tracking: ({"shape": 2}, [(2,)]),
}


@pytest.fixture(params=["function", "client"])
def door(request, no_proxy):
    if request.param == "function":
        yield covregret
    else:
        with covregret.Client(request.getfixturevalue("server").url) as client:
            yield client


def best_for(model, rows):
    plan = cp.Variable(**MODELS[model][0])
    gains, limits = zip(*(model(plan, *row) for row in rows), strict=True)
    whole = cp.Problem(cp.Maximize(sum(gains) / len(rows)), [limit for each in limits for limit in each])
    return whole.solve(), plan.value


@pytest.mark.parametrize("model", MODELS)
def test_the_figures_are_those_of_the_extensive_form(model, door, random):
    declared, shapes = MODELS[model]
    plan, parameters = cp.Variable(**declared, name="plan"), [cp.Parameter(shape) for shape in shapes]
    tables = [random.uniform(1, 6, (ROWS, *shape)) for shape in shapes]
    gain, limits = model(plan, *parameters)
    outcomes = dict(zip(parameters, tables, strict=True))
    report = door.two_stage(cp.Problem(cp.Maximize(gain), limits), outcomes, first_stage=[plan])
    rows = list(zip(*tables, strict=True))
    best, best_plan = best_for(model, rows)
    assert report.sense == "max"
    assert report.objectives.best_plan.estimate == approx(best, abs=1e-3)
    hindsight = np.mean([best_for(model, [row])[0] for row in rows])
    assert report.objectives.hindsight.estimate == approx(hindsight, abs=1e-3)
    by_name = {f"plan[{','.join(map(str, at))}]": value for at, value in np.ndenumerate(best_plan)}
    assert report.best_plan == approx(by_name, abs=1e-2)


def depot(size=()):
    stock, demand = cp.Variable(size, "stock", nonneg=True), cp.Parameter(size, "demand", nonneg=True)
    rush, price = cp.Variable(size, "rush", nonneg=True), cp.Parameter(name="price", value=20)
    problem = cp.Problem(cp.Minimize(6 * cp.sum(stock) + price * cp.sum(rush)), [stock + rush >= demand])
    return problem, stock, demand


def test_a_bare_table_goes_to_the_parameter_with_no_value(door):
    problem, stock, _ = depot(2)
    demand = pd.DataFrame({"city": [40, 50, None, 70, 80], "coast": [4, 5, 6, 7, 8]})
    report = door.two_stage(problem, demand, first_stage=stock, read={"missing": "drop_rows"})
    assert report.best_plan == approx({"stock[0]": 70, "stock[1]": 7})
    assert (report.vss.estimate, report.evpi.estimate) == approx((44, 121))
    assert [each.name for each in report.contributions] == ["city", "coast"]
    assert "rows_dropped" in [each.code for each in report.warnings]


def test_a_normal_demand_gives_the_newsvendors_quantile(door):
    problem, stock, _ = depot()
    report = door.two_stage(problem, first_stage=[stock], distribution=covregret.Normal(mean=[100], std=10))
    z = stats.norm.ppf(0.7)
    assert report.best_plan["stock"] == approx(100 + 10 * z, abs=0.2)
    assert report.evpi.estimate == approx(20 * 10 * stats.norm.pdf(z), rel=0.01)


def test_a_distribution_that_names_the_parameters_is_matched_by_name(door):
    problem, _, _ = depot(2)
    values = {"price": [10, 30], "demand[1]": [4, 8], "demand[0]": [40, 80]}
    scenarios = covregret.Discrete(values=values, probabilities=[0.5, 0.5])
    report = door.two_stage(problem, first_stage=["stock*"], distribution=scenarios)
    assert report.best_plan == approx({"stock[0]": 80, "stock[1]": 8})
    assert report.evpi.estimate == approx(6 * 22)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (lambda stock: {"first_stage": [stock[0]]}, "list whole variables"),
        (lambda stock: {"first_stage": [cp.Variable(2, "stock")]}, "no variable of the problem"),
        (lambda stock: {"first_stage": None}, "needs first_stage"),
        (lambda stock: {"outcomes": None}, "either outcomes or distribution"),
        (lambda stock: {"outcomes": [[1, 2], [-3, 4]]}, "declared never to be"),
        (lambda stock: {"outcomes": None, "distribution": {"mean": [5, 6, 7], "std": 1}}, "3 columns"),
        (lambda stock: {"sense": "max"}, "leave sense out"),
    ],
)
def test_a_call_that_does_not_fit_the_model_is_refused(changes, words, door):
    problem, stock, _ = depot(2)
    with pytest.raises(covregret.CovregretError, match=words):
        door.two_stage(problem, **{"outcomes": [[1, 2], [3, 4]], "first_stage": [stock]} | changes(stock))
