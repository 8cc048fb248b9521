"""Random problems in two stages, sent in disguise and checked against the oracle."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import covregret
from covregret.solvers.engines import choice
from covregret.solvers.stages import planning
from staged_oracle import Model

COLUMNS = ["u", "v", "w"]
#: What is uncertain, and what else is special.
FAMILIES = {
    "sides": {"side"},
    "costs": {"cost"},
    "bounds": {"lower", "upper"},
    "entries": {"matrix"},
    "everything": {"side", "cost", "lower", "upper", "matrix"},
    "whole_plans": {"side", "cost", "whole plan"},
    "whole_reactions": {"side", "cost", "whole reaction"},
    "incomplete": {"side", "upper", "matrix", "incomplete"},
    "tied": {"side", "tied"},
    "penalties": {"side", "cost", "penalty"},
    "big_m": {"side", "big M"},
    "open_ended": {"side", "cost", "open"},
    "quadratic": {"side", "cost", "upper", "quadratic"},
    "model_file": {"side", "cost", "file"},
}


def draw_model(traits, size, random):
    """A plan, a reaction, and for each of the first rows a dear way to fall short or to overshoot."""
    k, m, layers = size, size + 1, 1 + len(COLUMNS)
    own, d = 2 * k + 1, 2 * k + 1 + 2 * m
    first, tied = np.arange(d) < k, "tied" in traits

    def numbers(low, high, *shape):
        return random.uniform(low, high, shape).round(0 if tied else 3)

    cost, lower, upper = np.zeros((3, layers, d))
    matrix, side = np.zeros((layers, m + 9, d)), np.zeros((layers, m + 9))
    cost[0] = np.r_[numbers(1, 2 if tied else 4, k), numbers(-2, 6, k + 1), numbers(8, 15, m), numbers(0, 3, m)]
    upper[0] = np.r_[numbers(6, 12, k), numbers(3, 6, k + 1), np.full(2 * m, np.inf)]
    matrix[0, :m, :own] = -numbers(-0.6, 1.4 if tied else 2, m, own) * (random.random((m, own)) < 0.7)
    matrix[0, :m, own:] = np.c_[-np.eye(m), np.eye(m)]
    side[0, :m] = -numbers(4, 14, m)
    equal = np.r_[random.random(m) < 0.4, np.zeros(9, bool)]
    matrix[0, m, :k], side[0, m] = 1, 5 * k
    # Rows that seldom bind, so that the problem is not too small to decompose.
    matrix[0, m + 1 :, :own], side[0, m + 1 :] = numbers(0, 2, 8, own), numbers(8, 12, 8) * own
    places = {
        "cost": (cost, (own,), 1.0),
        "side": (side, (m,), 3.0),
        "lower": (lower, (own,), 0.7),
        "upper": (upper, (own,), 1.0),
        "matrix": (matrix, (m, own), 0.5),
    }
    for name, (array, shape, spread) in places.items():
        for _ in range(3 * (name in traits)):
            array[(random.integers(1, layers), *random.integers(shape))] = spread * random.choice([-1, 0.5, 1])
    if "file" in traits:
        cost[1:], side[1:] = 0, 0
        side[1, 0], side[2, 1], cost[3, random.integers(own)] = 3, -2, 1
    if "incomplete" in traits:
        upper[0, own:] = numbers(0, 4, 2 * m)
    if "penalty" in traits:
        cost[0, own : own + m] = 1e9
    if "open" in traits:
        upper[0, :k], matrix[0, m:, :k] = np.inf, 0
        cost[0, :k] += 2
    integer = np.zeros(d, bool)
    integer[:k] = ("whole plan" in traits) & (random.random(k) < 0.8)
    integer[k : k + 2] = "whole reaction" in traits
    if "big M" in traits:
        # The first variable opens the first reaction, at a fixed charge.
        integer[0], upper[0, 0], matrix[0, :, 0], matrix[0, -1], side[0, -1] = True, 1, 0, 0, 0
        matrix[0, -1, [0, k]] = -1e7, 1
    curve = numbers(0.1, 1, d) * (np.arange(d) < own) * ("quadratic" in traits)
    return Model(first, integer, equal, cost, matrix, side, lower, upper, curve)


def written(numbers):
    """As nested lists of numbers and references."""
    if numbers.ndim > 1:
        return [written(numbers[:, place]) for place in range(numbers.shape[1])]
    if not numbers[1:].any():
        return float(numbers[0]) if np.isfinite(numbers[0]) else None
    used = np.flatnonzero(numbers[1:])
    return {"column": [COLUMNS[j] for j in used], "times": numbers[1:][used].tolist(), "plus": float(numbers[0])}


def as_lp_file(problem, outcomes, folder):
    """The file, and the outcomes under the names of the constraints and variables that they replace."""
    table = {}

    def plain(name, number):
        if not isinstance(number, dict):
            return number
        table[name] = number["plus"] + outcomes[:, [COLUMNS.index(c) for c in number["column"]]] @ number["times"]
        return 1.0

    def terms(row):
        return " ".join(f"{number:+.17g} {name}" for number, name in zip(row, problem["names"], strict=True))

    lines = ["Minimize", "total: " + terms(map(plain, problem["names"], problem["cost"])), "Subject To"]
    for kind, sign in (("ub", "<="), ("eq", "=")):
        for i, (row, side) in enumerate(zip(problem.get(f"A_{kind}", []), problem.get(f"b_{kind}", []), strict=True)):
            lines.append(f"r{kind}{i}: {terms(row)} {sign} {plain(f'r{kind}{i}', side)!r}")
    bounds = [f"{name} <= {top!r}" for name, top in zip(problem["names"], problem["upper"], strict=True) if top]
    (path := Path(folder) / "model.lp").write_text("\n".join([*lines, "Bounds", *bounds, "End", ""]))
    return path, table


@dataclass(frozen=True)
class StagedRecipe:
    family: str
    size: int = 2
    seed: int = 0
    rows: int = 8
    #: Powers of ten: the unit of all quantities, that of money, and how far the variables' and rows' own units differ.
    quantity: int = 0
    money: int = 0
    spread: int = 0
    flipped: bool = False
    weighted: bool = False
    decomposed: bool = False
    compiled: bool = False

    def draw(self):
        random = np.random.default_rng(self.seed)
        model = draw_model(FAMILIES[self.family], self.size, random)
        outcomes = random.uniform(-1.5, 1.5, (self.rows, len(COLUMNS)))
        if self.family == "tied":
            outcomes = np.r_[outcomes, -outcomes].round()
        weights = random.uniform(0.1, 1, len(outcomes)) if self.weighted else np.ones(len(outcomes))
        units, row_units = (
            10.0 ** (self.quantity + self.spread * random.uniform(-0.5, 0.5, count))
            for count in (len(model.first), len(model.equal))
        )
        return model, outcomes, weights / weights.sum(), np.where(model.integer, 1, units), row_units

    @property
    def worth(self):
        return 10.0**self.money * (-1 if self.flipped and self.family != "model_file" else 1)

    def ask(self, door=covregret.two_stage):
        model, outcomes, weights, units, row_units = self.draw()
        problem = {
            "names": [f"{'plan' if first else 'then'}{j}" for j, first in enumerate(model.first)],
            "cost": written(model.cost * self.worth / units),
            "lower": written(model.lower * units),
            "upper": written(model.upper * units),
            "integer": model.integer.tolist(),
        }
        for kind, rows in (("ub", ~model.equal), ("eq", model.equal)):
            if rows.any():
                problem[f"A_{kind}"] = written((model.matrix * row_units[:, None] / units)[:, rows])
                problem[f"b_{kind}"] = written((model.side * row_units)[:, rows])
        if model.curve.any():
            problem["Q"] = np.diag(model.curve * abs(self.worth) / units**2).tolist()
        arrays = (model.cost, model.matrix, model.side, model.lower, model.upper)
        table = {name: outcomes[:, j] for j, name in enumerate(COLUMNS) if any(a[j + 1].any() for a in arrays)}
        with (
            tempfile.TemporaryDirectory() as folder,
            mock.patch.object(planning, "TINY_FORM", 0 if self.decomposed else planning.TINY_FORM),
            mock.patch.object(choice, "LEAST_KERNEL_WORK", 0 if self.compiled else choice.LEAST_KERNEL_WORK),
        ):
            if self.family == "model_file":
                problem, table = as_lp_file(problem, outcomes, folder)
            table = {name: column.tolist() for name, column in table.items()}
            law = {"kind": "discrete", "values": table, "probabilities": weights.tolist()}
            fields = {"distribution": law} if self.weighted else {"outcomes": table}
            return door(problem, first_stage=["plan*"], sense="max" if self.worth < 0 else "min", **fields)

    def check(self, door=covregret.two_stage):
        model, outcomes, weights, units, _ = self.draw()
        best = model.best(outcomes, weights)
        if np.isinf(best):
            with pytest.raises(covregret.InfeasibleError):
                self.ask(door)
            return None
        reply, hindsight = self.ask(door), weights @ model.hindsight(outcomes)

        def same(what, found, expected, beside=0):
            slack = 2e-6 * max(abs(expected), abs(beside), 10)
            assert abs(found - expected) <= slack, f"{what} is {found}, not {expected} ({reply.engine})"

        def plan_of(named):
            return np.array(list(named.values())) / units[model.first]

        same("hindsight", reply.objectives.hindsight.estimate / self.worth, hindsight)
        same("the best plan", reply.objectives.best_plan.estimate / self.worth, best)
        same("evpi", reply.evpi.estimate / abs(self.worth), best - hindsight, best)
        if self.family != "penalties":
            same("the best plan's score", model.best(outcomes, weights, plan_of(reply.best_plan)), best)
        assert reply.evpi.estimate >= 0
        # The oracle finds ties by a share of the objective, which penalties make too coarse.
        if self.family in ("quadratic", "penalties"):
            on_mean = model.best(outcomes, weights, plan_of(reply.mean_plan))
        else:
            on_mean = model.best_of_the_mean_plans(outcomes, weights)
        if np.isinf(on_mean):
            assert reply.vss is None and reply.regret is None, "the mean plan should fail"
            assert "mean_plan_infeasible" in [warning.code for warning in reply.warnings]
            return reply
        assert reply.vss is not None, "the mean plan should not fail"
        mean = [weights @ outcomes]
        same("the mean plan", reply.objectives.mean_plan.estimate / self.worth, on_mean)
        if self.family != "penalties":
            same("its cost at the mean", model.best(mean, [1], plan_of(reply.mean_plan)), model.best(mean, [1]))
        same("vss", reply.vss.estimate / abs(self.worth), on_mean - best, on_mean)
        same("regret", reply.regret.estimate / abs(self.worth), hindsight - on_mean, on_mean)
        assert reply.vss.estimate >= 0
        for figure in (reply.evpi, reply.vss, reply.regret):
            assert figure.interval[0] <= figure.estimate <= figure.interval[1]
        if self.family in ("sides", "costs", "bounds", "entries", "everything"):
            self._check_shares(reply, plan_of(reply.mean_plan))
        return reply

    def _check_shares(self, reply, plan):
        """A share is the regret's slope in the log of its column's spread. At a kink, it lies between the two."""
        model, outcomes, weights, *_ = self.draw()
        step, centred = 1e-4, outcomes - weights @ outcomes
        share = reply.contributions[self.seed % len(reply.contributions)]
        move = step * centred * (np.array(COLUMNS) == share.name)
        moved = (outcomes - move, outcomes, outcomes + move)
        regrets = [weights @ model.hindsight(rows) - model.best(rows, weights, plan) for rows in moved]
        low, high = np.sort(np.diff(regrets)) / step
        slack, found = 2e-3 * (1 + abs(low)) + high - low, share.covariance / abs(self.worth)
        assert low - slack <= found <= high + slack, f"the share of {share.name} is {found}, not {low} to {high}"
        total = sum(share.covariance for share in reply.contributions)
        parts = (total + reply.residual.estimate, reply.covariance.estimate + reply.residual.estimate)
        assert parts == pytest.approx([reply.regret.estimate] * 2, abs=1e-6 * abs(self.worth))
