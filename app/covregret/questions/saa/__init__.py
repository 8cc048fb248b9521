"""Regret by sample average approximation: every scenario goes through cvxpy."""

from covregret.declaring.command import Command
from covregret.declaring.question import Question
from covregret.declaring.sample_data import COSTS, PICK_ONE
from covregret.questions.saa import run
from covregret.questions.saa.reply import SaaReply
from covregret.questions.saa.request import SaaRequest

QUESTION = Question(
    function="saa",
    route="/saa",
    summary="Regret by sample average approximation, through cvxpy",
    request=SaaRequest,
    reply=SaaReply,
    run=run.answer,
    example={"problem": PICK_ONE, "costs": COSTS},
    command=Command(positional=("problem", "costs?")),
)
