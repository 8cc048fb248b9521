"""Scores what was really done against the best decisions in hindsight."""

from dataclasses import replace

import numpy as np

from covregret.analysis.assembly import sampling_notices
from covregret.analysis.binding import bind_rows, in_problems_order, tables_of
from covregret.analysis.by_row.logged import logged_decisions
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.calendar import calendar_of_problem
from covregret.analysis.doubts import one_of_each, row_doubts
from covregret.analysis.gaps import BEATS_SOLVED_SHARE, beats_hindsight, gaps, stacked, timing
from covregret.analysis.hindsight import solve_hindsight
from covregret.analysis.no_forecast import no_forecast
from covregret.analysis.reporting.report import periods_of
from covregret.analysis.tables.reading import read_costs
from covregret.core.arrays import Floats
from covregret.core.sampling.intervals import SamplingError
from covregret.errors import InvalidInputError
from covregret.presentation.estimate import estimate
from covregret.problems.kinds.base import Kind
from covregret.problems.kinds.sourcing import Sourcing
from covregret.questions.taken.mix_ups import idle_groups, mix_ups, split_groups
from covregret.questions.taken.reply import GroupTotal, TakenReport
from covregret.questions.taken.request import TakenRequest
from covregret.readers.alignment import AlignedTables
from covregret.readers.table import column_name


def _by_group(problem: Sourcing, rows: AlignedTables, values: Floats) -> tuple[list[str], Floats]:
    """The groups' names, and each row's sum over each group."""
    tables, order = in_problems_order(problem, tables_of(problem, rows))
    names, members = problem.grouping(tables.columns, tables.item_columns)
    sums = np.zeros((len(values), len(names)))
    np.add.at(sums.T, members[order], values.T)
    return names, sums


def with_demand_as_taken(problem: Kind, rows: AlignedTables) -> tuple[Kind, AlignedTables]:
    """Where a sourcing problem states no demand, each group's is what was taken, as further known columns."""
    if not isinstance(problem, Sourcing) or problem.demand is not None:
        return problem, rows
    taken = rows.tables["taken"]
    if (taken < 0).any():
        row, column = np.argwhere(taken < 0)[0].tolist()
        raise InvalidInputError(
            f"taken is negative at {rows.name(row)}, {column_name(rows.columns, column)}, and a purchase cannot be; "
            "correct it, or send the problem that allows it.",
            "taken",
        )
    groups, demand = _by_group(problem, rows, taken)
    rows.notices.extend(split_groups(groups) or idle_groups(groups, demand))
    columns = [f"taken for group {place + 1}" for place in range(len(groups))]
    stated = {name: value for name, value in problem if name in problem.model_fields_set}
    known = np.hstack([rows.tables.get("known", demand[:, :0]), demand])
    own_columns = rows.own_columns | {"known": rows.known_columns + columns}
    with_known = replace(rows, tables=rows.tables | {"known": known}, own_columns=own_columns)
    return Sourcing.model_validate(stated | {"demand": columns}), with_known


def _group_totals(problem: Kind, problems: RowProblems, moves: Floats) -> list[GroupTotal] | None:
    if not isinstance(problem, Sourcing):
        return None
    names, losses = _by_group(problem, problems.tables, problems.costs * moves)
    totals = [GroupTotal(name=name, total=total + 0.0) for name, total in zip(names, losses.sum(axis=0), strict=True)]
    return sorted(totals, key=lambda group: group.total)


def answer(request: TakenRequest) -> TakenReport:
    sent = {"costs": request.costs, "taken": request.taken, "known": request.known}
    problem, rows = with_demand_as_taken(request.problem, read_costs(request, request.problem, sent))
    rows.notices.extend(mix_ups(problem, rows))
    bound = bind_rows(problem, request.sense, rows)
    problems = RowProblems(bound, rows)
    taken, faults = logged_decisions(problems, "taken", "taken")
    hindsight = solve_hindsight(problems, request)
    costs, best, quadratic = problems.costs, hindsight.decisions, problems.program.quadratic

    linear, whole = gaps(costs, best, taken), gaps(costs, best, taken, (quadratic(best), quadratic(taken)))
    terms, noise = stacked([linear, whole])
    sampling = SamplingError(terms, request.confidence, request.interval, noise)
    regret, objective_regret = (sampling.figure(at, float(each.rows.mean())) for at, each in enumerate([linear, whole]))
    in_hindsight, notices = problems.objectives(best), rows.notices + hindsight.notices + faults
    if not faults and objective_regret.estimate > BEATS_SOLVED_SHARE * np.abs(in_hindsight).mean():
        notices.append(beats_hindsight("taken", objective_regret.estimate))
    elif not faults and request.interval != "clt":
        objective_regret = objective_regret.at_most_zero()
        regret = objective_regret if hindsight.linear else regret
    doubts = one_of_each(row_doubts(sampling, problems.uncertain) + hindsight.doubts)
    from_timing = timing(problems.uncertain, problems.exposures(best - taken))
    calendar = calendar_of_problem(problems, best, request)
    yardstick = no_forecast(problems, best, [None if faults else taken], request)
    return TakenReport(
        total=float(whole.rows.sum()) + 0.0,
        regret=estimate(regret),
        objective_regret=estimate(objective_regret),
        objective_taken=bound.in_own_sign(float(problems.objectives(taken).mean())),
        objective_in_hindsight=bound.in_own_sign(float(in_hindsight.mean())),
        timing=from_timing,
        allocation=regret.estimate - from_timing + 0.0,
        act_on_mean=hindsight.act_on_mean,
        no_forecast=yardstick.regret,
        versus_no_forecast=yardstick.versus[0],
        calendar=calendar,
        feasible=not faults,
        groups=_group_totals(problem, problems, best - taken),
        periods=periods_of(rows, whole.rows) if request.return_periods else None,
        interval_method=sampling.method,
        n=problems.n,
        d=len(bound.names),
        sense=bound.sense,
        confidence=request.confidence,
        warnings=notices + yardstick.notices + sampling_notices(sampling, request.interval, doubts),
    )
