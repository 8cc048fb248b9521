"""Slow, obvious answers that share no code with the product."""

import itertools

import numpy as np

PICK_ONE = {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}
COSTS = [[1.0, 3.0], [2.0, 1.0], [1.0, 4.0], [4.0, 3.0]]
BEST = [[1, 0], [0, 1], [1, 0], [0, 1]]


def grid(side):
    """A shortest-path problem across a square grid, and every path through it."""
    edges = [(node, node + 1) for node in range(side**2) if node % side < side - 1]
    edges += [(node, node + side) for node in range(side**2 - side)]
    paths = []
    for downs in itertools.combinations(range(2 * side - 2), side - 1):
        node, path = 0, np.zeros(len(edges))
        for step in range(2 * side - 2):
            after = node + (side if step in downs else 1)
            path[edges.index((node, after))] = 1
            node = after
        paths.append(path)
    return {"kind": "shortest_path", "edges": edges, "source": 0, "target": side**2 - 1}, np.array(paths)


def packings(weights, capacity):
    subsets = np.array(list(itertools.product([0.0, 1.0], repeat=np.shape(weights)[-1])))
    return subsets[(subsets @ np.atleast_2d(weights).T <= np.asarray(capacity) + 1e-9).all(axis=1)]


def cheapest(costs, options):
    return options[(np.asarray(costs) @ options.T).argmin(axis=-1)]


def pick_one(costs):
    return np.eye(costs.shape[-1])[costs.argmin(axis=-1)]


def regret_over(costs, options):
    totals = np.asarray(costs) @ options.T
    return totals.min(axis=1).mean() - totals.mean(axis=0).min()


def split(costs, decisions, at_mean):
    """Covariance and residual, by their definitions."""
    d = costs.shape[1]
    covariance = sum(np.cov(costs[:, j], decisions[:, j], bias=True)[0, 1] for j in range(d))
    return covariance, costs.mean(axis=0) @ (decisions.mean(axis=0) - at_mean)


def by_cvxpy(costs, hessian=None, **constraints):
    """The least objective for each row of costs, and its decision."""
    import cvxpy as cp

    z, c = cp.Variable(costs.shape[1]), cp.Parameter(costs.shape[1])
    rules = []
    if "A_ub" in constraints:
        rules.append(np.array(constraints["A_ub"]) @ z <= constraints["b_ub"])
    if "A_eq" in constraints:
        rules.append(np.array(constraints["A_eq"]) @ z == constraints["b_eq"])
    if "lower" in constraints:
        rules.append(z >= constraints["lower"])
    if "upper" in constraints:
        rules.append(z <= constraints["upper"])
    linear = not np.any(hessian)
    objective = c @ z + (0 if linear else cp.quad_form(z, cp.psd_wrap(hessian)) / 2)
    problem, values, decisions = cp.Problem(cp.Minimize(objective), rules), [], []
    tight = {"solver": "CLARABEL", "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-9}
    options = {"solver": "SCIPY"} if linear else tight
    for row in costs:
        c.value = row
        values.append(problem.solve(**options))
        decisions.append(z.value)
    return np.array(values), np.array(decisions)


def autoregressive(random, shape, correlation):
    """Unit-variance noise whose rows follow an AR(1)."""
    noise = random.normal(size=shape)
    for row in range(1, shape[0]):
        noise[row] = correlation * noise[row - 1] + np.sqrt(1 - correlation**2) * noise[row]
    return noise


def codes(reply):
    return {warning.code for warning in reply.warnings}
