"""What a reply says to people, in the order in which they need it. `plain_text.py` and `markup.py` lay it out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from covregret.notices import NOTES, UPSETTING, Notice
from covregret.presentation.charts import Chart

#: The first row is the header.
TextTable = list[list[str]]
#: A paragraph, a table or a chart.
Part = str | TextTable | Chart

_SETTLE_FIRST = "Settle the warnings below before you act: they may change these figures altogether."


class KeyFigure(NamedTuple):
    value: str
    label: str
    detail: str = ""


class Section(NamedTuple):
    title: str
    #: An empty part is left out, and so is a section with no other.
    parts: Sequence[Part | None]


@dataclass(frozen=True)
class Summary:
    #: The answer.
    headline: str
    #: What must be read with it, such as whether it beats having no forecast.
    rider: str = ""
    #: The headline's figures again, for the eye to find.
    figures: Sequence[KeyFigure] = ()
    advice: Sequence[str | None] = ()
    #: Where and when the loss arose, and the like.
    findings: Sequence[Section] = ()
    #: The decomposition, and how it was worked out.
    method: Sequence[Part | None] = ()
    inputs: str = ""
    warnings: Sequence[Notice] = ()
    #: Puts a remedy in the terms of the reader's door: a flag, a control or a function.
    reword: Callable[[str], str] = str

    def for_door(self, reword: Callable[[str], str]) -> "Summary":
        return replace(self, reword=reword)

    @property
    def actions(self) -> list[str]:
        advice = [self.reword(line) for line in self.advice if line]
        return [_SETTLE_FIRST] if advice and any(each.code in UPSETTING for each in self.warnings) else advice

    @property
    def doubts(self) -> list[str]:
        return [self.reword(each.message) for each in self.warnings if each.code not in NOTES]

    @property
    def sections(self) -> list[Section]:
        notes = [self.reword(each.message) for each in self.warnings if each.code in NOTES]
        method = Section("How it was worked out", [*self.method, *notes])
        every = [*self.findings, method, Section("Inputs", [self.inputs])]
        return [Section(title, kept) for title, parts in every if (kept := list(filter(None, parts)))]

    @property
    def charts(self) -> list[Chart]:
        return [part for section in self.sections for part in section.parts if isinstance(part, Chart)]
