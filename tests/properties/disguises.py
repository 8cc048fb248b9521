"""Ways to send a friendly problem that change its look and not its answer."""

from dataclasses import replace

import numpy as np

LARGEST_M = 1e14  # From 1e15 a coefficient may be refused.
PROHIBITIVE = 1e9  # In friendly units, the least cost that closes an option.


def with_rows(problem, random, rows):
    """The table as drawn, with a few rows `repeated`, or with 100 to 300 that are `copies` or `blends` of its rows."""
    if rows == "drawn":
        return problem
    n = len(problem.costs)
    count = n + 3 if rows == "repeated" else random.integers(100, 301)
    costs = problem.costs[random.permutation(np.r_[np.arange(n), random.integers(n, size=count - n)])]
    # Blends are distinct rows that keep equal columns equal and free roads free. With set-ups they would be slow.
    if rows == "blends" and not problem.mixed:
        share = random.uniform(0.5, 0.99, (count, 1))
        costs = share * costs + (1 - share) * random.permutation(costs)
    return replace(problem, costs=costs)


class Disguise:
    """Writes a friendly problem as the recipe asks, and reads the reply's decisions back."""

    def __init__(self, friendly, recipe, random):
        d = friendly.costs.shape[1]
        self.friendly = friendly
        self.kind = friendly.named.get("kind", "general") if recipe.named else "general"
        self.maximise = (self.kind in ("portfolio", "knapsack")) != recipe.flipped
        self.sign = -1 if self.maximise else 1

        # Units that are not powers of ten bring round-off with them.
        odd = random.uniform(0.5, 1, 2) if random.random() < 0.5 else (1, 1)
        self.money = 10.0**recipe.money * odd[0]
        self.quantity = 1 if self.kind == "shortest_path" else friendly.cents_unit or 10.0**recipe.quantity * odd[1]
        spread = 10 ** (recipe.spread * random.uniform(-0.5, 0.5, d) * (self.kind == "general"))
        self.units = np.where(friendly.integer, 1, self.quantity * spread)
        rescale = 2 * (recipe.rescaled and self.kind == "general")
        self.row_units = {
            name: self.quantity * 10 ** (rescale * random.uniform(-1, 1, len(b)))
            for name, b in (("ub", friendly.b_ub), ("eq", friendly.b_eq))
        }
        self.closed_cost = 10.0 ** random.integers(12, 21)
        shuffle = recipe.shuffled and self.kind != "transportation"  # Its columns have a fixed order.
        self.order = random.permutation(d) if shuffle else np.arange(d)

    def costs(self, costs):
        per_unit = self.money / self.units
        closed = np.maximum(self.closed_cost, PROHIBITIVE * per_unit)
        return self.sign * np.where(np.isinf(costs), closed, costs * per_unit)[..., self.order]

    def decisions(self, decisions):
        return (decisions * self.units)[..., self.order]

    def friendly_decisions(self, sent):
        return np.atleast_2d(sent)[:, np.argsort(self.order)] / self.units

    def problem(self):
        friendly = self.friendly
        (A_ub, b_ub), (A_eq, b_eq) = self._rows("ub"), self._rows("eq")
        bounds = {"lower": self._bound(friendly.lower), "upper": self._bound(friendly.upper)}
        match self.kind:
            case "portfolio":
                return {"kind": self.kind, "budget": b_eq[0], "risk_aversion": 0} | bounds | self._quadratic()
            case "knapsack" if len(b_ub) == 1:
                return {"kind": self.kind, "weights": A_ub[0], "capacity": b_ub[0]}
            case "knapsack":
                return {"kind": self.kind, "weights": A_ub, "capacity": b_ub}
            case "transportation":
                return {"kind": self.kind, "supply": b_ub, "demand": b_eq}
            case "shortest_path":
                return friendly.named | {"edges": [friendly.named["edges"][column] for column in self.order]}
        rows = {name: part for name, part in {"A_ub": A_ub, "b_ub": b_ub, "A_eq": A_eq, "b_eq": b_eq}.items() if part}
        return rows | bounds | {"integer": friendly.integer[self.order].tolist()} | self._quadratic()

    def _rows(self, name):
        friendly, row_units = self.friendly, self.row_units[name][:, None]
        A = getattr(friendly, f"A_{name}") * (row_units / self.units)
        b = getattr(friendly, f"b_{name}") * row_units[:, 0]
        if friendly.lazy_m and name == "ub":
            lazy = np.minimum(friendly.lazy_m * row_units, LARGEST_M)
            A = np.where((A < 0) & friendly.integer, np.minimum(A, -lazy), A)
        if friendly.cents_unit and (row_units == friendly.cents_unit).all():
            b = b.round(2)
        return A[:, self.order].tolist(), b.tolist()

    def _bound(self, bound):
        return [None if np.isinf(value) else value for value in self.decisions(bound).tolist()]

    def _quadratic(self):
        Q, risk_aversion = self.friendly.Q, float(self.friendly.risk_aversion)
        if Q is None:
            return {}
        # A covariance of costs is in money squared, and the objective is in money.
        if not isinstance(Q, str):
            per_unit = self.money / self.units
            Q = (Q * np.outer(per_unit, per_unit))[np.ix_(self.order, self.order)].tolist()
        return {"Q": Q, "risk_aversion": risk_aversion / self.money}
