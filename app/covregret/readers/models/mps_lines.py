"""The lines of an MPS file, as fields. In free MPS spaces part the fields; in fixed MPS a name may hold spaces."""

import io
from collections.abc import Iterator
from math import isnan, nan

from covregret.readers.models.draft import malformed
from covregret.text import quoted

#: Where the six fields of fixed MPS stand, and the gaps between them. Columns past 72 once numbered the cards.
_FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, 61))
_GAPS = (slice(0, 1), slice(3, 4), slice(12, 14), slice(22, 24), slice(36, 39), slice(47, 49), slice(61, 72))
#: A $ at the start of the third or the fifth field opens a comment.
_COMMENT_STARTS = (_FIELDS[2].start, _FIELDS[4].start)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """All but blank lines and comments."""
    for number, line in enumerate(io.StringIO(text), 1):
        if line.strip() and not line.startswith("*"):
            yield number, line.rstrip()


def fixed_fields(text: str, line: int) -> list[str]:
    """The fields that are not blank."""
    for start in _COMMENT_STARTS:
        if text.startswith("$", start):
            text = text[:start]
    if any(text[gap].strip() for gap in _GAPS):
        raise malformed(line, "is out of the columns of fixed MPS; align it, or use names with no spaces")
    return [field for place in _FIELDS if (field := text[place].strip())]


def name_is_blank(text: str) -> bool:
    return not text[: _FIELDS[1].stop].strip()


def number(text: str, line: int) -> float:
    """Fortran writes an exponent with D."""
    try:
        value = float(text.lower().replace("d", "e"))
    except ValueError:
        value = nan
    if isnan(value) or "_" in text:
        raise malformed(line, f"has {quoted(text)} where a number should be; correct it")
    return value
