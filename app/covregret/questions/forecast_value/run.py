"""From a request's costs, in whichever form, to its reply."""

from dataclasses import replace

from covregret.analysis.binding import BoundProblem, bind_rows
from covregret.analysis.scenarios import bind_continuous, bind_discrete
from covregret.analysis.tables.reading import read_costs
from covregret.presentation.estimate import estimate
from covregret.problems.distributions import Discrete
from covregret.questions.forecast_value.figures import Values
from covregret.questions.forecast_value.from_distribution import discrete_values, drawn_values
from covregret.questions.forecast_value.from_table import table_values
from covregret.questions.forecast_value.reply import ForecastValue, GroupValue, QualityValue
from covregret.questions.forecast_value.request import ForecastValueRequest


def _valued(request: ForecastValueRequest) -> tuple[BoundProblem, Values]:
    if isinstance(request.distribution, Discrete):
        scenarios, bound = bind_discrete(request.distribution, request.problem, request)
        values = discrete_values(scenarios, bound, request)
    elif request.distribution:
        law, bound = bind_continuous(request.distribution, request.problem, request)
        values = drawn_values(law, bound, request)
    else:
        rows = read_costs(request, request.problem, {"costs": request.costs, "known": request.known})
        bound = bind_rows(request.problem, request.sense, rows)
        return bound, table_values(rows, bound, request)
    return bound, replace(values, notices=[*bound.notices, *values.notices])


def answer(request: ForecastValueRequest) -> ForecastValue:
    bound, values = _valued(request)
    return ForecastValue(
        perfect=estimate(values.perfect),
        groups=[GroupValue(name=name, value=estimate(value)) for name, value in values.groups.items()],
        curve=[
            QualityValue(r_squared=share, value=estimate(value))
            for share, value in zip(request.r_squared, values.curve, strict=True)
        ],
        d=len(bound.names),
        sense=bound.sense,
        confidence=request.confidence,
        warnings=values.notices,
        **values.others,
    )
