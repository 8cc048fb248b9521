"""Costs whose true regret is known, each with the way that a user would ask about them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

import covregret

QUANTITIES = ("regret", "covariance", "residual", "objective_regret")
DOUBTS = ("heavy_tails", "slow_swings", "covariance_estimated")


def grid(side):
    """A shortest-path problem across a square grid, and a solver that tries every path."""
    edges = [(node, node + 1) for node in range(side**2) if node % side < side - 1]
    edges += [(node, node + side) for node in range(side**2 - side)]
    paths = []
    for downs in itertools.combinations(range(2 * side - 2), side - 1):
        nodes = np.cumsum([0] + [side if step in downs else 1 for step in range(2 * side - 2)])
        paths.append([edge in set(itertools.pairwise(nodes)) for edge in edges])
    paths = np.array(paths, dtype=float)
    problem = {"kind": "shortest_path", "edges": edges, "source": 0, "target": side**2 - 1}
    return problem, lambda costs: paths[(costs @ paths.T).argmin(axis=1)]


def choose(count, d):
    problem = {"A_eq": np.ones((1, d)), "b_eq": [count], "lower": 0, "upper": 1}
    return problem, lambda costs: (costs.argsort(axis=1).argsort(axis=1) < count).astype(float)


def normal(random, shape):
    return random.normal(size=shape)


def lognormal(random, shape):
    return (np.exp(random.normal(0, 0.8, shape) - 0.32) - 1) / np.sqrt(np.expm1(0.64))


def stocks(random, shape):
    """A market factor and each stock's own move, both t(4)."""
    return (0.6 * random.standard_t(4, (shape[0], 1)) + 0.8 * random.standard_t(4, shape)) / np.sqrt(2)


def spiky(random, shape):
    """In 1% of rows one cost jumps, by 30 deviations on average."""
    noise, rows = random.normal(size=shape), np.flatnonzero(random.random(shape[0]) < 0.01)
    noise[rows, random.integers(shape[1], size=len(rows))] += random.exponential(30, len(rows))
    return noise - 0.3 / shape[1]


def garch(random, shape, settling=500):
    """GARCH(0.09, 0.90) in each column, with a long-run variance of 1."""
    noise, variance = random.normal(size=(settling + shape[0], shape[1])), np.ones(shape[1])
    for row in noise:
        row *= np.sqrt(variance)
        variance = 0.01 + 0.09 * row**2 + 0.90 * variance
    return noise[settling:]


def autoregressive(correlation):
    def draw(random, shape):
        noise = random.normal(size=shape)
        for row in range(1, shape[0]):
            noise[row] = correlation * noise[row - 1] + np.sqrt(1 - correlation**2) * noise[row]
        return noise

    return draw


@dataclass(frozen=True)
class Cell:
    name: str
    n: int
    mean: np.ndarray
    spread: float
    noise: Callable
    problem: dict
    solve: Callable
    #: What goes with the archive: "problem", "given" or "alone".
    sent: str
    #: The least coverage of the regret, and the most width against clt. None for a cell that only informs.
    coverage: float | None
    width: float | None = None

    def truth(self, rows=1_000_000):
        """By plain simulation around the known mean, with no help from covregret."""
        random, ridge = np.random.default_rng(0), self.problem.get("ridge", 0)
        at_mean, sums = self.solve(self.mean[None])[0], np.zeros(3)
        noise = normal if self.noise.__name__ == "draw" else self.noise  # the same margins, and quicker
        for _ in range(rows // 50_000):
            shocks = self.spread * noise(random, (50_000, len(self.mean)))
            if noise is normal:  # mirrored draws give an affine rule its residual of exactly zero
                shocks[25_000:] = -shocks[:25_000]
            best = self.solve(self.mean + shocks)
            moves = best - at_mean
            curvature = ridge * ((best**2).sum(axis=1) - at_mean @ at_mean) / 2
            sums += np.sum(shocks * moves), np.sum(moves @ self.mean), curvature.sum()
        covariance, residual, curvature = sums / rows
        # A common mean leaves a residual that is zero but for round-off.
        residual = round(residual, 12)
        return dict(
            zip(
                QUANTITIES,
                (covariance + residual, covariance, residual, covariance + residual + curvature),
                strict=True,
            )
        )

    def reports(self, random, intervals=("auto", "clt")):
        costs = self.mean + self.spread * self.noise(random, (self.n, len(self.mean)))
        extra = {"problem": self.problem} if self.sent == "problem" else {}
        if self.sent == "given":
            extra = {"decision_at_mean": self.solve(costs.mean(axis=0, keepdims=True))[0]}
        return [covregret.from_archive(costs, self.solve(costs), interval=name, **extra) for name in intervals]


class VolumeCell(Cell):
    """Each row buys a volume of its own, which rises with that row's prices. `solve` buys one unit."""

    def _draw(self, random, rows):
        noise = self.noise(random, (rows, len(self.mean)))
        volumes = 100 * np.exp(0.5 * noise.mean(axis=1) + 0.2 * random.normal(size=rows))
        return self.mean + self.spread * noise, volumes

    def truth(self, rows=1_000_000):
        costs, volumes = self._draw(np.random.default_rng(0), rows)
        moves = volumes[:, None] * (self.solve(costs) - self.solve(self.mean[None]))
        regret, residual = np.vecdot(costs, moves).mean(), round((moves @ self.mean).mean(), 12)
        return dict(zip(QUANTITIES, (regret, regret - residual, residual, regret), strict=True))

    def reports(self, random, intervals=("auto", "clt")):
        costs, volumes = self._draw(random, self.n)
        return [
            covregret.from_problem(self.problem, costs, known={"volume": volumes}, interval=name) for name in intervals
        ]


def covers(figure, truth):
    return figure is not None and figure.interval[0] - 1e-12 <= truth <= figure.interval[1] + 1e-12


_random = np.random.default_rng(1)
GRID = grid(4)
CLEAR = 1.2 - 0.4 * GRID[1](_random.random((1, 24)))[0]
BOX = {"ridge": 1, "lower": 0, "upper": 1}, lambda costs: np.clip(-costs, 0, 1)
FREE = {"ridge": 1}, lambda costs: -costs
BOX_MEAN = np.array([-1.4, -0.7, -0.5, -0.3, 0.3, 0.6])
RETURNS = -_random.normal(0.0005, 0.0003, 20)
ITEMS = _random.uniform(0.5, 1.5, 60)
#: Four carriers, of which none may get more than half of the volume.
CARRIERS = {"kind": "sourcing", "demand": "volume", "max_share": 0.5}, lambda costs: choose(2, 4)[1](costs) / 2

CELLS = [
    Cell("a clear best path", 250, CLEAR, 0.3, normal, *GRID, "problem", 0.93, 1.3),
    Cell("a clear best path", 250, CLEAR, 0.3, normal, *GRID, "alone", 0.93, 1.3),
    Cell("a QP with bounds that bind", 250, BOX_MEAN, 0.5, normal, *BOX, "problem", 0.93, 1.3),
    Cell("few rows", 50, CLEAR, 0.3, normal, *GRID, "problem", 0.92, 1.7),
    Cell("lognormal costs", 250, CLEAR, 0.4, lognormal, *GRID, "problem", 0.92, 1.7),
    Cell("lognormal costs", 50, CLEAR, 0.4, lognormal, *GRID, "problem", 0.92, 1.7),
    Cell("tied mean costs", 250, np.ones(24), 0.3, normal, *GRID, "problem", 0.93, 1.8),
    Cell("tied mean costs", 250, np.ones(24), 0.3, normal, *GRID, "alone", 0.93, 1.8),
    Cell("20 stocks, t(4) returns", 250, RETURNS, 0.02, stocks, *choose(1, 20), "problem", 0.93, 1.8),
    Cell("20 stocks, t(4) returns", 250, RETURNS, 0.02, stocks, *choose(1, 20), "alone", 0.93, 1.8),
    Cell("AR(1) with 0.8", 500, CLEAR, 0.3, autoregressive(0.8), *GRID, "problem", 0.90, 3.5),
    Cell("30 of 60 items", 250, ITEMS, 0.3, normal, *choose(30, 60), "alone", 0.93),
    Cell("tied mean costs", 250, np.ones(24), 0.3, normal, *GRID, "given", None),
    Cell("two tied options", 250, np.ones(2), 0.3, normal, *choose(1, 2), "alone", None),
    Cell("30 of 60 items", 50, ITEMS, 0.3, normal, *choose(30, 60), "problem", None),
    Cell("5 of 15 items", 250, ITEMS[:15], 0.5, normal, *choose(5, 15), "alone", None),
    Cell("an affine rule", 100, BOX_MEAN, 0.5, normal, *FREE, "alone", None),
    Cell("a free QP, 60 variables", 30, ITEMS, 0.5, normal, *FREE, "problem", None),
    Cell("a QP with bounds that bind", 250, BOX_MEAN, 0.5, normal, *BOX, "given", None),
    Cell("a QP with its mean on a bound", 250, np.array([-1.0, -1, 0]), 0.3, normal, *BOX, "problem", None),
    Cell("AR(1) with 0.3", 250, CLEAR, 0.3, autoregressive(0.3), *GRID, "alone", None),
    Cell("AR(1) with 0.8, tied means", 500, np.ones(24), 0.3, autoregressive(0.8), *GRID, "alone", None),
    Cell("AR(1) with 0.8", 100, CLEAR, 0.3, autoregressive(0.8), *GRID, "problem", None),
    Cell("AR(1) with 0.95", 500, CLEAR, 0.3, autoregressive(0.95), *GRID, "problem", None),
    Cell("a loss in 2% of rows", 250, np.array([1, 1.87]), 0.3, normal, *choose(1, 2), "problem", None),
    VolumeCell("volumes that rise with prices", 250, np.linspace(1, 1.3, 4), 0.3, normal, *CARRIERS, "problem", 0.93),
    VolumeCell("the same, with tied means", 250, np.ones(4), 0.3, normal, *CARRIERS, "problem", 0.93),
]


@dataclass(frozen=True)
class Trial:
    """Data on which an interval may fail. It must then be warned of, and otherwise seldom."""

    name: str
    n: int
    #: Takes a random generator, and gives a reply.
    ask: Callable
    #: Takes the number of rows to simulate, and gives the true value of each figure that counts.
    truth: Callable
    hard: bool

    def shares(self, random, runs, rows=1_000_000):
        """Of the runs in which every figure is covered, in which there is a warning, and in which either holds."""
        truth, outcomes = self.truth(rows), []
        for _ in range(runs):
            reply = self.ask(random)
            covered = all(covers(getattr(reply, name), value) for name, value in truth.items())
            warned = any(warning.code in DOUBTS for warning in reply.warnings)
            outcomes.append((covered, warned, covered or warned))
        return np.mean(outcomes, axis=0)


def archive_trial(name, n, mean, noise, problem, *, hard):
    cell = Cell(name, n, mean, 0.3, noise, *problem, "alone", None)
    return Trial(
        name,
        n,
        lambda random: cell.reports(random, ["auto"])[0],
        lambda rows: {"regret": cell.truth(rows)["regret"]},
        hard,
    )


def onto_simplex(points):
    ordered = -np.sort(-points, axis=1)
    shift = ((ordered.cumsum(axis=1) - 1) / np.arange(1, points.shape[1] + 1)).max(axis=1, keepdims=True)
    return np.maximum(points - shift, 0)


def portfolio_trial(n, d, aversion, *, hard):
    """Long only. A market move that all returns share changes no loss, so the best weights are a projection."""
    mean, spread = np.linspace(0, 0.01, d), 0.05
    curvature, problem = aversion * spread**2, {"kind": "portfolio", "risk_aversion": aversion}

    def truth(rows):
        returns = np.random.default_rng(0).normal(mean, spread, (rows // 5, d))
        best, at_mean = onto_simplex(returns / curvature), onto_simplex(mean[None] / curvature)
        losses = returns * (at_mean - best) + curvature * (best**2 - at_mean**2) / 2
        return {"objective_regret": losses.sum(axis=1).mean()}

    def ask(random):
        return covregret.from_problem(problem, random.normal(mean, spread, (n, d)) + random.normal(0, 0.04, (n, 1)))

    return Trial(f'`Q: "covariance"`, {d} assets, risk aversion {aversion}', n, ask, truth, hard)


def newsvendor_trial(n, underage, *, hard):
    def truth(_):
        density = stats.norm.pdf([0, stats.norm.ppf(underage / (underage + 1))])
        return dict(zip(("regret", "best_order_regret"), -20 * (underage + 1) * density, strict=True))

    def ask(random):
        return covregret.from_demand(random.normal(100, 20, n), {"underage": underage, "overage": 1})

    return Trial(f"newsvendor at {underage} to 1", n, ask, truth, hard)


THREE, RARE = np.array([1, 1.1, 1.2]), np.array([1, 1.7])
TRIALS = [
    archive_trial("a spike in 1% of rows, a grid", 250, CLEAR, spiky, GRID, hard=True),
    archive_trial("a spike in 1% of rows, 3 options", 250, THREE, spiky, choose(1, 3), hard=True),
    archive_trial("GARCH(0.09, 0.90), a grid", 250, CLEAR, garch, GRID, hard=True),
    archive_trial("GARCH(0.09, 0.90), 3 options", 250, THREE, garch, choose(1, 3), hard=True),
    archive_trial("AR(1) with 0.99, a grid", 250, CLEAR, autoregressive(0.99), GRID, hard=True),
    archive_trial("AR(1) with 0.99, 3 options", 100, THREE, autoregressive(0.99), choose(1, 3), hard=True),
    portfolio_trial(60, 40, 100, hard=True),
    portfolio_trial(250, 20, 100, hard=True),
    newsvendor_trial(52, 99, hard=True),
    archive_trial("normal, a grid", 250, CLEAR, normal, GRID, hard=False),
    archive_trial("normal, 3 options", 50, THREE, normal, choose(1, 3), hard=False),
    archive_trial("normal, a loss in 5% of rows", 250, RARE, normal, choose(1, 2), hard=False),
    archive_trial("AR(1) with 0.5, a grid", 250, CLEAR, autoregressive(0.5), GRID, hard=False),
    archive_trial("AR(1) with 0.5, 3 options", 1500, THREE, autoregressive(0.5), choose(1, 3), hard=False),
    portfolio_trial(250, 20, 5, hard=False),
    newsvendor_trial(52, 4, hard=False),
]


def hard_milp():
    """A request that takes hours: Cornuéjols and Dawande's market split."""
    random = np.random.default_rng(0)
    weights = random.integers(0, 100, (6, 50))
    problem = {"A_eq": weights.tolist(), "b_eq": (weights.sum(axis=1) // 2).tolist(), "lower": 0, "upper": 1}
    return {"problem": problem | {"integer": True}, "costs": random.normal(size=(4, 50)).tolist()}


def hard_row():
    """The same split with a price on missing it, so that some decision is easy to find, as a monitor needs."""
    split = hard_milp()["problem"]
    matrix = np.hstack([split["A_eq"], np.eye(6), -np.eye(6)])
    problem = split | {"A_eq": matrix.tolist(), "upper": [1] * 50 + [5000] * 12}
    return {"problem": problem, "costs": [[0] * 50 + [1] * 12]}
