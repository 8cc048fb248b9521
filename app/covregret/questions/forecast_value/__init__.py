"""Which forecast is worth buying: the value of knowing one cost, a group, or a share of all."""

from covregret.declaring.command import Command
from covregret.declaring.page_form import PageForm
from covregret.declaring.question import Question
from covregret.declaring.sample_data import COSTS_SLOT, KNOWN_SLOT, PICK_ONE
from covregret.questions.forecast_value import run
from covregret.questions.forecast_value.reply import ForecastValue
from covregret.questions.forecast_value.request import ForecastValueRequest

QUESTION = Question(
    function="forecast_value",
    route="/forecast-value",
    summary="Which forecast is worth buying",
    request=ForecastValueRequest,
    reply=ForecastValue,
    run=run.answer,
    example={
        "problem": PICK_ONE,
        "distribution": {"names": ["rail", "road"], "mean": [10, 10.5], "covariance": [[1, 1.6], [1.6, 4]]},
        "r_squared": [0.25, 0.75],
    },
    command=Command(positional=("problem", "costs?")),
    page=PageForm(
        title="Which forecast is worth buying?",
        place=25,
        slots=(COSTS_SLOT, KNOWN_SLOT),
        problem="required",
        example_problem="pick",
    ),
)
