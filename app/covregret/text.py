"""Users' text inside our messages: short, quoted and free of control characters."""

import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

LONGEST_QUOTE = 60


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def listed(values: Sequence[object], most: int = 5) -> str:
    shown = ", ".join(quoted(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def nearest(word: str, known: Iterable[str]) -> str | None:
    matches = get_close_matches(word[:LONGEST_QUOTE], list(known), n=1, cutoff=0)
    return matches[0] if matches else None


def folded(name: object) -> str:
    """The form in which two names are the same but for case, outer spaces and how accents are encoded."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def printable(text: str) -> str:
    """With control characters spelled out, so that they cannot steer a terminal or break a drawing."""
    return text if text.isprintable() else "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
