"""A summary as text that fits a terminal."""

import re
import textwrap

from covregret.presentation.summary import Summary, TextTable
from covregret.text import printable

#: Longer lines are hard to read, however wide the terminal.
WIDEST = 100
#: With less room than this for its names, a table is written as a list.
NARROWEST_NAMES = 14
_GAP = "  "
#: A remedy such as `covregret compare` or --read '{"tables": ...}' stays on one line, to be copied.
_TO_BE_TYPED = re.compile(r"'\{.*?\}'|`covregret [\w-]+`")


def _wrapped(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    glued = _TO_BE_TYPED.sub(lambda found: found[0].replace(" ", "\0"), printable(text))
    lines = textwrap.wrap(glued, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _as_list(table: TextTable, width: int) -> list[str]:
    (title, *headings), *rows = table
    lines = _wrapped(f"{title}:", width)
    for name, *cells in rows:
        details = ", ".join(f"{heading} {cell}" for heading, cell in zip(headings, cells, strict=True) if cell)
        lines += _wrapped(f"{name}: {details}" if details else name, width, "  ", "    ")
    return lines


def _table(table: TextTable, width: int) -> list[str]:
    """A long name runs on to further lines, so that no two are cut to the same text."""
    cells = [[printable(cell) for cell in row] for row in table]
    longest, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    room = min(longest, width - sum(each + len(_GAP) for each in widths))
    if room < min(longest, NARROWEST_NAMES):
        return _as_list(table, width)
    lines = []
    for name, *figures in cells:
        start, *rest = [name] if len(name) <= room else _wrapped(name, room, later=_GAP) or [""]
        lines += [_GAP.join([start.ljust(room), *map(str.rjust, figures, widths)]).rstrip(), *rest]
    return lines


def plain_text(summary: Summary, width: int = WIDEST) -> str:
    def bulleted(mark: str, texts: list[str]) -> list[str]:
        return [line for text in texts for line in _wrapped(text, width, f"{mark} ", "  ")]

    sections = {
        "What to do": [bulleted("-", summary.actions)],
        "Warnings": [bulleted("!", summary.doubts)],
    }
    for title, parts in summary.sections:
        sections[title] = [
            _wrapped(part, width) if isinstance(part, str) else _table(part, width)
            for part in parts
            if isinstance(part, str | list)
        ]
    blocks = [_wrapped(f"{summary.headline} {summary.rider}", width)]
    for title, written in sections.items():
        if any(written):
            blocks += [_wrapped(title.upper(), width) + written[0], *written[1:]]
    return "\n\n".join("\n".join(block) for block in blocks)
