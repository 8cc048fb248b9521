"""What calamine does not show of a sheet."""

import re
from typing import NamedTuple

from covregret.readers.sheets.cells import is_currency, is_missing
from covregret.text import folded

#: A row and a column, from 0.
Place = tuple[int, int]


class Hidden(NamedTuple):
    #: Errors, and formulas that were never calculated. calamine gives them as blank or as 0.
    cells: dict[Place, str]
    #: Whether any cell is formatted as a percentage.
    shows_percent: bool
    #: By column, those that its cells are formatted in.
    currencies: dict[int, set[str]]
    #: How many rows with cells are hidden, or filtered out.
    rows: int


def is_percent(number_format: str) -> bool:
    """A sign in quotes or after a backslash is only text."""
    return bool(re.search(r"[0#] ?%", number_format))


def currencies_in(number_format: str) -> set[str]:
    """Such as the euro in #,##0 [$€-407]. Anything else in brackets is a colour or a language."""
    named = re.findall(r'\[\$([^-\]]+)|"([^"]*)"', number_format)
    signs = re.sub(r'\[[^\]]*\]|"[^"]*"|_.', "", number_format)
    return {folded(each) for each in [*map("".join, named), *signs] if is_currency(each)}


def error_cell(shown: str) -> str:
    """An error that we do not know by name, such as one in another language, counts as a formula that failed."""
    return shown if shown.startswith("#") and is_missing(shown) else "#VALUE!"
