"""The words, numbers and signs of an LP file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_SKIPPED = r"(?P<skipped>[\s;]+|\\[^\n]*|/\*(?s:.*?)(?:\*/|\Z))"
_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_INFINITY = r"(?i:inf(?:inity)?)(?![^\s<>=;\\+-])"
_SIGNS = r"(?P<arrow><?->)|(?P<relation><=?|>=?|=[<>=]?)|(?P<sign>[-+])|(?P<mark>[:\[\]*^/])"
#: A name may have an index in square brackets, as in ship[Oslo,2024-01].
_NAME = r"(?:[^\s\\:+<>=^*\[\]-]|\[[^\s\[\]^*]*+\])++"
_TOKEN = re.compile(rf"{_SKIPPED}|(?P<number>{_NUMBER}|{_INFINITY})|{_SIGNS}|(?P<name>{_NAME})")
#: Gurobi puts spaces between all tokens, so that a name such as New-York is no subtraction.
_GUROBI_MARK = "\\ LP format - for model browsing"
_GUROBI_TOKEN = re.compile(
    rf"{_SKIPPED}|(?P<number>(?:{_NUMBER}|{_INFINITY})(?!\S))|{_SIGNS}|(?P<name>(?:[^\s:]|:(?=\S))++)"
)
_RELATIONS = {"<": "<=", "=<": "<=", ">": ">=", "=>": ">=", "==": "="}


class Token(NamedTuple):
    #: number, name, relation, sign, arrow or mark; empty past the end of the file.
    kind: str
    text: str
    line: int
    starts_line: bool
    indented: bool


def _scan(text: str) -> Iterator[Token]:
    line, last_line = 1, 0
    for match in (_GUROBI_TOKEN if _GUROBI_MARK in text else _TOKEN).finditer(text):
        kind, found = match.lastgroup or "", match[0]
        if kind == "skipped":
            line += found.count("\n")
            continue
        indented = match.start() > 0 and text[match.start() - 1] != "\n"
        yield Token(kind, _RELATIONS.get(found, found), line, line > last_line, indented)
        last_line = line
    while True:
        yield Token("", "", max(last_line, 1), starts_line=True, indented=False)


class Tokens:
    """A file's tokens, with the next two in view."""

    def __init__(self, text: str) -> None:
        self._rest = _scan(text)
        self.next, self.after = next(self._rest), next(self._rest)

    def take(self) -> Token:
        taken, self.next, self.after = self.next, self.after, next(self._rest)
        return taken

    def skip(self, text: str) -> bool:
        """Takes the next token if it is `text`."""
        found = self.next.text.lower() == text
        if found:
            self.take()
        return found
