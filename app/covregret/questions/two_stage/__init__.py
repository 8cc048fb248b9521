"""Decide now and react later: what uncertain demand costs, and what planning for it saves."""

from covregret.declaring.command import Command
from covregret.declaring.question import Question
from covregret.questions.two_stage import run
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
    command=Command(positional=("problem", "outcomes?")),
)
