"""Our messages name routes. Each door puts its own words in their place."""

import re
from collections.abc import Mapping

#: The routes that messages name, with their functions. A test holds these to the questions' declarations.
FUNCTIONS = {
    "/compare": "compare",
    "/forecast-value": "forecast_value",
    "/regret/archive": "from_archive",
    "/regret/demand": "from_demand",
    "/regret/problem": "from_problem",
    "/regret/taken": "from_taken",
    "/regret/two-stage": "two_stage",
}
_ROUTE = re.compile(rf"(?<= )({'|'.join(FUNCTIONS)})(?![\w/-])")


def without_routes(message: str, names: Mapping[str, str]) -> str:
    return _ROUTE.sub(lambda found: names[found[1]], message)


def with_functions(message: str) -> str:
    return without_routes(message, {route: f"covregret.{name}()" for route, name in FUNCTIONS.items()})
