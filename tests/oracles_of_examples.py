"""The answers for the files in examples/, from pandas and a loop over SciPy."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from servers import ROOT


def example(name):
    return pd.read_csv(ROOT / f"examples/{name}.csv")


def overpaid_by_lane():
    """And the whole spend."""
    quotes = example("quotes")
    quotes["lowest"] = quotes.groupby(["week", "lane"]).rate.transform("min")
    lines = example("booked").merge(quotes)
    return (lines.loads * (lines.rate - lines.lowest)).groupby(lines.lane).sum(), (lines.loads * lines.rate).sum()


def best_trades(prices, capacity=2, power=1, efficiency=0.9):
    """Solved in what is bought and what is sold."""
    hours = len(prices)
    so_far, eye = np.tri(hours), np.eye(hours)
    level = np.hstack([efficiency * so_far, -so_far])
    rows = np.vstack([level, -level, np.hstack([eye, eye])])
    bought, sold = linprog(np.append(prices, -prices), rows, np.repeat([capacity, 0, power], hours)).x.reshape(2, -1)
    return bought - sold


def battery_regret(forecast=None):
    """Of following that forecast, or else the mean day."""
    days = example("power").price.to_numpy().reshape(-1, 24)
    if forecast:
        plans = [best_trades(day) for day in example(forecast).price.to_numpy().reshape(-1, 24)]
    else:
        plans = [best_trades(days.mean(axis=0))] * len(days)
    return np.mean([day @ (best_trades(day) - plan) for day, plan in zip(days, plans, strict=True)])


def plan_regret():
    costs = example("plan_costs")[["east_city", "east_coast", "west_city", "west_coast"]].to_numpy()
    rows = [[1, 1, 0, 0], [0, 0, 1, 1], [-1, 0, -1, 0], [0, -1, 0, -1]]
    regrets = []
    for cost, week in zip(costs, example("plan_known").itertuples(), strict=True):
        limits = [90, 90, -week.demand_city, -week.demand_coast]
        regrets.append(linprog(cost, rows, limits).fun - cost @ linprog(costs.mean(axis=0), rows, limits).x)
    return np.mean(regrets)
