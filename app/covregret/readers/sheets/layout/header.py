"""Decides which rows name a table's columns."""

import re
from collections.abc import Sequence

from covregret.readers.sheets.cells import as_number, as_truth, is_missing, text_of
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.headings import heading
from covregret.readers.sheets.layout.row_kinds import Row, extent, is_data, texts_of

#: This many blank rows may stand between a header and its data.
MOST_SPACER_ROWS = 2
#: Hours, years and positions are short; a longer run of digits is a value.
MOST_DIGITS_IN_A_NAME = 8
#: How many consecutive numbers make a header. Data seldom counts from 0, and seldom has one whole row above fractions.
FEWEST_FROM_ZERO_OVER_FRACTIONS = 1
FEWEST_FROM_ZERO_OVER_INTEGERS = 3
FEWEST_OVER_FRACTIONS = 3
FEWEST_OVER_INTEGERS = 5
_UNIT = re.compile(r"[(\[].*|.*[$€£%/].*|[A-Z]{3}")
_DECIMAL_FRACTION = re.compile(r"\d[.,]\d")


def header_above(rows: Sequence[Row], start: int, width: int, margin: int) -> list[int]:
    """The header rows above `start`, from the top. The table has `margin` empty columns on its left."""
    found: list[int] = []
    narrowest_header = min(width, margin + 2)
    has_one_column = width == margin + 1

    def names_the_index(number: int) -> bool:
        """pandas puts the index's name on a short line of its own, under two or more header rows."""
        if number < 2 or not extent(rows[number]):
            return False
        shorter, longer = sorted(map(extent, rows[number - 2 : number]))
        return longer >= width and shorter >= narrowest_header

    for number in reversed(range(start)):
        row = rows[number]
        if not found:
            if not extent(row) and number >= start - MOST_SPACER_ROWS:
                continue
            if names_the_index(number):
                found.append(number)
                continue
        elif has_one_column and not _UNIT.fullmatch(text_of(rows[found[0]][margin])):
            # Over one column a title looks like a header, so the search goes on only past a row of units.
            break
        if extent(row) < narrowest_header or is_data(row):
            break
        found.insert(0, number)
    return found


def _count_up(numbers: list[str]) -> bool:
    if not all(text.isdigit() and text.isascii() and len(text) <= MOST_DIGITS_IN_A_NAME for text in numbers):
        return False
    return all(int(text) == int(numbers[0]) + step for step, text in enumerate(numbers))


def _words_over_numbers(texts: list[str], below: Sequence[Row]) -> list[str]:
    """The words of a row that have only numbers under them, as a column's name has."""
    full_rows = [row for row in below if len(row) >= len(texts)]
    return [
        text
        for at, text in enumerate(texts)
        if not as_number(text) and not is_missing(text) and all(as_number(row[at]) for row in full_rows)
    ]


def _fewest_to_be_names(first_number: str, below: Sequence[Row]) -> int:
    over_fractions = any(as_number(cell) and not text_of(cell).lstrip("-").isdigit() for row in below for cell in row)
    if first_number == "0":
        return FEWEST_FROM_ZERO_OVER_FRACTIONS if over_fractions else FEWEST_FROM_ZERO_OVER_INTEGERS
    return FEWEST_OVER_FRACTIONS if over_fractions else FEWEST_OVER_INTEGERS


def looks_like_names(first: Row, below: Sequence[Row], *, has_header: bool) -> bool:
    """Whether a row with numbers in it is a header, as with hours, years or pandas' 0, 1, 2."""
    if not below or not first:
        return False
    texts = texts_of(first)
    numbers = [text for text in texts if as_number(text)]
    if not numbers:
        return False
    corner = texts[0]
    under_corner = [text_of(row[0]) if row else "" for row in below]
    counting = _count_up(numbers)
    all_whole = all(text.isdigit() for text in numbers)

    heads_dates = not as_number(corner) and not is_date(corner) and all(map(is_date, under_corner))
    if has_header:
        return heads_dates and counting
    if heads_dates:
        return True
    if not corner and all(under_corner):
        # pandas leaves the corner above its index empty.
        return counting and (len(numbers) > 1 or numbers == ["0"])
    if heading(corner) and all_whole and len(set(numbers)) == len(numbers):
        # "Hour, 1, 2" is a header, unless the rows below start with such words too.
        return not any(map(heading, under_corner))
    words = _words_over_numbers(texts, below)
    if words and as_truth(words[0]) is None:
        mostly_words = len(words) > len(numbers)
        return all_whole and (mostly_words or (counting and len(numbers) > 1))
    return counting and len(numbers) >= _fewest_to_be_names(numbers[0], below)


def is_spoilt_data(row: Row, following: Row) -> bool:
    """Whether a supposed header is a row of data with a mistyped value, which must be reported and not skipped."""
    if len(following) == 1:
        return bool(_DECIMAL_FRACTION.search(text_of(row[0])))
    return is_date(row[0]) and is_date(following[0]) and not any(map(is_date, row[1:]))
