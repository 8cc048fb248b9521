"""Made-up data for the questions' examples, the same on every run."""

from datetime import date, timedelta

import numpy as np

from covregret.core.arrays import Floats
from covregret.declaring.page_form import FileSlot

# For the OpenAPI document: short enough to read.
COSTS = {"rail": [1, 2, 1, 4, 2, 3], "road": [3, 1, 4, 3, 5, 2]}
CHEAPEST = {"rail": [1, 0, 1, 0, 1, 0], "road": [0, 1, 0, 1, 0, 1]}
ALWAYS_RAIL = {"rail": [1] * 6, "road": [0] * 6}
PICK_ONE = {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}

# For the page: three years of weeks.
WEEKS, FIRST_MONDAY = 156, date(2023, 1, 2)
MODES = ["rail", "road", "barge", "coaster"]


def weekly(means: Floats | list[float], spreads: float | list[float], seed: int) -> Floats:
    """Whole numbers about their means, with a row for each week."""
    return np.rint(np.random.default_rng(seed).normal(means, spreads, (WEEKS, np.shape(means)[-1])))


def as_csv(columns: list[str], rows: Floats) -> str:
    lines = [",".join(["week", *columns])]
    for week, row in enumerate(rows):
        lines.append(",".join([str(FIRST_MONDAY + timedelta(weeks=week)), *(f"{cell:.0f}" for cell in row)]))
    return "\n".join(lines) + "\n"


RATES = weekly([1180, 1230, 1290, 1340], [60, 140, 170, 120], seed=1)
COSTS_SLOT = FileSlot(
    "costs",
    "Costs: a row for each period, a column for each option",
    {"rates.csv": as_csv(MODES, RATES)},
    required=True,
)
HINDSIGHT_SLOT = FileSlot("decisions", "The best decisions in hindsight (or choose a problem below)", decisions=True)
KNOWN_SLOT = FileSlot("known", "Known before each period, such as volumes or capacities (optional)", role="known")
