"""Users' text inside our messages: short, quoted and free of control characters."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

LONGEST_QUOTE = 60
#: By difflib's ratio, one wrong letter in four is near, and two words that only share some letters are not.
LEAST_LIKENESS = 0.7
#: A shorter start of a name is no abbreviation of it.
SHORTEST_ABBREVIATION = 3
#: Beyond these, nobody can count the zeros.
SMALLEST_IN_FULL, LARGEST_IN_FULL = 1e-10, 1e18


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def listed(values: Sequence[object], most: int = 5) -> str:
    shown = ", ".join(quoted(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` misspells or cuts short, if there is one."""
    word, names = folded(word[:LONGEST_QUOTE]), {folded(name): name for name in known}
    matches = get_close_matches(word, list(names), n=1, cutoff=LEAST_LIKENESS)
    if not matches and len(word) >= SHORTEST_ABBREVIATION:
        matches = [name for name in names if name.startswith(word)]
    return names[matches[0]] if matches else None


def folded(name: object) -> str:
    """The form in which two names are the same but for case, outer spaces and how accents are encoded."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def printable(text: str) -> str:
    """With control characters spelled out, so that they cannot steer a terminal or break a drawing."""
    return text if text.isprintable() else "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def shown(value: float | None, digits: int = 4) -> str:
    """To `digits` digits or to the unit, with no exponent in the range that money and returns have."""
    if value is None:
        return "unknown"
    if not SMALLEST_IN_FULL <= abs(value) < LARGEST_IN_FULL:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
