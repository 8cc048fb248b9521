"""Random models, written by other libraries, against SciPy's optimum of the arrays that they were built from."""

from types import SimpleNamespace

import gurobipy
import highspy
import numpy as np
import pulp
import pyomo.environ as pyomo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import covregret

# PuLP announces changes to its own interface.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
D, ROWS = 6, 5


def random_model(seed):
    """Feasible at a whole point, and bounded by a range on each variable that is stated as rows."""
    random = np.random.default_rng(seed)
    point = random.integers(-3, 4, D)
    lower = np.where(random.random(D) < 0.3, -np.inf, point - random.integers(0, 3, D))
    upper = np.where(random.random(D) < 0.3, np.inf, point + random.integers(0, 3, D))
    integer = random.random(D) < 0.4
    point[:2], lower[:2], upper[:2], integer[:2] = (1, 2), 0, (1, np.inf), True
    matrix = random.normal(size=(ROWS, D)).round(2) * (random.random((ROWS, D)) < 0.7)
    matrix[:, -1] += 5
    level = matrix @ point
    low = np.r_[level - [0, np.inf, 1.5, np.inf, 2], point - 4.5]
    high = np.r_[level + np.array([0, 2.5, np.inf, 1, 3]), point + 4.5]
    return SimpleNamespace(
        costs=random.normal(size=D).round(3).tolist(),
        matrix=np.vstack([matrix, np.eye(D)]).tolist(),
        low=low.tolist(),
        high=high.tolist(),
        lower=lower.tolist(),
        upper=upper.tolist(),
        integer=integer.tolist(),
        maximise=bool(seed % 2),
        constant=7.5,
        hessian=None,
    )


def finite(value):
    return value if np.isfinite(value) else None


def dot(weights, variables):
    return sum(weight * variable for weight, variable in zip(weights, variables, strict=True) if weight)


def objective(model, x):
    linear = dot(model.costs, x) + model.constant
    if model.hessian is None:
        return linear
    return linear + sum(model.hessian[i][j] / 2 * x[i] * x[j] for i in range(D) for j in range(D))


def by_pulp(model, path):
    model.constant = 0  # PuLP writes none
    problem = pulp.LpProblem("random", pulp.LpMaximize if model.maximise else pulp.LpMinimize)
    x = [
        pulp.LpVariable(f"x{j}", finite(model.lower[j]), finite(model.upper[j]), "Integer" if whole else "Continuous")
        for j, whole in enumerate(model.integer)
    ]
    problem += objective(model, x)
    for row, low, high in zip(model.matrix, model.low, model.high, strict=True):
        if low == high:
            problem += dot(row, x) == low
            continue
        if low > -np.inf:
            problem += dot(row, x) >= low
        if high < np.inf:
            problem += dot(row, x) <= high
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))
    return "x0"


def by_pyomo(model, path):
    problem = pyomo.ConcreteModel()
    problem.x = pyomo.Var(
        range(D),
        bounds=lambda _, j: (finite(model.lower[j]), finite(model.upper[j])),
        domain=lambda _, j: pyomo.Integers if model.integer[j] else pyomo.Reals,
    )
    x = list(problem.x.values())
    problem.gain = pyomo.Objective(expr=objective(model, x), sense=pyomo.maximize if model.maximise else pyomo.minimize)
    problem.rows = pyomo.ConstraintList()
    for row, low, high in zip(model.matrix, model.low, model.high, strict=True):
        problem.rows.add(dot(row, x) == low if low == high else (finite(low), dot(row, x), finite(high)))
    problem.write(str(path), io_options={"symbolic_solver_labels": True})
    return "x(0)"


def by_gurobi(model, path):
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as problem:
        keys = [("New-York", j) for j in range(D)]
        kinds = ["I" if whole else "C" for whole in model.integer]
        x = list(problem.addVars(keys, lb=model.lower, ub=model.upper, vtype=kinds, name="x").values())
        problem.setObjective(objective(model, x), -1 if model.maximise else 1)
        for i, (row, low, high) in enumerate(zip(model.matrix, model.low, model.high, strict=True)):
            if low == -np.inf:
                problem.addConstr(dot(row, x) <= high, f"cap-{i}")
            elif high == np.inf:
                problem.addConstr(dot(row, x) >= low, f"need[{i},a]")
            else:
                problem.addRange(dot(row, x), low, high)
        problem.write(str(path))
    return "x[New-York,0]"


def by_highs(model, path):
    highs = highspy.Highs()
    highs.silent()
    for j in range(D):
        kind = highspy.HighsVarType.kInteger if model.integer[j] else highspy.HighsVarType.kContinuous
        highs.addVariable(model.lower[j], model.upper[j], model.costs[j], kind, f"x{j}")
    for row, low, high in zip(model.matrix, model.low, model.high, strict=True):
        highs.addRow(low, high, D, np.arange(D), row)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if model.maximise else highspy.ObjSense.kMinimize)
    highs.changeObjectiveOffset(model.constant)
    if model.hessian is not None:
        columns, rows = np.triu_indices(D)
        starts = np.searchsorted(columns, np.arange(D))
        highs.passHessian(D, len(rows), 1, starts, rows, np.array(model.hessian)[rows, columns])
    highs.writeModel(str(path))
    return "x0"


def optimum_of_file(write, model, path):
    first = write(model, path)
    report = covregret.from_problem(path, {first: [model.costs[0]] * 2})
    assert report.sense == ("max" if model.maximise else "min")
    return report.objective_at_mean


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("write", [by_pulp, by_pyomo, by_gurobi, by_highs])
def test_a_written_model_has_the_optimum_of_its_arrays(write, suffix, tmp_path):
    for seed in range(6):
        model = random_model(seed)
        found = optimum_of_file(write, model, tmp_path / f"model.{suffix}")
        sign = -1 if model.maximise else 1
        best = milp(
            sign * np.array(model.costs),
            integrality=model.integer,
            bounds=Bounds(model.lower, model.upper),
            constraints=LinearConstraint(model.matrix, model.low, model.high),
        )
        assert found == pytest.approx(sign * best.fun + model.constant, abs=1e-4), seed


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("write", [by_pyomo, by_gurobi, by_highs])
@pytest.mark.parametrize("seed", range(2))
def test_a_written_quadratic_model_meets_its_closed_form(write, suffix, seed, tmp_path):
    model = random_model(seed)
    root = np.random.default_rng(seed).integers(-2, 3, (D, D))
    model.hessian = ((root @ root.T + np.eye(D)) * (-1 if model.maximise else 1)).tolist()
    model.lower, model.upper, model.integer = [-np.inf] * D, [np.inf] * D, [False] * D
    model.matrix, model.low, model.high = [[1.0] * D], [-np.inf], [100.0]
    best = model.constant - np.dot(model.costs, np.linalg.solve(model.hessian, model.costs)) / 2
    assert optimum_of_file(write, model, tmp_path / f"model.{suffix}") == pytest.approx(best, abs=1e-6)
