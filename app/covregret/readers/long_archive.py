"""The part named `archive`: one long table with a period, an item, a cost and a decision column."""

import re

import numpy as np

from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.formats.detection import open_file
from covregret.readers.formats.file import File
from covregret.readers.options import TableOptions
from covregret.readers.sheets.cells import text_of
from covregret.readers.sheets.column_roles import ColumnRoles
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.sheets.labels.choice import date_notices, find_labels
from covregret.readers.sheets.long import fill_merged_labels, pivoted
from covregret.readers.sheets.numbers import parse_column
from covregret.readers.sheets.to_table import numbers_of
from covregret.readers.sheets.totals import drop_total_columns, drop_total_rows
from covregret.readers.table import Table, as_labels, positions_of
from covregret.text import folded, listed

FIELD = "archive"
#: The names that a column of each role goes by.
_ROLES = {
    "period": "period date day time timestamp datetime month week year hour t scenario datum",
    "item": "item name asset ticker symbol product sku variable route lane edge stock mode option",
    "cost": "cost costs price return returns value rate profit c kosten preis",
    "decision": "decision decisions quantity qty weight position amount allocation chosen units volume z x menge",
}


def _place_of(role: str, names: list[str]) -> int | None:
    """The role's own name wins, then a whole synonym, then a synonym within a name. None if that is not one column."""
    synonyms = set(_ROLES[role].split())
    matches = (
        [at for at, name in enumerate(names) if folded(name) == role]
        or [at for at, name in enumerate(names) if folded(name) in synonyms]
        or [at for at, name in enumerate(names) if set(re.split(r"[\W_]+", folded(name))) & synonyms]
    )
    return matches[0] if len(matches) == 1 else None


def _places_by_name(names: list[str]) -> tuple[list[int | None], bool]:
    """Each role's column, and whether any was guessed from the columns that were left over."""
    places = {role: _place_of(role, names) for role in _ROLES}
    unplaced = [role for role, at in places.items() if at is None]
    unused = [at for at, name in enumerate(names) if name and at not in places.values()]
    # Order alone must not tell the costs from the decisions.
    could_swap = "cost" in unplaced and "decision" in unplaced
    guessed = bool(unplaced) and len(unused) == len(unplaced) and not could_swap
    if guessed:
        places.update(zip(unplaced, unused, strict=True))
    return list(places.values()), guessed


def _by_role(sheet: Sheet, options: TableOptions) -> list[Column]:
    names = [column.names[-1] if column.names else str(column.position) for column in sheet.columns]
    if options.columns is None:
        places, guessed = _places_by_name(names)
    else:
        places, guessed = positions_of(options.columns, names), False
    if len(places) != len(_ROLES) or len(set(places) - {None}) != len(_ROLES):
        raise InvalidInputError(
            f"archive needs a period, an item, a cost and a decision column, and has {listed(names, 8)}; "
            "name them so, or list those four in that order in read.columns.",
            FIELD,
        )
    used = [sheet.columns[at] for at in places if at is not None]
    spare = [name for at, name in enumerate(names) if name and at not in places]
    if guessed or spare:
        roles = ", ".join(f"{column.title} as the {role}" for role, column in zip(_ROLES, used, strict=True))
        message = (
            f"archive was read with {roles}{f', and without {listed(spare, 20)}' if spare else ''}; "
            "to choose others, list the four in that order in read.columns."
        )
        sheet.notices.append(Notice(code="columns_ignored" if spare else "columns_assumed", message=message))
    return used


def read_long_archive(file: File, options: TableOptions) -> tuple[Table, Table]:
    """The costs and the decisions."""
    sheet = open_file(file, FIELD, options)
    if not isinstance(sheet, Sheet) or not sheet.columns or not len(sheet.columns[0].cells):
        raise InvalidInputError("archive needs rows under named columns; send CSV, a workbook or Parquet.", FIELD)
    sheet.reset_index()
    fill_merged_labels(sheet)
    period, item, cost, decision = sheet.columns = _by_role(sheet, options)
    drop_total_rows(sheet, FIELD)
    texts = [] if parse_column(period, booleans=False).is_numeric else [period]
    periods = find_labels(sheet, texts, [item, cost, decision]).labels
    periods = as_labels([text_of(cell) for cell in period.cells], FIELD) if periods is None else periods
    sheet.notices += date_notices(period, periods, FIELD)
    cost_cells, decision_cells = parse_column(cost, booleans=False), parse_column(decision, booleans=True)
    roles = ColumnRoles(periods, period, values=[cost_cells, decision_cells], left_out=[])
    labels, names, (wide_costs, wide_decisions) = pivoted(
        periods, item, numbers_of(sheet, roles, FIELD, options), FIELD
    )
    costs = Table(
        "costs", wide_costs, names, labels, in_percent=np.full(len(names), cost_cells.in_percent), notices=sheet.notices
    )
    decisions = Table("decisions", wide_decisions, names, labels)
    drop_total_columns(costs, decisions)
    return costs, decisions
