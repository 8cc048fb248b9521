"""The service that a competent user would write: FastAPI, pydantic, NumPy and one parametrised cvxpy problem."""

import cvxpy as cp
import numpy as np
from fastapi import FastAPI
from pydantic import BaseModel

app = FastAPI()


class Archive(BaseModel):
    costs: list[list[float]]
    decisions: list[list[float]]


class Scenarios(BaseModel):
    costs: list[list[float]]
    problem: dict


@app.get("/health")
def health():
    return {}


@app.post("/regret/archive")
def archive(request: Archive):
    costs, decisions = np.array(request.costs), np.array(request.decisions)
    products = (costs - costs.mean(axis=0)) * (decisions - decisions.mean(axis=0))
    return {"covariance": {"estimate": float(products.sum() / len(costs))}}


def formulate(problem, costs):
    kind, d = problem.get("kind"), costs.shape[1]
    c, z = cp.Parameter(d), cp.Variable(d, boolean=kind == "knapsack")
    if kind == "shortest_path":
        incidence = np.zeros((problem["target"] + 1, d))
        for column, (tail, head) in enumerate(problem["edges"]):
            incidence[[tail, head], column] = 1, -1
        balance = np.zeros(len(incidence))
        balance[[problem["source"], problem["target"]]] = 1, -1
        return c, z, cp.Problem(cp.Minimize(c @ z), [incidence @ z == balance, z >= 0])
    if kind == "knapsack":
        return c, z, cp.Problem(cp.Minimize(c @ z), [np.array(problem["weights"]) @ z <= problem["capacity"]])
    if kind == "portfolio":
        risk = problem["risk_aversion"] / 2 * cp.quad_form(z, cp.psd_wrap(np.cov(costs.T)))
        return c, z, cp.Problem(cp.Minimize(c @ z + risk), [cp.sum(z) == 1, z >= 0])
    return c, z, cp.Problem(cp.Minimize(c @ z), [np.array(problem["A_ub"]) @ z <= problem["b_ub"], z >= 0])


@app.post("/regret/problem")
def regret(request: Scenarios):
    costs = np.array(request.costs) * (-1 if request.problem.get("kind") in ("knapsack", "portfolio") else 1)
    c, z, problem = formulate(request.problem, costs)
    # Clarabel is cvxpy's own choice for an LP. Its choice for a QP, OSQP, does not reach the same answer.
    options = {"solver": "HIGHS", "mip_rel_gap": 0} if z.attributes["boolean"] else {"solver": "CLARABEL"}
    paid = []
    for row in [*costs, costs.mean(axis=0)]:
        c.value = row
        problem.solve(**options)
        paid.append(row @ z.value)
    return {"regret": {"estimate": float(np.mean(paid[:-1]) - paid[-1])}}
