"""How a question is asked on the page."""

import dataclasses
from dataclasses import dataclass
from typing import Literal

#: Files by name, each with its text.
Files = dict[str, str]


@dataclass(frozen=True)
class FileSlot:
    """A place to drop files. `example` holds those that "use an example" puts there."""

    #: The request's field. With `{}` in it, the slot takes several files, and each file's name goes there.
    field: str
    label: str
    example: Files = dataclasses.field(default_factory=dict)
    required: bool = False
    #: Whether the table holds decisions, in which true and false are numbers.
    decisions: bool = False
    #: How /inspect reads the file for its preview. A model's variables are listed instead, to tick the first stage.
    role: Literal["costs", "forecast", "taken", "known", "model"] = "costs"
    #: The field that the file goes to when no other file is given.
    field_if_alone: str | None = None


@dataclass(frozen=True)
class NumberBox:
    #: The request's field, as a dotted path.
    field: str
    label: str
    example: float
    least: float = 0
    whole: bool = False
    initial: float | None = None


@dataclass(frozen=True)
class PageForm:
    #: The question in the user's words.
    title: str
    #: Questions are listed by this, the lowest first.
    place: int
    slots: tuple[FileSlot, ...]
    numbers: tuple[NumberBox, ...] = ()
    #: Whether the user says if the values are costs or gains, and chooses a problem.
    problem: Literal["none", "optional", "required"] = "none"
    #: The problem that the example uses, or "" for none. Where one is required, the form starts with it.
    example_problem: Literal["", "pick", "sourcing"] = ""
    #: The heading of the example's lane column.
    example_lane: str = ""
    #: The variables that the example ticks.
    example_first_stage: tuple[str, ...] = ()
