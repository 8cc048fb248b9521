"""Regret from an optimisation problem and its uncertain costs."""

from covregret.analysis.binding import bind_rows
from covregret.analysis.from_distribution import continuous_report, discrete_report
from covregret.analysis.from_table import table_report
from covregret.analysis.options import UncertainProblem
from covregret.analysis.reporting.report import Report
from covregret.analysis.scenarios import bind_continuous, bind_discrete
from covregret.analysis.tables.reading import read_costs
from covregret.declaring.command import Command
from covregret.declaring.page_form import PageForm
from covregret.declaring.question import Question
from covregret.declaring.sample_data import COSTS_SLOT, KNOWN_SLOT
from covregret.problems.distributions import Discrete


class ProblemRequest(UncertainProblem):
    """An optimisation problem, and what is known of its costs."""


def _run(request: ProblemRequest) -> Report:
    if isinstance(request.distribution, Discrete):
        return discrete_report(*bind_discrete(request.distribution, request.problem, request), request)
    if request.distribution:
        return continuous_report(*bind_continuous(request.distribution, request.problem, request), request)
    rows = read_costs(request, request.problem, {"costs": request.costs, "known": request.known})
    return table_report(rows, bind_rows(request.problem, request.sense, rows), request)


QUESTION = Question(
    function="from_problem",
    route="/regret/problem",
    summary="Regret from a problem and its uncertain costs",
    request=ProblemRequest,
    reply=Report,
    run=_run,
    example={
        "problem": {"kind": "portfolio", "risk_aversion": 5},
        "distribution": {"mean": [0.008, 0.003], "covariance": [[0.0025, 0.0002], [0.0002, 0.0004]]},
    },
    command=Command(positional=("problem", "costs?")),
    page=PageForm(
        title="What would knowing the costs be worth, given a problem?",
        place=20,
        slots=(COSTS_SLOT, KNOWN_SLOT),
        problem="required",
        example_problem="pick",
    ),
)
