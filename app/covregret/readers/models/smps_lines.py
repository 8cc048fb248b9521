"""The lines of an SMPS time or stoch file, and errors that name them."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from covregret.errors import CovregretError, MalformedError
from covregret.readers.formats.file import File
from covregret.readers.models.draft import INFINITE_FROM
from covregret.readers.models.mps_lines import fixed_fields, number, numbered_lines
from covregret.readers.models.problem_file import model_text
from covregret.text import quoted


class Line(NamedTuple):
    field: str
    place: int
    words: list[str]
    is_header: bool = False

    def error(self, cause: str, kind: type[CovregretError] = MalformedError) -> CovregretError:
        """`cause` follows "Line 5 of stoch", and ends with the remedy."""
        return kind(f"Line {self.place} of {self.field} {cause}.", self.field)

    def number(self, text: str) -> float:
        try:
            value = number(text, self.place)
        except MalformedError:
            raise self.error(f"has {quoted(text)} where a number should be; correct it") from None
        if abs(value) >= INFINITE_FROM:
            raise self.error(f"has {quoted(text)}, which counts as infinite; use a number below {INFINITE_FROM:g}")
        return value


def _words(text: str, spaced_names: Collection[str]) -> list[str]:
    """Spaces part the fields, unless the columns of fixed MPS hold one of the core's names that have spaces."""
    if spaced_names:
        try:
            fields = fixed_fields(text, 0)
        except MalformedError:
            return text.split()
        if any(field in spaced_names for field in fields):
            return fields
    return text.split()


def lines_of(file: File, field: str, sections: Collection[str], spaced_names: Collection[str]) -> Iterator[Line]:
    """Those between the title and ENDATA. A header's words are in capitals."""
    titles, started, ended = (field.upper(), "NAME"), False, False
    line = Line(field, 1, [])
    for place, text in numbered_lines(model_text(file, field)):
        line = Line(field, place, _words(text, spaced_names))
        first = line.words[0].upper()
        if ended:
            raise line.error("comes after ENDATA; remove it, or put ENDATA last")
        if first == "ENDATA" and len(line.words) == 1:
            ended = True
        elif first in sections and not (started and text[0].isspace() and len(line.words) > 1):
            started = True
            yield Line(field, place, text.upper().split(), is_header=True)
        elif started:
            yield line
        elif first not in titles:
            raise line.error(
                f"has {quoted(line.words[0])} where a section should start; send the SMPS {field} file as {field}"
            )
    if not ended:
        raise line.error("is the last, and no ENDATA has come; send the whole file")
