"""mpi-sppy's extensive form, from building its models to their optimum. It runs in the peers' own environment."""

import json
import math
import sys
import time

import pyomo.environ as pyomo
from mpisppy.opt.ef import ExtensiveForm
from mpisppy.utils.sputils import attach_root_node

request = json.load(sys.stdin)
costs, first, count = request["costs"], request["first"], len(request["lows"])
rows = [[(at, entry) for at, entry in enumerate(row) if entry] for row in request["matrix"]]


def finite(*sides):
    return [side if math.isfinite(side) else None for side in sides]


def scenario(name):
    model, number = pyomo.ConcreteModel(), int(name.removeprefix("scenario"))
    z = model.z = pyomo.Var(range(len(costs)), bounds=lambda _, at: finite(request["lower"][at], request["upper"][at]))
    model.rows = pyomo.ConstraintList()
    for row, *sides in zip(rows, request["lows"][number], request["highs"][number], strict=True):
        low, high = finite(*sides)
        model.rows.add((low, sum(entry * z[at] for at, entry in row), high))
    model.total = pyomo.Objective(expr=sum(cost * z[at] for at, cost in enumerate(costs)))
    attach_root_node(model, sum(costs[at] * z[at] for at in range(first)), [z[at] for at in range(first)])
    model._mpisppy_probability = 1 / count
    return model


started = time.perf_counter()
form = ExtensiveForm({"solver": "appsi_highs"}, [f"scenario{number}" for number in range(count)], scenario)
form.solve_extensive_form()
print(json.dumps([time.perf_counter() - started, form.get_objective_value()]))
