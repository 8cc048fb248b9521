"""The part named `archive`: one long table with period, item, cost and decision columns."""

import re
from collections.abc import Sequence

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.formats.detection import open_file
from covregret.readers.formats.file import File
from covregret.readers.options import TableOptions, assumes_zeros
from covregret.readers.sheets.cells import as_number, text_of
from covregret.readers.sheets.column_names import headed
from covregret.readers.sheets.column_roles import ColumnRoles, stated_keys
from covregret.readers.sheets.doubtful_lines import cancelled_notices, repeat_notices
from covregret.readers.sheets.grid import SAMPLE_CELLS, Column, Sheet
from covregret.readers.sheets.hidden_faults import failure_notices, require_stated_quantities
from covregret.readers.sheets.items import find_items
from covregret.readers.sheets.labels.choice import RowLabels, date_notices, find_labels, stated_labels
from covregret.readers.sheets.long import fill_merged_labels, pivoted, text_headings
from covregret.readers.sheets.numbers import parse_column
from covregret.readers.sheets.to_table import numbers_of
from covregret.readers.sheets.totals import drop_total_columns, drop_total_rows
from covregret.readers.sheets.units import currency_notices, currency_of, period_of
from covregret.readers.table import Table, positions_of
from covregret.text import folded, listed

FIELD = "archive"
#: A rate times a quantity may be off by this share, since each is rounded.
ROUNDED_PRODUCT = 1e-3
#: The names that a column of each role goes by.
_ROLES = {
    "period": "period date day time timestamp datetime month week year hour t scenario datum",
    "item": "item name asset ticker symbol product sku variable route lane edge stock mode option",
    "cost": "cost costs price return returns value rate profit c kosten preis",
    "decision": "decision decisions quantity qty weight position amount allocation chosen units volume loads z x menge",
}


def _place_of(role: str, names: list[str]) -> int | None:
    """The role's own name wins, then a whole synonym, then a synonym within a name. None if that is not one column."""
    synonyms = set(_ROLES[role].split())
    matches = (
        [at for at, name in enumerate(names) if folded(name) == role]
        or [at for at, name in enumerate(names) if folded(name) in synonyms]
        or [at for at, name in enumerate(names) if set(re.split(r"[\W_]+", folded(name))) & synonyms]
    )
    # A period or an item may take several columns, and the others are found from the first.
    return matches[0] if len(matches) == 1 or (matches and role in ("period", "item")) else None


def _places_by_name(sheet: Sheet, names: list[str], keys: list[list[Column]]) -> tuple[list[int | None], bool]:
    """Each role's column, and whether any was guessed from the columns that were left over."""
    at_of = {column.position: at for at, column in enumerate(sheet.columns)}
    stated = {at_of[column.position] for columns in keys for column in columns}
    free = ["" if at in stated else name for at, name in enumerate(names)]
    places = {role: _place_of(role, free) for role in _ROLES}
    places |= {role: at_of[columns[0].position] for role, columns in zip(_ROLES, keys, strict=False) if columns}
    unplaced = [role for role, at in places.items() if at is None]
    unused = [at for at, name in enumerate(free) if name and at not in places.values()]
    if len(unplaced) == 1 and (len(unused) > 1 or unplaced[0] in ("cost", "decision")):
        numbers = [at for at in unused if parse_column(sheet.columns[at], booleans=True).is_numeric]
        unused = numbers if unplaced[0] in ("cost", "decision") else [at for at in unused if at not in numbers][:1]
    # Order alone must not tell the costs from the decisions.
    could_swap = "cost" in unplaced and "decision" in unplaced
    guessed = bool(unplaced) and len(unused) == len(unplaced) and not could_swap
    if guessed:
        places.update(zip(unplaced, unused, strict=True))
    return list(places.values()), guessed


def _by_role(sheet: Sheet, options: TableOptions, keys: list[list[Column]]) -> tuple[list[Column], bool]:
    """A column for each role, and whether any was guessed."""
    names = [column.names[-1] if column.names else str(column.position) for column in sheet.columns]
    if options.columns is None:
        places, guessed = _places_by_name(sheet, names, keys)
    else:
        places, guessed = positions_of(options.columns, names), False
    if len(places) != len(_ROLES) or len(set(places) - {None}) != len(_ROLES):
        raise InvalidInputError(
            f"archive needs a period, an item, a cost and a decision column, and has {listed(names, 8)}; "
            "name them so, list those four in that order in read.columns, or send the decisions as a second table.",
            FIELD,
        )
    return [sheet.columns[at] for at in places if at is not None], guessed


def _keys(sheet: Sheet, periods: list[Column], items: list[Column]) -> tuple[RowLabels, list[Column]]:
    """The periods and the item columns. Spare columns join in only where lines would otherwise repeat."""
    period, item, cost, decision, *spare = sheet.columns
    parsed = [parse_column(column, booleans=False) for column in [period, *spare]]
    texts = [each.column for each in parsed if not each.is_numeric]
    found, known = stated_labels(sheet, texts, periods or [period]), items or [item]
    assert found.labels is not None
    lines = zip(found.labels.tolist(), *(map(text_of, column.cells) for column in known), strict=True)
    if not periods and len(set(lines)) < len(found.labels):
        finer = find_labels(sheet, texts, [*known, cost, decision])
        found = finer if any(column is period for column in finer.sources) else found
    assert found.labels is not None
    used = {column.position for column in [*found.sources, *known]}
    free = [] if items else [each for each in parsed if each.column.position not in used]
    items = find_items(found.labels, free, min(cost.position, decision.position), known)
    return found, sorted(items, key=lambda column: column.position)


def _role_notices(sheet: Sheet, used: list[list[Column]], *, guessed: bool) -> list[Notice]:
    places = {column.position for columns in used for column in columns}
    spare = [each.names[-1] for each in sheet.columns if any(each.names[-1:]) and each.position not in places]
    if not (guessed or spare):
        return []
    titles = (" and ".join(column.title for column in columns) for columns in used)
    roles = ", ".join(f"{title} as the {role}" for role, title in zip(_ROLES, titles, strict=True))
    message = (
        f"archive was read with {roles}{f', and without {listed(spare, 20)}' if spare else ''}; "
        "to choose others, list the four in that order in read.columns."
    )
    return [Notice(code="columns_ignored" if spare else "columns_assumed", message=message)]


def _require_cost_of_a_unit(values: Floats, cost: Column, decision: Column, spare: list[Column]) -> None:
    """A column called cost may be what a line came to, with its rate in another."""
    costs, quantities = values.T
    rows = np.flatnonzero(np.isfinite(values).all(axis=1) & (costs != 0) & (quantities != 0))[:SAMPLE_CELLS]
    if (quantities[rows] == 1).all():
        return
    for column in spare:
        numbers = (as_number(column.cells[row]) for row in rows)
        rates = np.array([number and (number.by_point or number.by_comma) for number in numbers], dtype=float)
        if np.allclose(rates * quantities[rows], costs[rows], rtol=ROUNDED_PRODUCT, atol=0):
            raise InvalidInputError(
                f"In archive, {cost.title} is {column.title} times {decision.title}, and so no cost of one unit; list "
                f"the period, the item, {column.title} and {decision.title} in read.columns.",
                "read.columns",
            )


def read_long_archive(
    file: File, options: TableOptions, second: str = "decisions", needed_items: Sequence[str] = ()
) -> tuple[Table, Table]:
    """The costs, and the table that is called `second`. `needed_items` are item columns, if they are headings."""
    if options.transpose or options.fold:
        raise InvalidInputError(
            "archive cannot be turned or folded; unset read.transpose and read.fold, or send costs and decisions.",
            FIELD,
        )
    sheet = open_file(file, FIELD, options)
    if not isinstance(sheet, Sheet) or not sheet.columns or not len(sheet.columns[0].cells):
        raise InvalidInputError("archive needs rows under named columns; send CSV, a workbook or Parquet.", FIELD)
    sheet.reset_index()
    fill_merged_labels(sheet)
    keys = stated_keys(sheet, FIELD, options, required=True)
    main, guessed = _by_role(sheet, options, keys)
    spare = [column for column in sheet.columns if all(column is not other for other in main)]
    # Only the four say which rows are totals. The spare columns lose those rows as an index's levels do.
    sheet.columns, sheet.levels = main, spare
    drop_total_rows(sheet, FIELD)
    sheet.columns, sheet.levels = main + spare, []
    (periods, sources, _), items = _keys(sheet, *keys)
    assert periods is not None
    lacking = [name for name in needed_items if not headed(items, [name])]
    items = sorted([*items, *headed(spare, lacking)], key=lambda column: column.position)
    cost, decision = main[2:]
    sheet.notices += _role_notices(sheet, [sources, items, [cost], [decision]], guessed=guessed)
    sheet.notices += date_notices(sources[0], periods, FIELD)
    cost_cells, decision_cells = parse_column(cost, booleans=False), parse_column(decision, booleans=True)
    roles = ColumnRoles(periods, sources[0], values=[cost_cells, decision_cells], left_out=[], items=items)
    values = numbers_of(sheet, roles, FIELD, options)
    if options.columns is None:
        _require_cost_of_a_unit(values, cost, decision, spare)
    sheet.notices += failure_notices(roles, values, [0]) + currency_notices([cost_cells], spare)
    if second == "taken":
        booked = cancelled_notices("taken", periods, values[:, 1:], spare)
        sheet.notices += booked or cancelled_notices("costs", periods, values[:, :1], spare)
        sheet.notices += repeat_notices(periods, sheet.columns, spare)
        if options.missing != "zero":
            require_stated_quantities(roles, values, 1)
    costs = pivoted(
        periods, items, values[:, 0], FIELD, zeros=False, repeats="agree" if second == "taken" else "refuse"
    )
    decisions = pivoted(
        periods,
        items,
        values[:, 1],
        FIELD,
        zeros=assumes_zeros(second, options),
        repeats="add" if second == "taken" else "refuse",
    )
    costs.field_name, decisions.field_name = "costs", second
    costs.in_percent, costs.notices = np.full(costs.values.shape[1], cost_cells.in_percent), sheet.notices
    costs.read_as = sheet.read_as
    costs.currency, costs.period_heading = currency_of([cost_cells], spare), period_of(sources[0])
    keyed = {column.position for column in [*sources, *items]}
    costs.text_columns = text_headings([column for column in spare if column.position not in keyed])
    drop_total_columns(costs, decisions)
    return costs, decisions
