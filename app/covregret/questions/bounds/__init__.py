"""What holds before any solve, and how many rows are needed."""

from covregret.declaring.command import Command
from covregret.declaring.question import Question
from covregret.declaring.sample_data import COSTS
from covregret.questions.bounds import run
from covregret.questions.bounds.reply import Bounds
from covregret.questions.bounds.request import BoundsRequest

QUESTION = Question(
    function="bounds",
    route="/bounds",
    summary="What holds before any solve, and how many rows are needed",
    request=BoundsRequest,
    reply=Bounds,
    run=run.answer,
    example={"costs": COSTS, "problem": {"ridge": 2, "lower": 0, "upper": 1}, "cost_norm": 8, "tolerance": 0.5},
    command=Command(positional=("costs?",)),
)
