"""What one cell of a file holds: a number as people write it, a code for missing, or text."""

import math
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

Mark = Literal[".", ","]

#: A longer cell is text, and is not worth matching against the patterns.
LONGEST_NUMBER = 64
#: A larger integer may not fit a float, so it is read as infinite.
NEAR_OVERFLOW = 1e300

_PLAIN_CODES = (
    "na n/a n.a. n.a n/e n/d nd n.d. k.a. nan -nan nat null none nil missing <na> \\n . .. ... - -- --- – — ?"
)
_SPREADSHEET_ERRORS = "#n/a #na #nv #div/0! #value! #ref! #num! #name? #null! #wert! #zahl!"
MISSING_CODES = frozenset({"", *_PLAIN_CODES.split(), *_SPREADSHEET_ERRORS.split()})
#: A formula that failed. #N/A is not among them: a look-up gives it for what is simply not there.
_FAILURES = frozenset(_SPREADSHEET_ERRORS.split()) - {"#n/a", "#na", "#nv"}
_TRUTH_PAIRS = "true/false yes/no wahr/falsch ja/nein vrai/faux oui/non verdadero/falso vero/falso sí/no t/f y/n"
TRUTHS = {word: value for pair in _TRUTH_PAIRS.split() for word, value in zip(pair.split("/"), (1.0, 0.0), strict=True)}
LETTER_PAIRS = ({"t", "f"}, {"y", "n"})

_CURRENCY = (
    r"(?:us|ca?|au?|nz|hk|sg?|r)?\$|[€£¥₹₩₽₺₪฿₫₴₦¢]|zł|kč|kr\.?|fr\.|rs\.?|"
    r"usd|eur|gbp|chf|jpy|cny|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|inr|brl|mxn|zar|hkd|sgd|krw"
)
_FORMATTED_NUMBER = re.compile(
    rf"(?P<lead>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+(]?) ?(?P<digits>[0-9.,][0-9.,' ]*?)"
    rf"(?P<power>e[-+]?[0-9]+)? ?(?P<after>%|{_CURRENCY})? ?(?P<trail>[-)]?) ?(?P<last>%|{_CURRENCY})?"
)
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}) *-|- *({_CURRENCY})")
#: Groups of three, or India's of two and then three.
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other} '])(?:[0-9]{{3}}(?P=group))*[0-9]{{3}}"
        rf"{indian})(?:[{mark}][0-9]*)?"
    )
    for mark, other, indian in ((".", ",", "|[1-9][0-9]?,(?:[0-9]{2},)+[0-9]{3}"), (",", ".", ""))
}
#: Thousands, millions and billions. A small m is more often metres or minutes.
_POWERS = {"k": "e3", "K": "e3", "M": "e6", "mn": "e6", "B": "e9", "bn": "e9"}
_ABBREVIATION = re.compile(rf"(?<=[0-9])\s?({'|'.join(_POWERS)})\b")
_FRACTION = re.compile(r"[0-9][.,][0-9]")
_PLAIN_SIGNS = str.maketrans("−–’", "--'", "\u200b\u200e\u200f\ufeff")


class Uncalculated(str):
    """A formula with no result. It stands where a number would, and is refused only if its value is needed."""

    __slots__ = ()


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None where it cannot be read so."""

    by_point: float | None
    by_comma: float | None
    #: A currency or a percent sign.
    unit: str = ""

    def under(self, mark: Mark) -> float | None:
        return self.by_point if mark == "." else self.by_comma


def _value(digits: str, power: str, mark: Mark) -> float | None:
    if not _DIGITS[mark].fullmatch(digits) or digits == mark:
        return None
    return float(re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".") + power)


def _plain(text: str) -> str:
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    return text.strip().lower()


@lru_cache(maxsize=2**14)
def _spelled(text: str) -> Number | None:
    text = _plain(text).translate(_PLAIN_SIGNS).removeprefix("'")
    if text.lstrip("+-") in ("inf", "infinity", "∞"):
        return Number(math.inf, math.inf)
    if zero := _ACCOUNTING_ZERO.fullmatch(text):
        return Number(0.0, 0.0, zero[1] or zero[2])
    if not (parts := _FORMATTED_NUMBER.fullmatch(text)):
        return None
    signs = parts["lead"] + parts["inner"] + parts["trail"]
    units = [unit for unit in parts.group("before", "after", "last") if unit]
    if signs not in ("", "+", "-", "()") or len(units) > 1:
        return None
    unit = "".join(units)
    sign = 1 if signs in ("", "+") else -1
    divisor = sign * 100 if unit == "%" else sign
    point, comma = (_value(parts["digits"], parts["power"] or "", mark) for mark in (".", ","))
    if point is None and comma is None:
        return None
    # Those who put a dollar or a pound sign first write a decimal point, and nobody groups digits before a power.
    if point is not None and (parts["before"] in ("$", "£") or (parts["power"] and "." in parts["digits"])):
        comma = comma if comma == point else None
    return Number(None if point is None else point / divisor, None if comma is None else comma / divisor, unit)


def as_abbreviated(cell: Any) -> Number | None:
    """A number such as 173.02K or $2M."""
    if not isinstance(cell, str) or len(cell) > LONGEST_NUMBER:
        return None
    text, found = _ABBREVIATION.subn(lambda letters: _POWERS[letters[1]], cell)
    return _spelled(text) if found else None


def as_number(cell: Any) -> Number | None:
    if isinstance(cell, Uncalculated):
        return Number(0.0, 0.0)
    if isinstance(cell, str):
        if len(cell) > LONGEST_NUMBER:
            return None
        # With no fraction, 3M or 12B may be a company, a term or a seat. Only its column can tell.
        return _spelled(cell) or (as_abbreviated(cell) if _FRACTION.search(cell) else None)
    if isinstance(cell, bool) or not isinstance(cell, int | float | Decimal | np.number) or cell != cell:
        return None
    value = math.inf if isinstance(cell, int) and abs(cell) > NEAR_OVERFLOW else float(cell)
    return Number(value, value)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return _plain(cell) in MISSING_CODES
    return cell is None or (isinstance(cell, float | Decimal) and cell != cell)


def is_unknown(cell: Any) -> bool:
    """Missing in so many words. A blank or a dash may as well mean none."""
    return isinstance(cell, str) and is_missing(cell) and bool(_plain(cell).strip("-–—"))


def is_failure(cell: Any) -> bool:
    return isinstance(cell, str) and _plain(cell) in _FAILURES


def is_currency(text: str) -> bool:
    return bool(re.fullmatch(_CURRENCY, _plain(text)))


def as_truth(cell: Any) -> float | None:
    if isinstance(cell, bool | np.bool_):
        return float(cell)
    return TRUTHS.get(cell.strip().lower()) if isinstance(cell, str) else None


def text_of(cell: Any) -> str:
    """A cell as a name or a label. Workbooks hold whole numbers as floats."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()
