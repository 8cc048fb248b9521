"""Problems whose numbers come from tables, each written twice: as a request, and row by row for SciPy or cvxpy.

The oracle works in friendly units. The request gets row i's quantities times `units.rows[i]` where all of them come
from `known`, and times `units.quantity` otherwise. Its prices are times `units.money`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


@dataclass(frozen=True)
class Units:
    quantity: float
    money: float
    rows: np.ndarray
    #: -1 sends gains to maximise in place of costs, in the families that have a choice.
    sign: int


@dataclass
class Changing:
    problem: dict
    #: The uncertain columns in friendly units, and the factor by which they are sent.
    costs: dict
    price_unit: float
    known: dict
    #: Takes a row of the costs and that row's number, and gives each variable's cost, to be minimised.
    cost_of: Callable
    #: Takes a row's number, and gives the bounds and the (matrix, low, high) of its constraints.
    limits_of: Callable
    #: The size of a friendly unit of quantity, in each row.
    sizes: np.ndarray
    #: The names of the variables that a table of decisions holds, and the map to them from the oracle's.
    variables: list
    shown: np.ndarray | None = None
    integer: list | int = 0
    hessian: np.ndarray | None = None
    sense: str = "min"
    table: np.ndarray = field(init=False)

    def __post_init__(self):
        self.table = np.column_stack(list(self.costs.values()))

    def best(self, prices, row):
        cost, (lower, upper, (matrix, low, high)) = self.cost_of(prices, row), self.limits_of(row)
        if self.hessian is None:
            constraint, bounds = LinearConstraint(matrix, low, high), Bounds(lower, upper)
            options = {"mip_rel_gap": 0, "presolve": False}
            found = milp(cost, constraints=constraint, bounds=bounds, integrality=self.integer, options=options)
            assert found.success, found.message
            return np.where(self.integer, found.x.round(), found.x)
        z, limits = cp.Variable(len(cost)), []
        for side, least, most in ((z, lower, upper), (matrix @ z, low, high)):
            least, most = np.broadcast_to(least, side.shape), np.broadcast_to(most, side.shape)
            limits += [side[np.isfinite(least)] >= least[np.isfinite(least)]]
            limits += [side[np.isfinite(most)] <= most[np.isfinite(most)]]
        goal = cp.Minimize(cost @ z + cp.quad_form(z, cp.psd_wrap(self.hessian)) / 2)
        try:
            cp.Problem(goal, limits).solve("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
        except cp.SolverError:  # now and then it cannot get so close
            cp.Problem(goal, limits).solve("CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
        return z.value

    def curvature(self, decision):
        return 0 if self.hessian is None else decision @ self.hessian @ decision / 2


def _prices(random, n, names, low=8, high=12):
    return {name: random.uniform(low, high) + random.normal(0, 2, n) for name in names}


def _sense(units):
    return "min" if units.sign == 1 else "max"


def changing_volumes(random, n, d, units):
    """References in a right-hand side and in both bounds. Some weeks have no volume."""
    names = [f"mode {j}" for j in range(d)]
    costs = _prices(random, n, names)
    volume = np.abs(costs["mode 0"] + random.normal(0, 2, n)) * (random.random(n) > 0.15)
    wagons, floor = random.uniform(0, 8, n), volume * random.uniform(0, 0.2, n)
    problem = {"names": names, "A_eq": [[1] * d], "b_eq": ["volume"], "lower": [0] * (d - 1) + ["floor"]}
    problem["upper"] = ["wagons", *[{"column": ["volume", "wagons"], "times": [0.3, 0.1]}] * (d - 2), None]
    known = {"volume": volume * units.rows, "wagons": wagons * units.rows, "floor": floor * units.rows}

    def limits_of(i):
        upper = [wagons[i], *[0.3 * volume[i] + 0.1 * wagons[i]] * (d - 2), np.inf]
        return [0] * (d - 1) + [floor[i]], upper, (np.ones((1, d)), volume[i], volume[i])

    price_unit = units.sign * units.money
    return Changing(
        problem, costs, price_unit, known, lambda x, _: x, limits_of, units.rows, names, sense=_sense(units)
    )


def changing_blend(random, n, d, units):
    """References among a matrix's entries, which are zero in some rows."""
    names = [f"ore {j}" for j in range(d)]
    grades = random.uniform(0.2, 1, (n, d)) * (random.random((n, d)) > 0.1)
    grades[:, -1], need = 1, random.uniform(2, 6, n)
    entries = [{"column": f"grade {j}", "times": -1} for j in range(d - 1)]
    problem = {"names": names, "A_ub": [[*entries, -1], [1] * d], "lower": 0}
    problem["b_ub"] = [{"column": "need", "times": -1}, {"column": "need", "times": 1.5}]
    known = {f"grade {j}": grades[:, j] for j in range(d - 1)} | {"need": need * units.rows}

    def limits_of(i):
        return 0, np.inf, (np.array([grades[i], np.ones(d)]), [need[i], 0], [np.inf, 1.5 * need[i]])

    costs = _prices(random, n, names[:-1], 4, 8) | _prices(random, n, names[-1:], 12, 14)
    price_unit = units.sign * units.money
    return Changing(
        problem, costs, price_unit, known, lambda x, _: x, limits_of, units.rows, names, sense=_sense(units)
    )


def plants_on_two_fuels(random, n, d, units):
    """Two prices drive every plant. Each has a fixed cost of starting, and imports have a known price."""
    q, m = units.quantity, units.sign * units.money
    burn, extra, start = random.uniform(0.2, 1, (d, 2)), random.uniform(0, 2, d), random.uniform(1, 9, d)
    load, most, tariff = random.uniform(2, 3 * d, n), random.uniform(2, 6, (n, d)), random.uniform(14, 22, n)
    names = [*(f"make {j}" for j in range(d)), "import", *(f"on {j}" for j in range(d))]
    cost = [{"column": ["gas", "carbon"], "times": burn[j].tolist(), "plus": m * extra[j]} for j in range(d)]
    links = np.hstack([np.eye(d), np.zeros((d, d + 1))]).tolist()
    for j in range(d):
        links[j][d + 1 + j] = {"column": f"most {j}", "times": -1}
    balance, integer = [1] * (d + 1) + [0] * d, [False] * (d + 1) + [True] * d
    problem = {"names": names, "cost": [*cost, "tariff", *(m * q * start).tolist()], "integer": integer}
    problem |= {"A_eq": [balance], "b_eq": ["load"], "A_ub": links, "b_ub": [0] * d}
    problem |= {"lower": 0, "upper": [None] * (d + 1) + [1] * d}
    known = {"load": q * load, "tariff": m * tariff} | {f"most {j}": q * most[:, j] for j in range(d)}

    def limits_of(i):
        matrix = np.vstack([balance, np.hstack([np.eye(d), np.zeros((d, 1)), -np.diag(most[i])])])
        return 0, [np.inf] * (d + 1) + [1] * d, (matrix, [load[i]] + [-np.inf] * d, [load[i]] + [0] * d)

    def cost_of(x, i):
        return np.concatenate([burn @ x + extra, [tariff[i]], start])

    costs, shown = _prices(random, n, ["gas", "carbon"]), np.eye(2 * d + 1)[:d]
    sizes = np.full(n, q)
    return Changing(problem, costs, m, known, cost_of, limits_of, sizes, names[:d], shown, integer, None, _sense(units))


def whole_loads(random, n, d, units):
    """Integers under bounds and a weight limit that are not whole."""
    names, weights = [f"crate {j}" for j in range(d)], random.integers(1, 6, d)
    room, stock = random.integers(0, 15, n) + 0.5, random.integers(0, 8, n) / 2
    problem = {"names": names, "A_ub": [weights.tolist()], "b_ub": ["room"], "integer": True, "lower": 0}
    problem["upper"] = ["stock"] + [2] * (d - 1)

    def limits_of(i):
        return 0, [np.floor(stock[i])] + [2] * (d - 1), (weights[None], -np.inf, room[i])

    costs, known = _prices(random, n, names, -6, -2), {"room": room, "stock": stock}
    arguments = problem, costs, units.sign * units.money, known, lambda x, _: x, limits_of, np.ones(n), names
    return Changing(*arguments, integer=1, sense=_sense(units))


def lanes_and_offers(random, n, d, units):
    """Two lanes, whose carriers are not always on offer. Each lane's last one is, and has no limit."""
    names = [f"{lane} {j}" for j in range(d) for lane in ("north", "south")]
    costs = _prices(random, n, names)
    for name in names[:-2]:
        costs[name][1:][random.random(n - 1) < 0.2] = np.nan
    demand, trucks = random.uniform(1, 9, (n, 2)) * (random.random((n, 2)) > 0.1), random.uniform(0, 5, n)
    shares = [0.6] * (2 * d - 2) + [1, 1]
    problem = {"kind": "sourcing", "groups": {name: name.split()[0] for name in names}}
    problem |= {"demand": {"south": "south", "north": "north"}, "capacity": {"south 0": "trucks"}}
    problem["max_share"] = dict(zip(names, shares, strict=True))
    known = {"north": demand[:, 0] * units.rows, "south": demand[:, 1] * units.rows, "trucks": trucks * units.rows}
    closed = np.isnan(np.column_stack(list(costs.values())))

    def limits_of(i):
        upper = np.where(closed[i], 0, shares * np.tile(demand[i], d))
        upper[1] = min(upper[1], trucks[i])
        return 0, upper, (np.tile(np.eye(2), d), demand[i], demand[i])

    return Changing(problem, costs, units.money, known, lambda x, _: np.nan_to_num(x), limits_of, units.rows, names)


def store_with_a_level(random, n, d, units):
    """The oracle's variables are what is bought, and then what is sold. Some prices are negative."""
    names, efficiency = [f"slot {j}" for j in range(d)], random.choice([1, 0.9, 0.6], n)
    if fixed := random.random() < 0.5:
        efficiency[:] = efficiency[0]
    capacity, power = random.uniform(2, 4, n), random.uniform(0.5, 2, n)
    start = capacity * random.uniform(0, 1, n)
    problem = {"kind": "storage", "names": names, "efficiency": efficiency[0] if fixed else "efficiency"}
    problem |= {"capacity": "size", "power": "power", "start": "level"}
    known = {"size": capacity * units.rows, "power": power * units.rows, "level": start * units.rows}
    known |= {} if fixed else {"efficiency": efficiency}
    sums, net = np.tril(np.ones((d, d))), np.hstack([np.eye(d), -np.eye(d)])

    def limits_of(i):
        matrix = np.vstack([np.hstack([efficiency[i] * sums, -sums]), np.abs(net)])
        low, high = [-start[i]] * (d - 1) + [0] * (d + 1), [capacity[i] - start[i]] * d + [power[i]] * d
        return 0, np.inf, (matrix, low, high)

    costs = _prices(random, n, names, -1, 6)
    return Changing(problem, costs, units.money, known, lambda x, _: x @ net, limits_of, units.rows, names, net)


def book_with_holdings(random, n, d, units):
    """The oracle's variables are the weights, the sizes of the trades, and the sizes of the weights."""
    q, m, names = units.quantity, units.money, [f"asset {j}" for j in range(d)]
    factors = random.normal(size=(d, d))
    risk, held, fee = factors @ factors.T + np.eye(d), random.dirichlet(np.ones(d), n), random.uniform(0.05, 0.5)
    cap, turnover = held[:, 0] + random.uniform(0.05, 0.4, n), random.uniform(0.3, 2)
    problem = {"kind": "portfolio", "names": names, "Q": (risk * m / q).tolist(), "budget": q, "lower": -q}
    problem |= {"gross": 1.4 * q, "turnover": turnover * q, "trading_cost": fee * m}
    problem |= {"previous": [f"held {j}" for j in range(d)], "A_ub": [[1] + [0] * (d - 1)], "b_ub": ["cap"]}
    known = {f"held {j}": q * held[:, j] for j in range(d)} | {"cap": q * cap}
    one, none = np.eye(d), np.zeros((d, d))
    sizes = np.block([[one, one, none], [-one, one, none], [one, none, one], [-one, none, one]])
    matrix = np.vstack([sizes, np.kron(np.eye(3), np.ones(d))])

    def limits_of(i):
        low, high = [*held[i], *-held[i], *[0] * 2 * d, 1, 0, 0], [*[np.inf] * 4 * d, 1, turnover, 1.4]
        return -1, [cap[i]] + [np.inf] * (3 * d - 1), (matrix, low, high)

    def cost_of(x, _):
        return np.concatenate([x, [fee] * d, [0] * d])

    arguments = problem, _prices(random, n, names, -1, 1), -m, known, cost_of, limits_of, np.full(n, q), names
    return Changing(*arguments, np.eye(3 * d)[:d], hessian=np.pad(risk, (0, 2 * d)), sense="max")


FAMILIES = {
    family.__name__: family
    for family in (
        changing_volumes,
        changing_blend,
        plants_on_two_fuels,
        whole_loads,
        lanes_and_offers,
        store_with_a_level,
        book_with_holdings,
    )
}
