"""The Python functions. Each one's arguments are the fields of its question's request, and a test holds them so."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from covregret.analysis.reporting.report import Report
from covregret.declaring.arguments import (
    ByColumnLike,
    DistributionLike,
    FileLike,
    IntervalChoice,
    ProblemLike,
    ReadLike,
    Sense,
    TableLike,
    refusing_by_name,
)
from covregret.questions.archive import QUESTION as ARCHIVE
from covregret.questions.bounds import QUESTION as BOUNDS
from covregret.questions.bounds.reply import Bounds
from covregret.questions.compare import QUESTION as COMPARE
from covregret.questions.compare.reply import Comparison
from covregret.questions.demand import QUESTION as DEMAND
from covregret.questions.demand.reply import DemandReport
from covregret.questions.forecast_value import QUESTION as FORECAST_VALUE
from covregret.questions.forecast_value.reply import ForecastValue
from covregret.questions.inspect import QUESTION as INSPECT
from covregret.questions.inspect import Inspection
from covregret.questions.problem import QUESTION as PROBLEM
from covregret.questions.rolling import QUESTION as ROLLING
from covregret.questions.rolling.reply import Rolling
from covregret.questions.saa import QUESTION as SAA
from covregret.questions.saa.reply import SaaReply
from covregret.questions.taken import QUESTION as TAKEN
from covregret.questions.taken.reply import TakenReport
from covregret.questions.two_stage import QUESTION as TWO_STAGE
from covregret.questions.two_stage.reply import TwoStageReport


@refusing_by_name
def from_archive(
    costs: TableLike = None,
    decisions: TableLike = None,
    *,
    archive: FileLike | None = None,
    problem: ProblemLike | None = None,
    decision_at_mean: ByColumnLike = None,
    bracket: bool = False,
    known: TableLike = None,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> Report:
    """What not knowing the costs cost, from a log of costs and the decisions that were best for them.

    Args:
        costs: A row for each period and a column for each variable: an array, a frame, a dict of columns or a file.
        decisions: For each row of costs, the decision that was best in hindsight.
        archive: One long file of both costs and decisions, in place of the two.
        problem: The problem that the decisions solve. It gives the decision at the mean cost, and checks the log.
        decision_at_mean: The best decision at the mean cost, in place of the problem.
        bracket: Also give the range that holds this sample's regret for every feasible set that fits the log.
        known: What was known before each row's decision, such as volumes. The problem refers to its columns by name.
        return_periods: Also return each row's loss, in time order.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A Report: the `regret` per period, which is negative, split into `covariance` and `residual`.

    Example:
        >>> import covregret
        >>> costs = {"rail": [1, 2, 1, 4], "road": [3, 1, 4, 3]}
        >>> cheapest = {"rail": [1, 0, 1, 0], "road": [0, 1, 0, 1]}
        >>> covregret.from_archive(costs, cheapest).regret.estimate
        -0.5
    """
    return ARCHIVE.answer_call(locals())


@refusing_by_name
def from_problem(
    problem: ProblemLike,
    costs: TableLike = None,
    *,
    distribution: DistributionLike | None = None,
    scenarios: int = 4096,
    seed: int = 0,
    tolerance: float | None = None,
    return_decisions: bool = False,
    known: TableLike = None,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> Report:
    """What not knowing the costs costs, from a problem and a table or a distribution of its costs.

    Args:
        problem: The optimisation problem: a kind such as `Portfolio(...)`, a dict of its fields, a file, or a
            cvxpy problem, whose tables then go by parameter or by variable, as in `costs={price: frame}`.
        costs: A row for each period and a column for each variable: an array, a frame, a dict of columns or a file.
        distribution: The distribution of the costs, such as `Normal(...)`, in place of a table.
        scenarios: The most scenarios to draw from a distribution.
        seed: Fixes the random draws.
        tolerance: Stop drawing once the regret's interval has this half-width.
        return_decisions: Also return each row's decision.
        known: What was known before each row's decision, such as volumes. The problem refers to its columns by name.
        return_periods: Also return each row's loss, in time order.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A Report: the `regret` per period, which is negative, its parts, and the `decision_at_mean`.

    Example:
        >>> import covregret
        >>> costs = {"rail": [1, 2, 1, 4], "road": [3, 1, 4, 3]}
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> report = covregret.from_problem(pick_one, costs)
        >>> report.regret.estimate, report.decision_at_mean
        (-0.5, [1.0, 0.0])
    """
    return PROBLEM.answer_call(locals())


@refusing_by_name
def saa(
    problem: ProblemLike,
    costs: TableLike = None,
    *,
    decisions: TableLike = None,
    archive: FileLike | None = None,
    distribution: DistributionLike | None = None,
    scenarios: int = 1000,
    seed: int = 0,
    tolerance: float | None = None,
    return_decisions: bool = False,
    known: TableLike = None,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> SaaReply:
    """A second opinion on `from_problem`: sample average approximation, with every row solved through cvxpy.

    Args:
        problem: The optimisation problem: a kind such as `Portfolio(...)`, a dict of its fields, a file, or a
            cvxpy problem, whose tables then go by parameter or by variable, as in `costs={price: frame}`.
        costs: A row for each period and a column for each variable: an array, a frame, a dict of columns or a file.
        decisions: The best decision for each row. With them, the report is that of `from_archive`.
        archive: One long file of both costs and decisions, in place of the two.
        distribution: The distribution of the costs, such as `Normal(...)`, in place of a table.
        scenarios: The number of plain draws from a distribution.
        seed: Fixes the random draws.
        tolerance: Stop drawing once the regret's interval has this half-width.
        return_decisions: Also return each row's decision.
        known: What was known before each row's decision, such as volumes. The problem refers to its columns by name.
        return_periods: Also return each row's loss, in time order.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A SaaReply: the `saa` figure, covregret's own `report`, and the `seconds` that each took.

    Example:
        >>> import covregret
        >>> costs = {"rail": [1, 2, 1, 4], "road": [3, 1, 4, 3]}
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> reply = covregret.saa(pick_one, costs)
        >>> reply.saa.estimate, reply.report.regret.estimate
        (-0.5, -0.5)
    """
    return SAA.answer_call(locals())


@refusing_by_name
def compare(
    costs: TableLike,
    policies: Mapping[str, Any],
    *,
    problem: ProblemLike | None = None,
    decisions: TableLike = None,
    archive: FileLike | None = None,
    ties: Literal["any", "worst"] = "any",
    return_gradient: bool = False,
    seed: int = 0,
    known: TableLike = None,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> Comparison:
    """Which policy or forecast decides best, and how sure that is.

    Args:
        costs: The costs as they turned out, a row for each period.
        policies: By name, each `{"decisions": table}` or `{"predicted_costs": table}`.
        problem: The problem that turns a forecast into decisions.
        decisions: For each row, the decision that was best in hindsight. Without them, the problem is solved.
        archive: One long file of both costs and decisions, in place of the two.
        ties: Where several decisions are best for a forecast, score any of them, or the worst.
        return_gradient: Also return each row's SPO+ subgradient.
        seed: Fixes the random draws.
        known: What was known before each row's decision, such as volumes. The problem refers to its columns by name.
        return_periods: Also return each row's loss, in time order.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A Comparison: the name of the `best` policy, and each one's regret in `policies`.

    Example:
        >>> import covregret
        >>> costs = {"rail": [1, 2, 1, 4], "road": [3, 1, 4, 3]}
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> policies = {
        ...     "always rail": {"decisions": {"rail": [1, 1, 1, 1], "road": [0, 0, 0, 0]}},
        ...     "forecast": {"predicted_costs": {"rail": [2, 3, 1, 3], "road": [3, 2, 3, 4]}},
        ... }
        >>> covregret.compare(costs, policies, problem=pick_one).best
        'forecast'
    """
    return COMPARE.answer_call(locals())


@refusing_by_name
def rolling(
    costs: TableLike,
    *,
    window: int,
    step: int = 1,
    problem: ProblemLike | None = None,
    decisions: TableLike = None,
    archive: FileLike | None = None,
    known: TableLike = None,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> Rolling:
    """The regret that each window of rows predicted, against what the next row realised.

    Args:
        costs: The costs as they turned out, in time order.
        window: The number of rows in each window.
        step: The number of rows from one window to the next.
        problem: The optimisation problem: a kind such as `Portfolio(...)`, a dict of its fields, a file, or a
            cvxpy problem, whose tables then go by parameter or by variable, as in `costs={price: frame}`.
        decisions: For each row, the decision that was best in hindsight. Without them, the problem is solved.
        archive: One long file of both costs and decisions, in place of the two.
        known: What was known before each row's decision, such as volumes. The problem refers to its columns by name.
        return_periods: Also return each row's loss, in time order.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A Rolling: the mean `predicted` and `realized` regret, and each of the `windows`.

    Example:
        >>> import covregret
        >>> costs = {"rail": [1, 2, 1, 4], "road": [3, 1, 4, 3]}
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> [window.realized for window in covregret.rolling(costs, problem=pick_one, window=2).windows]
        [0.0, -1.0]
    """
    return ROLLING.answer_call(locals())


@refusing_by_name
def from_demand(
    demand: TableLike,
    problem: ProblemLike,
    *,
    orders: TableLike = None,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> DemandReport:
    """What not knowing demand costs, the best fixed order, and how the real orders did.

    Args:
        demand: A row for each period and a column for each item.
        problem: The costs of a unit short and of a unit left over: `Newsvendor(...)`, or a dict of its fields.
        orders: What was really ordered for each row.
        return_periods: Also return each row's loss, in time order.
        sense: Only "min", since the penalties are costs.
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A DemandReport: the `best_order` for each item, and the regret of each way to order.

    Example:
        >>> import covregret
        >>> bakery = covregret.Newsvendor(underage=3, overage=1)
        >>> covregret.from_demand({"bread": [12, 15, 9, 20, 14]}, bakery).best_order
        [15.0]
    """
    return DEMAND.answer_call(locals())


@refusing_by_name
def bounds(
    costs: TableLike = None,
    *,
    distribution: DistributionLike | None = None,
    problem: ProblemLike | None = None,
    lipschitz: float | None = None,
    curvature: float | None = None,
    strong_convexity: float | None = None,
    cost_norm: float | None = None,
    decision_diameter: float | None = None,
    tolerance: float | None = None,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> Bounds:
    """Bounds on the regret that need no solve, and the number of rows needed for a given accuracy.

    Args:
        costs: A row for each period and a column for each variable: an array, a frame, a dict of columns or a file.
        distribution: The distribution of the costs, such as `Normal(...)`, in place of a table.
        problem: The problem, from which the constants below are derived where they are not given.
        lipschitz: The best decision moves by at most this times the move in the costs.
        curvature: A bound on the second derivative of the best decision.
        strong_convexity: The objective is strongly convex with this constant.
        cost_norm: No row of costs can have a Euclidean norm above it.
        decision_diameter: No two decisions are further apart.
        tolerance: The sampling error of the covariance for which to count the rows needed.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        Bounds on magnitudes. Each is None where its constant is not known.

    Example:
        >>> import covregret
        >>> noise = covregret.Normal(mean=[0, 0], std=2)
        >>> covregret.bounds(distribution=noise, strong_convexity=1).objective_regret
        4.0
    """
    return BOUNDS.answer_call(locals())


@refusing_by_name
def inspect(
    costs: TableLike,
    *,
    as_decisions: bool = False,
    role: Literal["costs", "forecast", "taken", "known", "archive"] = "costs",
    shared_items: Sequence[str] | None = None,
    read: ReadLike | None = None,
) -> Inspection:
    """How a table is understood. Use it on a new file before you trust a figure from it.

    Args:
        costs: The table, in any form that the other functions take.
        as_decisions: Read it as decisions are read, with true and false as 1 and 0.
        role: Read it as that part of a request is read. Of an archive, the costs are described.
        shared_items: The item columns of the costs that it goes with. A long table that has them all follows them.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        An Inspection: the table's size, its `columns`, their `means`, and the number of `missing` cells.

    Example:
        >>> import covregret
        >>> table = covregret.inspect({"rail": [1, 2], "road": [3, None]})
        >>> table.columns, table.missing
        (['rail', 'road'], 1)
    """
    return INSPECT.answer_call(locals())


@refusing_by_name
def from_taken(
    costs: TableLike = None,
    taken: TableLike = None,
    *,
    problem: ProblemLike | None = None,
    archive: FileLike | None = None,
    known: TableLike = None,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> TakenReport:
    """What did we overpay? Scores what was really done against the best decisions in hindsight.

    Args:
        costs: The costs as they turned out, a row for each period.
        taken: What was really done. An empty cell, an absent item and an absent period are zero.
        problem: What could have been done. By default, buying each period's total from any of the options.
        archive: One long file of both costs and what was taken, in place of the two.
        known: What was known before each row's decision, such as volumes. The problem refers to its columns by name.
        return_periods: Also return each row's loss, in time order.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A TakenReport: the `total`, which is negative for a loss, the `regret` per period, and the `groups`' parts.

    Example:
        >>> import covregret
        >>> rates = {"rail": [10, 14], "road": [12, 11]}
        >>> covregret.from_taken(rates, {"rail": [5, 4], "road": [1, 2]}).total
        -14.0
    """
    return TAKEN.answer_call(locals())


@refusing_by_name
def two_stage(
    problem: ProblemLike,
    outcomes: TableLike = None,
    *,
    first_stage: Sequence[Any] | None = None,
    distribution: DistributionLike | None = None,
    time: FileLike | None = None,
    stoch: FileLike | None = None,
    scenarios: int | None = None,
    seed: int = 0,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> TwoStageReport:
    """Decide now, react later: what uncertain outcomes cost, and what planning for them saves.

    Args:
        problem: `General(...)` with `cost`, a dict of its fields, a model file, SMPS's core file, or a cvxpy problem,
            whose outcomes then go by parameter, as in `outcomes={demand: frame}`.
        outcomes: Equally likely outcomes, one to a row. The problem refers to its columns by name.
        first_stage: The names of the variables that are fixed before the outcome is known. A final * matches any
            ending. With a cvxpy problem, the variables themselves.
        distribution: The distribution of the outcome, such as `Normal(...)` with `names`, in place of a table.
        time: SMPS's time file, in place of `first_stage`.
        stoch: SMPS's stoch file, in place of a table.
        scenarios: The most outcomes to solve in full, and the number to draw otherwise. By default 4096, or fewer
            draws for a hard problem.
        seed: Fixes the random draws.
        return_periods: Also return each row's loss, in time order.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A TwoStageReport: the `best_plan`, what it saves (`vss`), and what a perfect forecast would save (`evpi`).

    Example:
        >>> import covregret
        >>> demand = covregret.Column("demand", times=-1)
        >>> depot = covregret.General(names=["stock", "spot"], cost=[6, 20], A_ub=[[-1, -1]], b_ub=[demand], lower=0)
        >>> report = covregret.two_stage(depot, {"demand": [40, 50, 70, 80]}, first_stage=["stock"])
        >>> report.best_plan, report.vss.estimate, report.evpi.estimate
        ({'stock': 70.0}, 40.0, 110.0)
    """
    return TWO_STAGE.answer_call(locals())


@refusing_by_name
def forecast_value(
    problem: ProblemLike,
    costs: TableLike = None,
    *,
    distribution: DistributionLike | None = None,
    groups: Mapping[str, Sequence[str | int]] | None = None,
    r_squared: Sequence[float] | None = None,
    scenarios: int = 4096,
    seed: int = 0,
    known: TableLike = None,
    return_periods: bool = False,
    sense: Sense | None = None,
    confidence: float = 0.95,
    interval: IntervalChoice = "auto",
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> ForecastValue:
    """Which forecast is worth buying: what knowing one cost, a group, or a share of all of them would gain.

    Args:
        problem: The optimisation problem: a kind such as `Portfolio(...)`, a dict of its fields, a file, or a
            cvxpy problem, whose tables then go by parameter, as in `costs={price: frame}`.
        costs: A row for each period and a column for each variable: an array, a frame, a dict of columns or a file.
        distribution: The distribution of the costs, such as `Normal(...)`, in place of a table.
        groups: By name, the columns that one forecast would reveal. A final * matches any ending. By default each
            column alone, or the 20 most promising.
        r_squared: The shares of the costs' whole covariance that a forecast explains. By default 0.1, 0.25, 0.5,
            0.75 and 0.9.
        scenarios: The most scenarios to draw from a distribution.
        seed: Fixes the random draws.
        known: What was known before each row's decision, such as volumes. The problem refers to its columns by name.
        return_periods: Also return each row's loss, in time order.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        interval: "auto" notices serial correlation, "iid" assumes none, "serial" allows for it, and "clt" is the
            plain normal interval.
        time_limit: Seconds after which the work stops.
        read: How the tables are read, such as `{"missing": "drop_rows"}`.

    Returns:
        A ForecastValue: the gain per period from knowing everything (`perfect`), from knowing each of the `groups`,
        and from a forecast of each quality (`curve`).

    Example:
        >>> import covregret
        >>> pick_one = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> costs = covregret.Normal(names=["rail", "road"], mean=[10, 10.5], std=[0.5, 2])
        >>> reply = covregret.forecast_value(pick_one, distribution=costs)
        >>> {group.name: round(group.value.estimate, 2) for group in reply.groups}
        {'rail': 0.04, 'road': 0.57}
    """
    return FORECAST_VALUE.answer_call(locals())
