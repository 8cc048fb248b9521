"""A request for each route that works as it stands."""

from typing import Any

_COSTS = {"rail": [1, 2, 1, 4, 2, 3], "road": [3, 1, 4, 3, 5, 2]}
_BEST = {"rail": [1, 0, 1, 0, 1, 0], "road": [0, 1, 0, 1, 0, 1]}
_PICK_ONE = {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}

EXAMPLES: dict[str, dict[str, Any]] = {
    "/regret/archive": {"costs": _COSTS, "decisions": _BEST},
    "/regret/problem": {
        "problem": {"kind": "portfolio", "risk_aversion": 5},
        "distribution": {"mean": [0.008, 0.003], "covariance": [[0.0025, 0.0002], [0.0002, 0.0004]]},
    },
    "/bounds": {
        "costs": _COSTS,
        "problem": {"ridge": 2, "lower": 0, "upper": 1},
        "cost_norm": 8,
        "tolerance": 0.5,
    },
    "/compare": {
        "costs": _COSTS,
        "problem": _PICK_ONE,
        "policies": {
            "always rail": {"decisions": {"rail": [1] * 6, "road": [0] * 6}},
            "forecast": {"predicted_costs": {"rail": [2, 3, 1, 3, 2, 2], "road": [3, 2, 3, 4, 4, 1]}},
        },
    },
    "/regret/rolling": {"costs": _COSTS, "problem": _PICK_ONE, "window": 3},
    "/regret/demand": {
        "demand": {"bread": [12, 15, 9, 20, 14], "milk": [30, 28, 35, 31, 26]},
        "orders": {"bread": [14, 14, 15, 13, 17], "milk": [30, 30, 30, 33, 31]},
        "problem": {"kind": "newsvendor", "underage": {"bread": 4, "milk": 2}, "overage": 1},
    },
    "/inspect": {"costs": {"columns": ["rail", "road"], "index": ["mon", "tue"], "data": [[1, 3], [2, None]]}},
    "/saa": {"problem": _PICK_ONE, "costs": _COSTS},
}
MONITOR_EXAMPLES: dict[str, dict[str, Any]] = {
    "/monitors/{name}": {"problem": _PICK_ONE, "window": 100, "limit": 0.5},
    "/monitors/{name}/rows": {"costs": _COSTS, "taken": {"rail": [1] * 6, "road": [0] * 6}},
}
