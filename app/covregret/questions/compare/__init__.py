"""Which policy or forecast decides best."""

from pathlib import Path
from typing import Any

from covregret.declaring.command import Command
from covregret.declaring.page_form import FileSlot, PageForm
from covregret.declaring.question import Question
from covregret.declaring.sample_data import (
    ALWAYS_RAIL,
    COSTS,
    COSTS_SLOT,
    HINDSIGHT_SLOT,
    KNOWN_SLOT,
    MODES,
    PICK_ONE,
    RATES,
    as_csv,
    weekly,
)
from covregret.errors import InvalidInputError
from covregret.questions.compare import run
from covregret.questions.compare.reply import Comparison
from covregret.questions.compare.request import CompareRequest


def _named_file(text: str) -> tuple[str, Path]:
    name, _, path = text.rpartition("=")
    return name or Path(path).stem, Path(path)


def _with_policies(typed: dict[str, Any]) -> dict[str, Any]:
    policies = [(name, {"decisions": path}) for name, path in typed.pop("policy", [])]
    policies += [(name, {"predicted_costs": path}) for name, path in typed.pop("forecast", [])]
    if not policies or len(dict(policies)) < len(policies):
        raise InvalidInputError("Give each policy a name of its own, with --policy or --forecast NAME=FILE.")
    return typed | {"policies": dict(policies)}


_REPEATED_FILE = {"action": "append", "type": _named_file, "metavar": "NAME=FILE"}
_FORECAST_ERRORS = {"broker.csv": 60, "model.csv": 70, "gut feel.csv": 220}
_FORECASTS = {name: as_csv(MODES, weekly(RATES, error, seed=error)) for name, error in _FORECAST_ERRORS.items()}

QUESTION = Question(
    function="compare",
    route="/compare",
    summary="Which policy or forecast decides best",
    request=CompareRequest,
    reply=Comparison,
    run=run.answer,
    example={
        "costs": COSTS,
        "problem": PICK_ONE,
        "policies": {
            "always rail": {"decisions": ALWAYS_RAIL},
            "forecast": {"predicted_costs": {"rail": [2, 3, 1, 3, 2, 2], "road": [3, 2, 3, 4, 4, 1]}},
        },
    },
    command=Command(
        positional=("costs",),
        stand_ins={
            "policies": {
                "--policy": _REPEATED_FILE | {"help": "Decisions that were taken; repeat it."},
                "--forecast": _REPEATED_FILE | {"help": "Predicted costs; repeat it."},
            }
        },
        to_fields=_with_policies,
    ),
    page=PageForm(
        title="Which forecast or policy should I run?",
        place=30,
        slots=(
            COSTS_SLOT,
            FileSlot(
                "policies.{}.predicted_costs", "Forecasts of the costs, a file for each", _FORECASTS, role="forecast"
            ),
            FileSlot("policies.{}.decisions", "Decisions that were taken, a file for each policy", decisions=True),
            HINDSIGHT_SLOT,
            KNOWN_SLOT,
        ),
        problem="optional",
        example_problem="pick",
    ),
)
