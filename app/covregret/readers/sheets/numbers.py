"""Columns of cells as columns of numbers, under the one decimal mark that the file shows."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.readers.sheets.cells import Mark, Number, Uncalculated, as_abbreviated, as_number, as_truth, is_missing
from covregret.readers.sheets.grid import Column, Sheet
from covregret.text import listed, quoted

#: Names a row for an error message.
RowName = Callable[[int], str]


@dataclass
class ParsedColumn:
    """A column's distinct cells, sorted by what they are."""

    column: Column
    numbers: dict[Any, Number] = field(default_factory=dict)
    texts: int = 0
    filled: int = 0

    @property
    def is_numeric(self) -> bool:
        """A few numbers among text are notes; a few words among numbers are faults, to be named."""
        return self.filled > 0 and 3 * self.texts <= 2 * self.filled

    @property
    def in_percent(self) -> bool:
        return any(number.unit == "%" for number in self.numbers.values())


def _key(cell: Any) -> Any:
    """True is not 1, and a nested value cannot be a key."""
    return str(cell) if isinstance(cell, bool | list | dict | np.ndarray) else cell


def parse_column(column: Column, *, booleans: bool) -> ParsedColumn:
    cells, parsed = column.cells, ParsedColumn(column)
    if isinstance(cells, np.ndarray):
        empty = cells.dtype.kind == "f" and np.isnan(cells[:1]).all() and np.isnan(cells).all()
        parsed.filled = 0 if empty else len(cells)
        parsed.texts = 0 if cells.dtype.kind in ("fiub" if booleans else "fiu") else len(cells)
        return parsed
    words: Counter[Any] = Counter()
    for cell in map(_key, cells):
        if cell not in parsed.numbers:
            if number := as_number(cell):
                parsed.numbers[cell] = number
            elif is_missing(cell):
                continue
            elif booleans and (truth := as_truth(cell)) is not None:
                parsed.numbers[cell] = Number(truth, truth)
            else:
                words[cell] += 1
        parsed.filled += 1
    if booleans and words and column.names_items:
        return parse_column(column, booleans=False)  # beside a lane S, the lane N is no "no"
    # 2M can be read as a number, but it speaks for a column of numbers only beside one such as 1.5M.
    whole = {word: number for word in words if (number := as_abbreviated(word))}
    vouched_for = bool(whole) and any(map(as_abbreviated, parsed.numbers))
    parsed.texts = words.total() - (sum(words[word] for word in whole) if vouched_for else 0)
    parsed.numbers |= whole
    return parsed


def _shown_mark(columns: list[ParsedColumn]) -> Mark | None:
    """The mark that more of the cells can be read with."""
    numbers = [number for parsed in columns for number in parsed.numbers.values()]
    points, commas = (sum(number.under(mark) is not None for number in numbers) for mark in (".", ","))
    if points == commas:
        return "." if points < len(numbers) else None
    return "." if points > commas else ","


def decimal_mark(columns: list[ParsedColumn], sheet: Sheet, stated: Mark | None, field_name: str) -> Mark:
    if mark := stated or _shown_mark(columns):
        return mark
    for parsed in columns:
        # A file that pads 1.2 to 1.200 would pad 950 too, so beside a bare 950 the point may group thousands.
        has_bare_integers = any(isinstance(cell, str) and cell.strip("0").isdigit() for cell in parsed.numbers)
        for cell, number in parsed.numbers.items():
            if number.by_point == number.by_comma:
                continue
            if "," in cell or not sheet.usual_mark or (has_bare_integers and cell.endswith("0")):
                raise InvalidInputError(
                    f"{field_name} has {quoted(cell)} in column {parsed.column.title}, which could be "
                    f"{number.by_point:.15g} or {number.by_comma:.15g}; set read.decimal to '.' or ','.",
                    "read.decimal",
                )
    return sheet.usual_mark or "."


def _require_one_unit(parsed: ParsedColumn, mark: Mark, field_name: str) -> None:
    column = parsed.column
    if len(units := {number.unit for number in parsed.numbers.values()} - {""}) > 1:
        raise InvalidInputError(
            f"{field_name} mixes {listed(sorted(units))} in column {column.title}; convert them to one unit.",
            field_name,
        )
    if "%" not in units:
        return
    bare = [
        cell
        for cell, number in parsed.numbers.items()
        if isinstance(cell, str) and not number.unit and number.under(mark)
    ]
    if bare:
        raise InvalidInputError(
            f"{field_name} has {quoted(bare[0])} among the percentages of column {column.title}; "
            "write all with the sign, or none.",
            field_name,
        )


def _require_calculated(parsed: ParsedColumn, field_name: str, name: RowName) -> None:
    if formula := next((cell for cell in parsed.numbers if isinstance(cell, Uncalculated)), None):
        row = next(row for row, cell in enumerate(parsed.column.cells) if cell is formula)
        raise InvalidInputError(
            f"{field_name} has a formula that was never calculated ({quoted(formula)}) at {name(row)}, column "
            f"{parsed.column.title}; recalculate the workbook in a spreadsheet program and save it, or leave the "
            "column out with read.columns.",
            field_name,
        )


def values_of(parsed: ParsedColumn, mark: Mark, field_name: str, name: RowName) -> Floats:
    column = parsed.column
    if isinstance(column.cells, np.ndarray):
        return column.cells
    _require_calculated(parsed, field_name, name)
    _require_one_unit(parsed, mark, field_name)
    known = {cell: value for cell, number in parsed.numbers.items() if (value := number.under(mark)) is not None}
    values = np.array([known.get(_key(cell), np.nan) for cell in column.cells])
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if not is_missing(cell := column.cells[row]):
            remedy = (
                f"write it with the decimal mark '{mark}'" if as_number(cell) else "write a number, or leave it empty"
            )
            shown = "a nested value" if isinstance(cell, list | dict | np.ndarray) else quoted(cell)
            raise InvalidInputError(
                f"{field_name} has {shown} at {name(row)}, column {column.title}; {remedy}.", field_name
            )
    return values
