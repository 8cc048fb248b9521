"""Decide now and react later: what uncertain demand costs, and what planning for it saves."""

from covregret.declaring.page_form import FileSlot, PageForm
from covregret.declaring.question import Question
from covregret.questions.two_stage import run, sample
from covregret.questions.two_stage.command import COMMAND
from covregret.questions.two_stage.reply import TwoStageReport
from covregret.questions.two_stage.request import TwoStageRequest

QUESTION = Question(
    function="two_stage",
    route="/regret/two-stage",
    summary="Decide now, react later: EVPI and the value of the stochastic solution",
    request=TwoStageRequest,
    reply=TwoStageReport,
    run=run.answer,
    example={
        "problem": {
            "names": ["stock", "spot"],
            "cost": [6, 20],
            "A_ub": [[-1, -1]],
            "b_ub": [{"column": "demand", "times": -1}],
            "lower": 0,
        },
        "first_stage": ["stock"],
        "outcomes": {"demand": [52, 61, 38, 74, 45, 58, 90, 49]},
    },
    command=COMMAND,
    page=PageForm(
        title="What should I commit to before I know demand?",
        place=60,
        slots=(
            FileSlot(
                "outcomes",
                "Outcomes, such as past demand: a column for each uncertain constraint or cost, named as in the model",
                {"demand.csv": sample.DEMAND},
                required=True,
            ),
            FileSlot(
                "problem",
                "Your model: an LP, MPS, QPS or JSON file",
                {"depot.lp": sample.MODEL},
                required=True,
                role="model",
            ),
        ),
        example_first_stage=("stock_north", "stock_south"),
    ),
)
