"""How often the model confidence set and the demand intervals hold, and whether PyEPO agrees with `compare`."""

import sys

import numpy as np
from scipy import stats

import covregret
import peer
from cells import autoregressive, choose, covers, grid, lognormal, normal
from harness import header, row

RUNS = 2000


def best_set(n, noise, runs, random):
    """How often four equally good forecasts all stay, and how often a fifth with no skill leaves."""
    pick, kept, dropped = choose(2, 6)[1], 0, 0
    for seed in range(runs):
        costs = noise(random, (n, 6))
        forecasts = [costs + noise(random, (n, 6)) for _ in range(4)] + [noise(random, (n, 6))]
        policies = {str(number): {"decisions": pick(forecast)} for number, forecast in enumerate(forecasts)}
        *equals, worse = covregret.compare(costs, policies, seed=seed).policies
        kept += all(policy.in_best_set for policy in equals)
        dropped += not worse.in_best_set
    return kept / runs, dropped / runs


def demand_coverage(law, runs, random, underage=4, overage=1):
    """Of the regrets of the mean order, the best fixed order and an order one above the median, at n = 100."""
    orders = law.mean(), law.ppf(underage / (underage + overage)), law.median() + 1
    demands = law.ppf((np.arange(10**5) + 0.5) / 10**5)
    truths = [-np.maximum(underage * (demands - order), overage * (order - demands)).mean() for order in orders]
    hits = []
    for _ in range(runs):
        problem = {"underage": underage, "overage": overage}
        report = covregret.from_demand(law.rvs(100, random_state=random), problem, orders=np.full(100, orders[2]))
        hits.append(list(map(covers, (report.regret, report.best_order_regret, report.orders_regret), truths)))
    return np.mean(hits, axis=0)


def against_pyepo(random):
    weights = random.uniform(3, 8, 16).round(2).tolist()
    knapsack, agreed = {"kind": "knapsack", "weights": weights, "capacity": 30}, True
    header("against PyEPO", "normalised regret", "PyEPO's", "SPO+", "PyEPO's", "subgradients that differ")
    for name, problem, d in (("5 × 5 grid", grid(5)[0], 40), ("knapsack", knapsack, 16)):
        costs = random.uniform(1, 5, (200, d))
        predicted = costs + random.normal(size=costs.shape)
        if not (theirs := peer.run(problem, costs, predicted)):
            print("PyEPO is not installed; run `make peer`.")
            break
        (mine,) = covregret.compare(
            costs, {"a": {"predicted_costs": predicted}}, problem=problem, return_gradient=True
        ).policies
        figures = -mine.normalized_regret, theirs["normalized"], mine.spo_plus, theirs["spo_plus"]
        differing = np.count_nonzero(np.abs(np.subtract(mine.gradient, theirs["gradient"])).max(axis=1) > 1e-6)
        row(name, *(f"{figure:.6f}" for figure in figures), differing)
        agreed &= np.allclose(figures[::2], figures[1::2], rtol=1e-5) and not differing
    return agreed


if __name__ == "__main__":
    random = np.random.default_rng(0)
    met = against_pyepo(random)
    header("costs", "n", "four equals all stay", "a worse fifth leaves")
    for name, n, noise in (
        ("normal", 250, normal),
        ("normal", 30, normal),
        ("lognormal", 250, lognormal),
        ("AR(1) with 0.8", 500, autoregressive(0.8)),
    ):
        kept, dropped = best_set(n, noise, RUNS, random)
        row(name, n, f"{kept:.3f}", f"{dropped:.3f}")
        met &= kept >= 0.93
    header("demand, n = 100", "`regret`", "`best_order_regret`", "`orders_regret`")
    for name, law in (
        ("normal(100, 20)", stats.norm(100, 20)),
        ("Poisson(20)", stats.poisson(20)),
        ("Poisson(2)", stats.poisson(2)),
    ):
        rates = demand_coverage(law, RUNS, random)
        row(name, *(f"{rate:.3f}" for rate in rates))
        met &= rates.min() >= 0.92
    sys.exit(not met)
