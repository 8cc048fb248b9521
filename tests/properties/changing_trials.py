"""One trial of a problem whose numbers come from tables. `ChangingRecipe(...).check()` runs it again."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pandas as pd

import covregret
from changing_problems import FAMILIES, Units
from covregret.solvers.engines import choice
from trials import ROUND_OFF, TIME_LIMIT, WrongAnswerError

ROUTES = ["from_problem", "from_archive", "from_taken", "saa", "compare", "rolling"]
FALSE_ALARMS = {"decisions_not_optimal", "decisions_infeasible", "beats_hindsight", "answers_disagree"}
WINDOW = 4
# Shares of a row's gross size. The oracle of a QP, and the solver behind /saa, stop at about 1e-8 of it.
OF_A_ROW = 1e-7


@dataclass(frozen=True)
class ChangingRecipe:
    family: str
    size: int
    seed: int
    route: str = "from_problem"
    rows: int = 8
    quantity: int = 0  # This and the next two are powers of ten.
    money: int = 0
    spread: int = 0  # How far the volumes of two rows may differ.
    shuffled: bool = False
    flipped: bool = False
    compiled: bool = False  # Solved as thousands of rows would be. It has no effect on a server.

    def check(self, door=covregret):
        with patch.object(choice, "LEAST_KERNEL_WORK", 0 if self.compiled else choice.LEAST_KERNEL_WORK):
            ChangingTrial(self, door).check()


class ChangingTrial:
    """`door` is the library, or a client."""

    def __init__(self, recipe, door):
        numbers, self.random = np.random.default_rng([recipe.seed, recipe.size]).spawn(2)
        self.recipe, self.door, self.rows = recipe, door, range(recipe.rows)
        quantity, self.money = 10.0**recipe.quantity, 10.0**recipe.money
        by_row = quantity * 10 ** self.random.uniform(0, recipe.spread, recipe.rows)
        units = Units(quantity, self.money, by_row, -1 if recipe.flipped else 1)
        self.case = case = FAMILIES[recipe.family](numbers, recipe.rows, recipe.size, units)
        self.sign = 1 if case.sense == "min" else -1
        self.worth = case.sizes * self.money
        self.mean = np.nanmean(case.table, axis=0)
        self.best = [case.best(case.table[i], i) for i in self.rows]
        self.at_mean = [case.best(self.mean, i) for i in self.rows]
        self.gross = self.worth * (1 + np.array([self._gross(i) for i in self.rows]))

    def check(self):
        case, route = self.case, self.recipe.route
        common = {"problem": case.problem, "sense": case.sense, "time_limit": TIME_LIMIT, "return_periods": True}
        common |= {"costs": self._costs(case.table), "known": self._frame(pd.DataFrame(case.known))}
        reply = getattr(self, f"_{route}")(lambda **extra: getattr(self.door, route)(**common, **extra))
        if false_alarms := FALSE_ALARMS & {warning.code for warning in reply.warnings}:
            raise WrongAnswerError(f"false warning: {sorted(false_alarms)}")

    def _from_problem(self, ask):
        return self._check_report(ask())

    def _from_archive(self, ask):
        return self._check_report(ask(decisions=self._decisions(self.best)))

    def _saa(self, ask):
        reply = ask()
        self._check_report(reply.report)
        self._near_mean("saa", reply.saa.estimate, self._losses(self.at_mean, whole=False), whole=False)
        return reply

    def _from_taken(self, ask):
        _, taken = self._forecast()
        reply = ask(taken=self._decisions(taken))
        self._check_policy("taken", reply, taken)
        self._near_mean("total", reply.total / len(self.rows), self._losses(taken))
        self._near_mean("objective_taken", self.sign * reply.objective_taken, self._objectives(taken))
        self._near_mean("act_on_mean", reply.act_on_mean.objective_regret.estimate, self._losses(self.at_mean))
        return reply

    def _compare(self, ask):
        forecast, taken = self._forecast()
        policies = {"told": {"predicted_costs": self._costs(forecast)}, "did": {"decisions": self._decisions(taken)}}
        reply = ask(policies=policies)
        for policy in reply.policies:
            self._check_policy(policy.name, policy, taken)
        self._near_mean("act_on_mean", reply.act_on_mean.objective_regret.estimate, self._losses(self.at_mean))
        return reply

    def _rolling(self, ask):
        step = max(1, len(self.rows) // 3)
        reply = ask(window=WINDOW, step=step)
        for window, end in zip(reply.windows, range(WINDOW, len(self.rows), step), strict=True):
            rows = range(end - WINDOW, end)
            mean = pd.DataFrame(self.case.table[rows]).mean().fillna(0).to_numpy()
            losses = self._losses({i: self.case.best(mean, i) for i in rows}, rows, whole=False)
            self._near("window's regret", window.regret, losses.mean(), self.gross[rows].mean(), whole=False)
        return reply

    def _check_report(self, report):
        case, losses = self.case, self._losses(self.at_mean)
        self._near("periods", report.periods.objective_regret, losses, self.gross)
        self._near_mean("objective_regret", report.objective_regret.estimate, losses)
        self._near_mean("in hindsight", self.sign * report.objective_in_hindsight, self._objectives(self.best))
        self._near_mean("at the mean", self.sign * report.objective_at_mean, self._objectives(self.at_mean))
        linear = self._losses(self.at_mean, whole=False)
        residual = self.worth * [case.cost_of(self.mean, i) @ (self.best[i] - self.at_mean[i]) for i in self.rows]
        self._near_mean("regret", report.regret.estimate, linear, whole=False)
        self._near_mean("residual", report.residual.estimate, residual, whole=False)
        self._near_mean("covariance", report.covariance.estimate, linear - residual, whole=False)
        parts = sum(part.covariance for part in report.contributions)
        self._near_mean("contributions", parts, linear - residual, whole=False)
        return report

    def _check_policy(self, name, policy, taken):
        if not policy.feasible:
            raise WrongAnswerError(f"{name}: called infeasible")
        self._near(f"{name}'s periods", policy.periods.objective_regret, self._losses(taken), self.gross)
        self._near_mean(name, policy.objective_regret.estimate, self._losses(taken))
        self._near_mean(f"{name}'s regret", policy.regret.estimate, self._losses(taken, whole=False), whole=False)

    def _forecast(self):
        forecast = self.case.table + self.random.normal(0, 2, self.case.table.shape)
        return forecast, [self.case.best(forecast[i], i) for i in self.rows]

    def _objectives(self, decisions, rows=None, whole=True):
        case, rows = self.case, rows or self.rows
        values = [case.cost_of(case.table[i], i) @ decisions[i] + whole * case.curvature(decisions[i]) for i in rows]
        return self.worth[rows] * values

    def _losses(self, decisions, rows=None, whole=True):
        return self._objectives(self.best, rows, whole) - self._objectives(decisions, rows, whole)

    def _gross(self, i):
        return np.abs(self.case.cost_of(self.case.table[i], i)) @ (np.abs(self.best[i]) + np.abs(self.at_mean[i]))

    def _costs(self, table):
        return self._frame(pd.DataFrame(table * self.case.price_unit, columns=list(self.case.costs)))

    def _decisions(self, decisions):
        shown = np.array(decisions) if self.case.shown is None else decisions @ self.case.shown.T
        return self._frame(pd.DataFrame(shown * self.case.sizes[:, None], columns=self.case.variables))

    def _frame(self, frame):
        frame.index = pd.date_range("2024-01-01", periods=len(frame)).strftime("%Y-%m-%d")
        if not self.recipe.shuffled:
            return frame
        return frame.iloc[self.random.permutation(frame.shape[0]), self.random.permutation(frame.shape[1])]

    def _near_mean(self, name, sent, by_row, whole=True):
        self._near(name, sent, by_row.mean(), self.gross.mean(), whole)

    def _near(self, name, sent, expected, gross, whole=True):
        """`whole` says that the figure is of the whole objective, and not of c'z alone."""
        share = OF_A_ROW if whole or self.case.hessian is None else ROUND_OFF["quadratic c'z"]
        off = np.max(np.abs(sent - expected) / gross)
        if not off <= share:
            raise WrongAnswerError(f"{name}: off by {off:.3g} of the gross size")
