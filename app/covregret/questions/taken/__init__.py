"""What did we overpay? What was really done, against the best in hindsight."""

from typing import Any

from covregret.declaring.command import Command
from covregret.declaring.page_form import FileSlot, PageForm
from covregret.declaring.question import Question
from covregret.declaring.sample_data import COSTS, KNOWN_SLOT
from covregret.errors import InvalidInputError
from covregret.questions.taken import run, sample
from covregret.questions.taken.reply import TakenReport
from covregret.questions.taken.request import TakenRequest


def _as_request(typed: dict[str, Any]) -> dict[str, Any]:
    if "taken" not in typed:
        typed["archive"] = typed.pop("costs")
    if "groups" in typed:
        if not isinstance(problem := typed.get("problem", {"kind": "sourcing"}), dict):
            raise InvalidInputError("--groups cannot change a problem in a file; put groups in that file.")
        typed["problem"] = problem | {"groups": typed.pop("groups")}
    # The summary lists the costliest periods.
    return typed | {"return_periods": True}


QUESTION = Question(
    function="from_taken",
    route="/regret/taken",
    summary="What did we overpay? What was really done, against hindsight",
    request=TakenRequest,
    reply=TakenReport,
    run=run.answer,
    example={"costs": COSTS, "taken": {"rail": [8, 5, 9, 4, 6, 7], "road": [2, 3, 0, 2, 1, 5]}},
    command=Command(
        positional=("costs", "taken?"),
        stand_ins={
            "groups": {
                "--groups": {"metavar": "HEADING", "help": "The lane's or product's column, or several: from,to."}
            }
        },
        flag_for_path={"problem.groups": "--groups"},
        to_fields=_as_request,
    ),
    page=PageForm(
        title="What did we overpay?",
        place=0,
        slots=(
            FileSlot(
                "costs",
                "Prices on offer, such as week, lane, carrier and rate",
                {"quotes.csv": sample.QUOTES},
                required=True,
                field_if_alone="archive",
            ),
            FileSlot(
                "taken",
                "What you bought, such as week, lane, carrier and loads",
                {"booked.csv": sample.BOOKED},
                role="taken",
            ),
            KNOWN_SLOT,
        ),
        problem="required",
        example_problem="sourcing",
        example_lane="lane",
    ),
)
