"""One trial: a recipe becomes a request, and the reply is held against the oracle.

With this folder on the path, `Recipe(...).check()` runs a trial again, and `Recipe(...).request()` gives the name of
the function in `covregret` and its arguments.
"""

from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np

import covregret
from covregret.solvers.engines import choice
from disguises import Disguise, with_rows
from everyday_problems import FAMILIES
from friendly_oracle import best_decisions, linear_part, objective, violation

OF_THE_LOSS = 1e-6
# Shares of the objective's gross size. A QP's c'z is known only to about the root of its objective's accuracy.
ROUND_OFF = {"linear": 1e-9, "quadratic": 1e-8, "quadratic c'z": 1e-4}
FEASIBLE = 1e-6  # In friendly units.
TRACE = 1e-7  # Far below the gaps between decisions whose costs are means of cents.
TIME_LIMIT = 120  # Seconds; turns a hang into a refusal. Worst ties in 200 rows of a MILP take a sixth of it.


class WrongAnswerError(AssertionError):
    pass


@dataclass(frozen=True)
class Recipe:
    """All that is needed to build one request."""

    family: str
    size: int
    seed: int
    route: str = "from_problem"
    rows: str = "drawn"
    quantity: int = 0  # This and the next two are powers of ten.
    money: int = 0
    spread: int = 0
    named: bool = False
    rescaled: bool = False
    shuffled: bool = False
    flipped: bool = False
    compiled: bool = False  # Solved as thousands of rows would be, without the oracle's time for so many.

    def request(self):
        return Trial(self).request()

    def check(self):
        with patch.object(choice, "LEAST_KERNEL_WORK", 0 if self.compiled else choice.LEAST_KERNEL_WORK):
            Trial(self).check()


class Trial:
    def __init__(self, recipe):
        numbers, rows, units = np.random.default_rng([recipe.seed, recipe.size]).spawn(3)
        problem = with_rows(FAMILIES[recipe.family](numbers, recipe.size), rows, recipe.rows)
        self.route, self.costs, n = recipe.route, problem.costs, len(problem.costs)
        sent = problem
        if isinstance(problem.Q, str) and self.route == "discrete":
            # A distribution's covariance has the divisor n, so this asks for the same Hessian.
            sent = replace(problem, risk_aversion=problem.risk_aversion * n / (n - 1))
        if isinstance(problem.Q, str) and self.route == "rolling":
            # Each window would have a covariance of its own, from so few rows that a book could be unbounded.
            sent = replace(problem, Q=np.cov(problem.costs.T))
        # Rolling needs three rows, and /saa is slow on many.
        if (self.route == "rolling" and n < 3) or (self.route == "saa" and n > 20):
            self.route = "from_problem"
        self.problem, self.disguise = problem, Disguise(sent, recipe, units)
        self.window, self.step = max(2, n // 2), max(1, n // 3)

        self.mean = self.costs.mean(axis=0)
        decisions = best_decisions(problem, np.vstack([self.costs, self.mean]))
        self.best, self.at_mean = decisions[:-1], decisions[-1]
        self.in_hindsight = objective(problem, self.costs, self.best).mean()
        self.on_mean = objective(problem, self.mean, self.at_mean)
        self.loss = self.in_hindsight - self.on_mean
        self.gross = 1 + linear_part(np.abs(self.costs), np.abs(self.best) + np.abs(self.at_mean)).mean()

    def request(self):
        disguise, costs = self.disguise, self.disguise.costs(self.costs)
        common = {"problem": disguise.problem(), "sense": "max" if disguise.maximise else "min"}
        common["time_limit"] = TIME_LIMIT
        match self.route:
            case "from_problem" | "saa":
                return self.route, common | {"costs": costs.tolist(), "return_decisions": True}
            case "discrete":
                values, counts = np.unique(costs, axis=0, return_counts=True)
                table = {"values": values.tolist(), "probabilities": (counts / len(costs)).tolist()}
                return "from_problem", common | {"distribution": {"kind": "discrete"} | table}
            case "from_archive":
                decisions = disguise.decisions(self.best).tolist()
                return self.route, common | {"costs": costs.tolist(), "decisions": decisions}
            case "rolling":
                return self.route, common | {"costs": costs.tolist(), "window": self.window, "step": self.step}
            case "compare" | "compare_worst":
                forecasts = {"perfect": costs, "mean": np.tile(costs.mean(axis=0), (len(costs), 1))}
                policies = {name: {"predicted_costs": table.tolist()} for name, table in forecasts.items()}
                # Worst ties need a linear objective or a definite one.
                can_rank = self.problem.Q is None or np.linalg.eigvalsh(self.problem.hessian)[0] > 1e-3
                ties = "worst" if self.route == "compare_worst" and can_rank else "any"
                return "compare", common | {"costs": costs.tolist(), "policies": policies, "ties": ties}
        raise ValueError(f"no route {self.route}")

    def check(self):
        function, arguments = self.request()
        reply = getattr(covregret, function)(**arguments)
        match function:
            case "compare":
                self._check_comparison(reply)
            case "rolling":
                self._check_windows(reply)
            case "saa":
                self._check_report(reply.report)
                self._near("saa", reply.saa.estimate, self._regret(self.costs, self.best, self.at_mean), whole=False)
            case _:
                self._check_report(reply)
        alarms = {"decisions_not_optimal", "decisions_infeasible", "beats_hindsight", "sense_looks_reversed"}
        if false_alarms := (alarms | {"no_forecast_unknown"}) & {warning.code for warning in reply.warnings}:
            raise WrongAnswerError(f"false warning: {sorted(false_alarms)}")

    def _check_report(self, report):
        sign = self.disguise.sign
        self._near("objective_regret", report.objective_regret.estimate, self.loss)
        self._near("objective_in_hindsight", sign * report.objective_in_hindsight, self.in_hindsight)
        self._near("objective_at_mean", sign * report.objective_at_mean, self.on_mean)
        self._near("regret", report.regret.estimate, self._regret(self.costs, self.best, self.at_mean), whole=False)

        regret, covariance, residual = report.regret.estimate, report.covariance.estimate, report.residual.estimate
        slack = ROUND_OFF["linear"] * (abs(covariance) + abs(residual) + self.gross * self.disguise.money)
        if not abs(covariance + residual - regret) <= slack:
            raise WrongAnswerError(f"split: {covariance} + {residual} is not {regret}")

        self._check_decisions("decision_at_mean", report.decision_at_mean, self.mean[None], self.at_mean[None])
        if self.route in ("from_problem", "saa"):
            self._check_decisions("decisions", report.decisions, self.costs, self.best)

    def _check_decisions(self, name, sent, costs, best):
        decisions = self.disguise.friendly_decisions(sent)
        broken = max(violation(self.problem, decisions).max(), np.abs(decisions[np.isinf(costs)]).max(initial=0))
        if not broken <= FEASIBLE:
            raise WrongAnswerError(f"{name}: infeasible by {broken:.3g} in friendly units")
        gaps = objective(self.problem, costs, decisions) - objective(self.problem, costs, best)
        if not gaps.max() <= self._tolerance():
            raise WrongAnswerError(f"{name}: row {gaps.argmax()} is worse than the oracle's by {gaps.max():.3g}")

    def _check_comparison(self, comparison):
        self._near("act_on_mean", comparison.act_on_mean.objective_regret.estimate, self.loss)
        policies = {policy.name: policy for policy in comparison.policies}
        for name, loss in (("perfect", 0), ("mean", self._loss_of_mean_forecast())):
            if not policies[name].feasible:
                raise WrongAnswerError(f"{name} forecast: called infeasible")
            self._near(f"{name} forecast", policies[name].objective_regret.estimate, loss)

    def _loss_of_mean_forecast(self):
        if self.route != "compare_worst" or self.problem.Q is not None:
            return self.loss
        # A trace of each row's true costs, with the sign turned, picks its worst tie.
        finite = np.where(np.isinf(self.costs), 0, self.costs)
        worst = best_decisions(self.problem, (self.mean - TRACE * finite) / np.sqrt(TRACE))
        return self.in_hindsight - objective(self.problem, self.costs, worst).mean()

    def _check_windows(self, rolling):
        ends = range(self.window, len(self.costs), self.step)
        spans = [slice(end - self.window, end) for end in ends]
        if [window.at for window in rolling.windows] != list(ends):
            raise WrongAnswerError(f"windows: they end at {[window.at for window in rolling.windows]}")
        at_means = best_decisions(self.problem, np.array([self.costs[span].mean(axis=0) for span in spans]))
        for window, span, at_mean in zip(rolling.windows, spans, at_means, strict=True):
            expected = self._regret(self.costs[span], self.best[span], at_mean)
            self._near("window's regret", window.regret, expected, whole=False)

    @staticmethod
    def _regret(costs, best, at_mean):
        return linear_part(costs, best - at_mean).mean()

    def _tolerance(self, whole=True):
        kind = "linear" if self.problem.Q is None else "quadratic" if whole else "quadratic c'z"
        return OF_THE_LOSS * abs(self.loss) + ROUND_OFF[kind] * self.gross

    def _near(self, name, sent, expected, whole=True):
        """`whole` says that the figure is of the whole objective, and not of c'z alone."""
        got, tolerance = sent / self.disguise.money, self._tolerance(whole)
        if not abs(got - expected) <= tolerance:
            raise WrongAnswerError(f"{name}: {got:.10g} and not {expected:.10g} ± {tolerance:.2g}, in friendly units")
