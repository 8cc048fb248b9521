"""What not knowing demand costs, and the best fixed order."""

from typing import Any

from covregret.declaring.command import Command, json_value
from covregret.declaring.page_form import FileSlot, NumberBox, PageForm
from covregret.declaring.question import Question
from covregret.declaring.sample_data import as_csv, weekly
from covregret.questions.demand import run
from covregret.questions.demand.reply import DemandReport
from covregret.questions.demand.request import DemandRequest


def _with_problem(typed: dict[str, Any]) -> dict[str, Any]:
    problem = {"underage": typed.pop("underage"), "overage": typed.pop("overage")}
    return typed | {"problem": problem}


_PENALTY = {"type": json_value, "required": True}
_ITEMS = ["bread", "milk", "eggs"]
_DEMAND = {"demand.csv": as_csv(_ITEMS, weekly([120, 80, 40], [25, 10, 9], seed=2))}
_ORDERS = {"orders.csv": as_csv(_ITEMS, weekly([125, 80, 45], [10, 5, 3], seed=3))}

QUESTION = Question(
    function="from_demand",
    route="/regret/demand",
    summary="Uncertain demand, and the orders placed against it",
    request=DemandRequest,
    reply=DemandReport,
    run=run.answer,
    example={
        "demand": {"bread": [12, 15, 9, 20, 14], "milk": [30, 28, 35, 31, 26]},
        "orders": {"bread": [14, 14, 15, 13, 17], "milk": [30, 30, 30, 33, 31]},
        "problem": {"kind": "newsvendor", "underage": {"bread": 4, "milk": 2}, "overage": 1},
    },
    command=Command(
        positional=("demand", "orders?"),
        stand_ins={
            "problem": {
                "--underage": _PENALTY | {"help": "The cost of a unit short: a number, or JSON by item."},
                "--overage": _PENALTY | {"help": "The cost of a unit left over."},
            }
        },
        to_fields=_with_problem,
    ),
    page=PageForm(
        title="What did not knowing demand cost?",
        place=50,
        slots=(
            FileSlot("demand", "Demand: a row for each period, a column for each item", _DEMAND, required=True),
            FileSlot("orders", "What was ordered (optional)", _ORDERS),
        ),
        numbers=(
            NumberBox("problem.underage", "Cost of a unit short", example=4),
            NumberBox("problem.overage", "Cost of a unit left over", example=1),
        ),
    ),
    needs_solver=lambda fields: False,
)
