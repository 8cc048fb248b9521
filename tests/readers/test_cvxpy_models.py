"""cvxpy models of many shapes, against a plain loop over the same model."""

import cvxpy as cp
import numpy as np
import pytest

import covregret

ROWS = 6
# cvxpy's own remarks, on the oracle's loop and on its way with a FiniteSet.
pytestmark = pytest.mark.filterwarnings("ignore:You are solving a param", r"ignore:\s*You didn't specify the order")


def desk(random):
    w, r, held = cp.Variable(4), cp.Parameter(4), cp.Parameter(4)
    root = random.normal(size=(4, 4))
    aversion, risk = cp.Parameter(nonneg=True, value=0.5), cp.Parameter((4, 4), PSD=True, value=root @ root.T)
    gain = r @ w - aversion * cp.quad_form(w, risk) - 0.2 * cp.norm1(w - held)
    problem = cp.Problem(cp.Maximize(gain), [cp.sum(w) == 1, cp.norm1(w) <= 1.6, w[0] + w[1] <= 0.7])
    return problem, {r: random.normal(size=(ROWS, 4))}, {held: random.dirichlet(np.ones(4), ROWS)}


def matrices(random):
    ship, rate = cp.Variable((2, 3), nonneg=True), cp.Parameter((2, 3))
    most, need = cp.Parameter((2, 3)), cp.Parameter(3)
    fixed = cp.Parameter((2, 3), value=random.uniform(size=(2, 3)))
    limits = [cp.sum(ship, axis=0) == need, ship <= most, ship[0, 1] <= 0.4]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(rate + fixed, ship))), limits)
    known = {most: random.uniform(2, 3, (ROWS, 2, 3)), need: random.uniform(1, 2.4, (ROWS, 3))}
    return problem, {rate: random.uniform(1, 5, (ROWS, 2, 3))}, known


def plants(random):
    on, made = cp.Variable(3, boolean=True), cp.Variable(3, bounds=[0, np.array([5, 6, 7.0])])
    trucks, fuel, need = cp.Variable(integer=True), cp.Parameter(3), cp.Parameter()
    limits = [made <= 7 * on, cp.sum(made) >= need, 2.5 * trucks >= made[0], trucks >= -0.5]
    problem = cp.Problem(cp.Minimize(fuel @ made + np.array([3, 2.1, 4.3]) @ on + 0.7 * trucks + 11), limits)
    return problem, {fuel: random.uniform(1, 5, (ROWS, 3))}, {need: random.uniform(3, 12, ROWS)}


def some_whole(random):
    x, gain = cp.Variable((2, 2), integer=([0], [1])), cp.Parameter((2, 2))
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(gain, x))), [x >= 0, x <= 2.5, cp.sum(x) <= 6.2])
    return problem, {gain: random.uniform(1, 5, (ROWS, 2, 2))}, {}


def from_a_set(random):
    x, gain, sizes = cp.Variable(2), cp.Parameter(2), cp.Parameter(3, value=[0, 1.5, 4])
    problem = cp.Problem(cp.Maximize(gain @ x), [cp.FiniteSet(x, sizes), cp.sum(x) <= 6])
    return problem, {gain: random.uniform(1, 5, (ROWS, 2))}, {}


def two_prices_and_a_constant(random):
    x, gas, power, fee = cp.Variable(3, nonneg=True), cp.Parameter(), cp.Parameter(2), cp.Parameter()
    cost = gas * (2 * x[0] + x[1] + 5) + power @ x[1:] + fee * x[2] - 3 * fee
    costs = {power: random.normal(2, 1, (ROWS, 2)), gas: random.normal(1, 1, ROWS)}
    return cp.Problem(cp.Minimize(cost), [cp.sum(x) == 2]), costs, {fee: random.uniform(size=ROWS)}


def yields(random):
    x, cost, share = cp.Variable(3, nonneg=True), cp.Parameter(3), cp.Parameter((2, 3))
    problem = cp.Problem(cp.Minimize(cost @ x), [share @ x >= np.array([1, 2]), x <= np.array([9, np.inf, 9])])
    return problem, {cost: random.uniform(1, 5, (ROWS, 3))}, {share: random.uniform(0.5, 2, (ROWS, 2, 3))}


def bounds_by_parameter(random):
    cap, floor, gain = cp.Parameter(3), cp.Parameter(value=-0.5), cp.Parameter(3)
    x = cp.Variable(3, bounds=[floor, cap])
    problem = cp.Problem(cp.Maximize(gain @ x))
    return problem, {gain: random.normal(size=(ROWS, 3))}, {cap: random.uniform(1, 2, (ROWS, 3))}


def tracking(random):
    x, cost, target = cp.Variable(3, nonpos=True), cp.Parameter(3), cp.Parameter(3)
    objective = (
        cost @ x + cp.sum_squares(x - target) + cp.sum(cp.huber(x, cp.Parameter(nonneg=True, value=0.3))) + cp.max(x)
    )
    known = {target: random.normal(size=(ROWS, 3))}
    return cp.Problem(cp.Minimize(objective)), {cost: random.normal(size=(ROWS, 3))}, known


def unconstrained(random):
    x, gain = cp.Variable(3), cp.Parameter(3)
    return cp.Problem(cp.Maximize(gain @ x - cp.sum_squares(x))), {gain: random.normal(size=(ROWS, 3))}, {}


def priced_helpers(random):
    x, fee = cp.Variable(2), cp.Parameter(2, nonneg=True)
    problem = cp.Problem(cp.Minimize(fee @ cp.abs(x - 1)), [cp.sum(x) == 5])
    return problem, {fee: random.uniform(1, 2, (ROWS, 2))}, {}


def fees_by_row(random):
    w, trade, r = cp.Variable(3), cp.Variable(3), cp.Parameter(3)
    held, fee = cp.Parameter(3), cp.Parameter(3, nonneg=True)
    problem = cp.Problem(cp.Maximize(r @ w - cp.sum_squares(w) - fee @ cp.abs(trade)), [trade == w - held])
    known = {held: random.normal(size=(ROWS, 3)), fee: random.uniform(size=(ROWS, 3))}
    return problem, {r: random.normal(size=(ROWS, 3))}, known


MODELS = [
    fees_by_row,
    desk,
    matrices,
    plants,
    some_whole,
    from_a_set,
    two_prices_and_a_constant,
    yields,
    bounds_by_parameter,
    tracking,
    unconstrained,
    priced_helpers,
]


def loop(problem, believed, costs, known):
    """Each row's decision for the `believed` costs, by variable, and its objective at the real ones."""
    decisions, objectives = {variable: [] for variable in problem.variables()}, []
    for row in range(ROWS):
        for parameter, table in (known | believed).items():
            parameter.value = table[row]
        problem.solve(solver=cp.CLARABEL if not problem.objective.expr.is_pwl() else cp.HIGHS)
        for parameter, table in costs.items():
            parameter.value = table[row]
        objectives.append(problem.objective.value)
        for variable, values in decisions.items():
            values.append(variable.value)
    return {variable: np.array(values) for variable, values in decisions.items()}, np.array(objectives)


@pytest.mark.parametrize("build", MODELS)
def test_the_figures_are_those_of_a_loop(build, random):
    problem, costs, known = build(random)
    report = covregret.from_problem(problem, costs, known=known or None, return_decisions=True)
    means = {parameter: [table.mean(axis=0)] * ROWS for parameter, table in costs.items()}
    backwards = {parameter: table[::-1] for parameter, table in costs.items()}
    best, in_hindsight = loop(problem, costs, costs, known)
    _, on_mean = loop(problem, means, costs, known)
    taken, as_taken = loop(problem, backwards, costs, known)

    assert report.sense == ("max" if isinstance(problem.objective, cp.Maximize) else "min")
    assert report.objective_in_hindsight == pytest.approx(in_hindsight.mean(), abs=1e-5)
    assert report.objective_regret.estimate == pytest.approx(-abs(on_mean - in_hindsight).mean(), abs=1e-4)
    assert report.decisions == pytest.approx(np.hstack([each.reshape(ROWS, -1) for each in best.values()]), abs=1e-3)
    scored = covregret.from_taken(costs, taken, problem=problem, known=known or None)
    assert scored.total == pytest.approx(-abs(as_taken - in_hindsight).sum(), abs=1e-4)
    assert scored.objective_taken == pytest.approx(as_taken.mean(), abs=1e-5)


def test_every_question_takes_the_model(random):
    problem, costs, known = desk(random)
    report = covregret.from_problem(problem, costs, known=known)
    backwards = {parameter: table[::-1] for parameter, table in costs.items()}
    best, in_hindsight = loop(problem, costs, costs, known)
    taken, as_taken = loop(problem, backwards, costs, known)

    policies = {"done": {"decisions": taken}, "forecast": {"predicted_costs": backwards}}
    for policy in covregret.compare(costs, policies, problem=problem, known=known).policies:
        assert policy.objective_regret.estimate == pytest.approx((as_taken - in_hindsight).mean(), abs=1e-4)
    same = pytest.approx(report.regret.estimate, abs=1e-4)
    assert covregret.from_archive(costs, best, problem=problem, known=known).regret.estimate == same
    assert covregret.saa(problem, costs, known=known).saa.estimate == same
    assert len(covregret.rolling(costs, problem=problem, known=known, window=4).windows) == 2


def test_a_distribution_and_bounds_take_the_model(random):
    problem, _, _ = unconstrained(random)
    noise = covregret.Normal(mean=[0, 1, 2], std=2)
    # Each of three entries loses a quarter of its variance.
    assert covregret.from_problem(problem, distribution=noise).objective_regret.estimate == pytest.approx(-3)
    assert covregret.bounds(distribution=noise, problem=problem).objective_regret == pytest.approx(3)
    x, gain = cp.Variable(3), cp.Parameter(3)
    turned = cp.Problem(cp.Minimize(cp.sum_squares(x) - 2 * gain @ x))
    for law in (noise, covregret.Normal(mean=[0, 1, 2], std=2, names=["a", "b", "c"])):
        assert covregret.from_problem(turned, distribution=law).objective_regret.estimate == pytest.approx(-12)
    two = covregret.Discrete(values={"a": [1, -1], "b": [0, 0], "c": [2, -2]}, probabilities=[0.5, 0.5])
    assert covregret.from_problem(turned, distribution=two).objective_regret.estimate == pytest.approx(-5)


def test_the_model_is_left_as_it_was(random):
    problem, costs, known = desk(random)
    loop(problem, costs, costs, known)
    leaves, text, value = problem.variables() + problem.parameters(), str(problem), problem.value
    before, compiled = [np.copy(leaf.value) for leaf in leaves], problem._cache.param_prog
    covregret.from_problem(problem, costs, known=known)
    assert all(np.array_equal(leaf.value, old) for leaf, old in zip(leaves, before, strict=True))
    assert (str(problem), problem.value, problem._cache.param_prog) == (text, value, compiled)
    assert problem.solve(solver=cp.CLARABEL) == pytest.approx(value)


def test_the_worst_tie_is_refused_with_a_remedy_that_works(random):
    problem, costs, known = desk(random)
    policies = {"forecast": {"predicted_costs": costs}}
    with pytest.raises(covregret.UnsupportedError, match="; set ties to any"):
        covregret.compare(costs, policies, problem=problem, known=known, ties="worst")
    assert covregret.compare(costs, policies, problem=problem, known=known, ties="any").best == "forecast"


x, whole = cp.Variable(2, name="x"), cp.Variable(2, integer=True, name="lots")
price, other = cp.Parameter(2, name="price"), cp.Parameter(2, name="other")
gamma, risk = cp.Parameter(nonneg=True, name="gamma"), cp.Parameter((2, 2), PSD=True, name="risk")
TABLE = np.array([[1.0, 2], [2, 1], [3, 5]])


@pytest.mark.parametrize(
    ("objective", "constraints", "known", "words"),
    [
        (price @ x, [x >= 0, cp.norm(x, 2) <= 1], {}, r"constraints\[1\], Pnorm.*\(x, 2\) needs a cone"),
        (price @ x, [cp.quad_form(x, np.eye(2) + 1) <= 1], {}, r"constraints\[0\], QuadForm\(x, .* needs a cone"),
        (price @ x + cp.sum_squares(x) - cp.sum(cp.log(x)), [], {}, r"the objective, log\(x\) needs a cone"),
        (price @ x, [cp.SOC(x[0], x)], {}, r"constraints\[0\], SOC.* needs a cone"),
        (price @ x + gamma * cp.sum_squares(x), [], {gamma: [1, 2, 3]}, "quadratic term holds the parameter 'gamma'"),
        (price @ x + cp.quad_form(x, risk), [], {risk: [np.eye(2)] * 3}, "quadratic term holds the parameter 'risk'"),
        (cp.multiply(price, other) @ x, [x >= 0], {other: TABLE}, "price .* other is not affine"),
        (price @ (x - other), [x >= 0], {other: TABLE}, "not affine .* a variable of its own"),
        (price @ x + cp.transforms.indicator([x >= 0]), [], {}, "the objective, .* is an indicator"),
        (price @ x, [cp.FiniteSet(x, other)], {other: TABLE}, r"constraints\[0\], FiniteSet.* has a set that"),
        (price @ whole + cp.sum_squares(whole), [], {}, r"integer variables \('lots'\)"),
        (price @ x, [x >= price], {}, "'price' is in a constraint"),
        (price @ x, [cp.abs(x) >= 1], {}, r"constraints\[0\], .*abs\(x\).*DCP"),
        (price @ x, [x >= other], {}, "'other' has no value"),
        (price @ cp.Variable((2, 2), PSD=True, name="X")[0], [], {}, "'X' is declared PSD"),
        (price @ x + gamma * cp.norm1(x), [x >= 0], {gamma: [1, -2, 3]}, "'gamma' is negative at row 2"),
        (price @ x, [x >= other], {other: [1, 2, 3]}, "'other' has 1 column, but its size is 2"),
        (price @ x, [x >= 0], {other: TABLE}, "'other', which is no parameter"),
    ],
)
def test_a_refusal_names_the_part(objective, constraints, known, words):
    with pytest.raises(covregret.CovregretError, match=words):
        covregret.from_problem(cp.Problem(cp.Minimize(objective), constraints), {price: TABLE}, known=known or None)
