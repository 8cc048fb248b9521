"""Regret from a log of costs and the decisions that were best for them."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from covregret.analysis.binding import bind_rows, by_column
from covregret.analysis.from_table import logged_report
from covregret.analysis.options import WithKnown
from covregret.analysis.reporting.report import Report
from covregret.analysis.tables.reading import read_costs
from covregret.declaring.command import Command
from covregret.declaring.page_form import FileSlot, PageForm
from covregret.declaring.question import Question
from covregret.declaring.sample_data import CHEAPEST, COSTS, COSTS_SLOT, KNOWN_SLOT, MODES, RATES, as_csv
from covregret.problems.fields import ByColumn
from covregret.problems.kinds.any_kind import Problem
from covregret.problems.table_field import TableField


class ArchiveRequest(WithKnown):
    """Logged costs, and the decisions that were best for them."""

    costs: TableField
    """A row for each period, and a column for each decision variable."""
    decisions: TableField
    """For each row of costs, the decision that was best in hindsight."""
    problem: Problem | None = None
    """The problem that the decisions solve. It is solved at the mean cost, and for a few rows as a check."""
    decision_at_mean: ByColumn | None = None
    """The best decision at the mean cost, in place of the problem: a list, or an object by name."""
    bracket: bool = False
    """Also give the range that holds this sample's regret for every feasible set that fits the archive."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.problem is not None and self.decision_at_mean is not None:
            raise ValueError("has both problem and decision_at_mean; send one of them")
        return self


def _run(request: ArchiveRequest) -> Report:
    tables = {"costs": request.costs, "decisions": request.decisions, "known": request.known}
    rows = read_costs(request, request.problem, tables)
    bound = bind_rows(request.problem, request.sense, rows)
    given = request.decision_at_mean
    if given is not None:
        given = by_column(given, rows.columns, len(bound.names), "decision_at_mean", "costs")
    return logged_report(rows, bound, request, given=given, bracket=request.bracket)


def _with_long_archive(typed: dict[str, Any]) -> dict[str, Any]:
    """A lone file is one long table of both costs and decisions."""
    if "decisions" not in typed:
        typed["archive"] = typed.pop("costs")
    return typed


_CHEAPEST_MODE = {"cheapest.csv": as_csv(MODES, np.eye(len(MODES))[RATES.argmin(axis=1)])}

QUESTION = Question(
    function="from_archive",
    route="/regret/archive",
    summary="Regret from a log of costs and decisions",
    request=ArchiveRequest,
    reply=Report,
    run=_run,
    example={"costs": COSTS, "decisions": CHEAPEST},
    command=Command(positional=("costs", "decisions?"), to_fields=_with_long_archive),
    page=PageForm(
        title="What did not knowing my costs cost?",
        place=10,
        slots=(
            replace(COSTS_SLOT, field_if_alone="archive"),
            FileSlot(
                "decisions",
                "The best decisions in hindsight (none if the costs are one long table of both)",
                _CHEAPEST_MODE,
                decisions=True,
            ),
            KNOWN_SLOT,
        ),
        problem="optional",
    ),
    needs_solver=lambda fields: fields.get("problem") is not None or bool(fields.get("bracket")),
)
