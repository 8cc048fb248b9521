"""Finds the columns of a long table that tell apart the lines of one period."""

from collections.abc import Hashable, Sequence
from typing import Any

from covregret.notices import Notice
from covregret.readers.options import holds_quantities
from covregret.readers.sheets.cells import text_of
from covregret.readers.sheets.grid import Column, without
from covregret.readers.sheets.numbers import ParsedColumn
from covregret.readers.table import Labels, are_distinct

#: In a long table each period and each item recurs, on this many lines or more on average.
FEWEST_LINES_EACH = 1.5
#: A sparse log still repeats a period on this share of its lines. Fewer repeats are slips, or a change of the clocks.
FEWEST_REPEATS = 0.1
#: Most pairs of period and item are distinct. A few repeats are a fault in a long table, which `pivoted` reports.
DISTINCT_PAIR_SHARE = 0.75
#: Items cover most of the possible pairs, where amounts that happen to repeat are scattered.
FILLED_PAIR_SHARE = 0.75
#: A log has lines for no more than this share of the possible pairs.
SPARSE_SHARE = 0.5
#: A table with more columns of numbers than this is wide, and none of them is taken for an item by its cells alone.
MOST_NUMBERED_COLUMNS = 6


def _recur(cells: Sequence[Hashable]) -> bool:
    return len(set(cells)) <= len(cells) / FEWEST_LINES_EACH


def _is_named_as_a_key(column: Column) -> bool:
    return column.names_items or column.heading == "index"


def _may_be_amounts(parsed: ParsedColumn) -> bool:
    return parsed.is_numeric and not _is_named_as_a_key(parsed.column)


def _are_whole_numbers(column: Column) -> bool:
    """Zeros and ones alone are far more often decisions than items."""
    texts = set(map(text_of, column.cells))
    return all(map(str.isdigit, texts)) and not texts <= {"0", "1"}


def numbered_item_notices(items: Sequence[Column], free: list[ParsedColumn], field: str) -> list[Notice]:
    """Only their repeats made these numbers items, and a fixed price repeats too."""
    numeric = {each.column.position for each in free if each.is_numeric}
    doubtful = [column for column in items if column.position in numeric and not _is_named_as_a_key(column)]
    if not doubtful:
        return []
    message = (
        f"The whole numbers in column {doubtful[0].title} of {field} were read as items, since they recur in each "
        "period; if they are values, list the value columns in read.columns, and if not, confirm it with read.item."
    )
    return [Notice(code="columns_assumed", message=message)]


def _could_be_items(free: list[ParsedColumn], last_value: int) -> list[ParsedColumn]:
    """Text, keys, and whole numbers that stand before a value. Those named as items come first, and numbers last."""
    few_numbers = sum(each.is_numeric for each in free) <= MOST_NUMBERED_COLUMNS
    found = [
        each
        for each in free
        if each.filled
        and (
            not each.is_numeric
            or _is_named_as_a_key(each.column)
            or (
                few_numbers
                and each.column.position < last_value
                and not each.column.names_periods
                and _are_whole_numbers(each.column)
            )
        )
    ]
    return sorted(found, key=lambda each: (not each.column.names_items, each.is_numeric))


def _tells_apart(keys: list[Any], parts: list[str], *, may_be_amounts: bool) -> bool:
    before, after = len(set(keys)), len(set(zip(keys, parts, strict=True)))
    if may_be_amounts:
        return _recur(keys) and (after == len(keys) or after >= FILLED_PAIR_SHARE * before * len(set(parts)))
    return after - before >= FEWEST_REPEATS * len(keys)


def find_items(
    periods: Labels, free: list[ParsedColumn], last_value: int, known: Sequence[Column] = ()
) -> list[Column]:
    """The `known` item columns, and as few of the `free` ones as will do, in the file's order. Empty if none will."""
    if are_distinct(periods):
        return list(known)
    keys: list[Any] = periods.tolist()
    items = list(known)
    for column in known:
        keys = list(zip(keys, map(text_of, column.cells), strict=True))
    if len(set(keys)) == len(keys):
        return items
    spelled = [(each, list(map(text_of, each.column.cells))) for each in _could_be_items(free, last_value)]
    spelled = [(each, parts) for each, parts in spelled if _recur(parts)]
    # A column that does it alone goes first, so that a ticker is not joined to its sector.
    spelled.sort(key=lambda pair: len(set(zip(keys, pair[1], strict=True))) < len(keys))
    for each, parts in spelled:
        if _tells_apart(keys, parts, may_be_amounts=_may_be_amounts(each)):
            keys = list(zip(keys, parts, strict=True))
            items.append(each.column)
    # Among many lines a period, each of several item columns tells only a few apart, yet multiplies the distinct ones.
    for each, parts in spelled:
        finer = list(zip(keys, parts, strict=True))
        if not _may_be_amounts(each) and len(set(finer)) >= FEWEST_LINES_EACH * len(set(keys)):
            keys = finer
            items.append(each.column)
    if not known and len(set(keys)) < DISTINCT_PAIR_SHARE * len(keys):
        return []
    return sorted(items, key=lambda column: column.position)


def with_named_items(periods: Labels, items: list[Column], free: list[ParsedColumn], field: str) -> list[Column]:
    """In a sparse log, a column such as `store` tells few lines apart or none, and yet belongs to the items."""
    named = [each.column for each in free if each.column.names_items and not each.is_numeric]
    for column in without(named, items) if items else []:
        before = list(zip(*(map(text_of, item.cells) for item in items), strict=True))
        after = list(zip(before, map(text_of, column.cells), strict=True))
        lines, finer_lines = (len(set(zip(periods.tolist(), keys, strict=True))) for keys in (before, after))
        # Where most items have a line in most periods, such a column only describes them, as a day's supplier does.
        is_sparse = lines <= SPARSE_SHARE * len(set(periods.tolist())) * len(set(before))
        splits = len(set(after)) > len(set(before)) and (field == "taken" or (is_sparse and holds_quantities(field)))
        if finer_lines > lines or splits:
            items = [*items, column]
    return sorted(items, key=lambda column: column.position)
