"""The currency and the period that a sheet states. One that it does not state beyond doubt is None."""

import re
from collections.abc import Sequence

from covregret.notices import Notice
from covregret.readers.sheets.cells import is_currency, text_of
from covregret.readers.sheets.grid import Column, sample_of
from covregret.readers.sheets.numbers import ParsedColumn
from covregret.text import folded, listed

_PERIODS = ("hour", "day", "week", "month", "quarter", "year")
#: The codes that a sign may stand for, so that € in the cells agrees with EUR in the heading.
_CODES = {"€": "EUR", "£": "GBP", "¥": "JPY CNY", "₹": "INR", "$": "USD CAD AUD NZD SGD HKD MXN"}
#: The last word of a heading, before any unit that it is per: "rate (EUR)", "price_usd", "€/MWh".
_LAST_WORD = re.compile(r"(?:^|[\s_(\[])([^\s_()\[\]/]+)(?:(?:\s*/\s*|[ _]per[ _])([^\W\d]+))?[)\]]?$")
#: Amounts in thousands or in cents are not amounts in the currency.
_SCALE = re.compile(r"000|(?<![^\W_])(k|m|mn|mio|bn|tsd|c|ct|cents?|pence|thousands?|millions?|billions?)(?![^\W_])")


def _spelled(currency: str) -> str:
    is_code = currency.isascii() and (currency.endswith("$") or (currency.isalpha() and len(currency) == 3))
    return currency.upper() if is_code else currency


def _in_heading(name: str) -> set[str]:
    found = _LAST_WORD.search(folded(name))
    # EUR/USD is a rate of exchange.
    return {found[1]} if found and is_currency(found[1]) and not is_currency(found[2] or "") else set()


def _in_columns(columns: Sequence[Column]) -> set[str]:
    """Those in a column that holds nothing but currencies."""
    found: set[str] = set()
    for column in columns:
        if (sample := sample_of(column.cells)) and all(is_currency(text_of(cell)) for cell in sample):
            found |= {folded(text_of(cell)) for cell in column.cells} - {""}
    return found


def _distinct(currencies: set[str]) -> set[str]:
    found = set(map(_spelled, currencies))
    return found - {sign for sign, codes in _CODES.items() if found.intersection(codes.split())}


def _in_cells(parsed: ParsedColumn) -> set[str]:
    return {number.unit for number in parsed.numbers.values()} - {""} | parsed.column.currencies


def currency_of(values: Sequence[ParsedColumn], others: Sequence[Column]) -> str | None:
    """The one that every column of `values` shows: in its cells, in its heading, or in one of the `others`."""
    beside, found = _in_columns(others), set[str]()
    for parsed in values:
        own = _in_cells(parsed).union(beside, *map(_in_heading, parsed.column.names))
        # Only in brackets or beside a currency is "m" a scale, and not the name of a carrier.
        scaled = any(_SCALE.search(folded(name)) for name in parsed.column.names if "(" in name or _in_heading(name))
        if not own or "%" in own or scaled:
            return None
        found |= own
    return only.pop() if len(only := _distinct(found)) == 1 else None


def currency_notices(values: Sequence[ParsedColumn], left_out: Sequence[Column]) -> list[Notice]:
    # A column that is named EUR and no more is a holding of euros, and not a price in them.
    headings = (name for parsed in values for name in parsed.column.names if not is_currency(name))
    found = _distinct(_in_columns(left_out).union(*map(_in_cells, values), *map(_in_heading, headings)) - {"%"})
    message = (
        f"costs has several currencies ({listed(sorted(found))}), and its numbers were read as if they were in one; "
        "convert them, unless the problem does, or the figures mean nothing."
    )
    return [Notice(code="currencies_mixed", message=message)] if len(found) > 1 else []


def period_of(labels: Column | None) -> str | None:
    """The period that heads the column of labels."""
    heading = folded(labels.names[-1]) if labels and labels.names else None
    return heading if heading in _PERIODS else None
