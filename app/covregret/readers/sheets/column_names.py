"""What the columns are called under one or more header rows, and which of them a name selects."""

from collections.abc import Sequence
from itertools import pairwise

from covregret.readers.sheets.cells import as_number
from covregret.readers.sheets.grid import Column
from covregret.readers.table import unknown_columns
from covregret.text import folded

#: The name over the row labels is short, as "Date" is. A longer text there is part of a title.
LONGEST_LABEL_NAME = 11


def _starts_a_group(first: Column) -> bool:
    return all(first.names) and bool(as_number(first.cells[0])) and first.heading is None


def spread_group_names(columns: Sequence[Column]) -> None:
    """A merged cell in an upper header row names the columns to its right as well."""

    for left, right in pairwise(columns):
        if left.position <= 0 and not _starts_a_group(left):
            continue
        for row in range(len(right.names) - 1):
            if not right.names[row] and any(right.names[row + 1 :]):
                right.names[row] = left.names[row]


def _header_row_of(name: str, column: Column) -> int:
    names = [folded(each) for each in column.names]
    return names.index(folded(name)) if folded(name) in names else len(names)


def chosen_columns(columns: Sequence[Column], wanted: Sequence[str], field: str) -> list[Column]:
    exact: dict[str, list[Column]] = {}
    loose: dict[str, list[Column]] = {}
    for column in columns:
        for name in column.names or [str(column.position)]:
            exact.setdefault(name, []).append(column)
            loose.setdefault(folded(name), []).append(column)
    if absent := [name for name in wanted if folded(name) not in loose]:
        raise unknown_columns(absent, field, [name for name in exact if name])
    groups = [exact.get(name) or loose[folded(name)] for name in wanted]
    # Names from different header rows narrow each other: Close and AAPL is one column.
    by_row: dict[int, set[int]] = {}
    for name, group in zip(wanted, groups, strict=True):
        row = _header_row_of(name, group[0])
        by_row.setdefault(row, set()).update(column.position for column in group)
    shared = set.intersection(*by_row.values()) if by_row else set()
    named = {column.position: column for group in groups for column in group}
    return [column for position, column in named.items() if not shared or position in shared]


def headed(columns: Sequence[Column], headings: Sequence[str]) -> list[Column]:
    """The columns under `headings`, in that order; none unless all are there."""
    by_name = {folded(name): column for column in columns for name in column.names or [str(column.position)]}
    wanted = dict.fromkeys(map(folded, headings))
    return [by_name[name] for name in wanted] if wanted.keys() <= by_name.keys() else []


def value_names(columns: Sequence[Column], label: Column | None) -> list[str] | None:
    """The names in the header row where they all differ, or else those of all header rows joined."""
    rows = list(zip(*(column.names for column in columns), strict=True))
    complete = [number for number, row in enumerate(rows) if all(row) and len(set(row)) == len(row)]
    if label:
        # The row that also names the labels is more likely the header than a title or a row of groups is.
        complete = [number for number in complete if 0 < len(label.names[number]) <= LONGEST_LABEL_NAME] or complete
    if complete:
        return list(rows[complete[0]])
    if not any(map(any, rows)):
        return None
    return [" ".join(filter(None, column.names)) or f"column {column.position + 1}" for column in columns]
