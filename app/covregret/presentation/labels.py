"""Users' names, cut to fit a chart and still told apart."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from covregret.text import printable

#: Characters of a line, and of a whole label, that leave room for the bars.
LINE, LONGEST = 24, 44
#: A label that is cut keeps this much of its start, and this much before the place where it differs from another.
START, CONTEXT = 12, 8


def _shared_start(one: str, other: str) -> int:
    differences = (place for place, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1])
    return next(differences, min(len(one), len(other)))


def _cut(text: str, others: Sequence[str]) -> str:
    if len(text) <= LONGEST:
        return text
    shared = max((_shared_start(text, other) for other in others if other != text), default=0)
    if shared < LONGEST - CONTEXT:
        return text[: LONGEST - 1] + "…"
    # Both parts are cut between words, where there are any.
    start = text[:START].rpartition(" ")[0] or text[:START]
    room = LONGEST - len(start) - len(" … ")
    begins = max(len(start), min(shared - CONTEXT, len(text) - room))
    telling = text[max(begins, text.find(" ", begins, shared) + 1) :]
    return f"{start} … {telling if len(telling) <= room else telling[: room - 1] + '…'}"


def short_labels(names: Sequence[object]) -> list[str]:
    """Each on a few lines. Any that would still read the same get their place in the list."""
    texts = [printable(str(name)) for name in names]
    cut = [_cut(text, texts) for text in texts]
    counts = Counter(cut)
    distinct = [text if counts[text] == 1 else f"{text} ({place})" for place, text in enumerate(cut, 1)]
    return [textwrap.fill(text, LINE) for text in distinct]
