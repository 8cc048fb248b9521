"""Predicted against realised regret through time."""

from covregret.declaring.command import Command
from covregret.declaring.page_form import NumberBox, PageForm
from covregret.declaring.question import Question
from covregret.declaring.sample_data import COSTS, COSTS_SLOT, HINDSIGHT_SLOT, KNOWN_SLOT, PICK_ONE
from covregret.questions.rolling import run
from covregret.questions.rolling.reply import Rolling
from covregret.questions.rolling.request import RollingRequest

QUESTION = Question(
    function="rolling",
    route="/regret/rolling",
    summary="Predicted against realised regret through time",
    request=RollingRequest,
    reply=Rolling,
    run=run.answer,
    example={"costs": COSTS, "problem": PICK_ONE, "window": 3},
    command=Command(positional=("costs",)),
    page=PageForm(
        title="How has regret moved through time?",
        place=40,
        slots=(COSTS_SLOT, HINDSIGHT_SLOT, KNOWN_SLOT),
        numbers=(NumberBox("window", "Rows in a window", example=52, least=2, whole=True, initial=60),),
        problem="optional",
        example_problem="pick",
    ),
)
