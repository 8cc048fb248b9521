"""What a kind of problem states: a program, and the places in it that tables fill in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from covregret.core.arrays import Floats, Integers
from covregret.problems.fields import AnyMatrix
from covregret.problems.program import Program
from covregret.problems.references import Column, by_position, references_of

#: Called only by a problem that needs the costs' covariance.
Covariance = Callable[[], AnyMatrix]
#: A cap is a second upper bound: the lower of the two holds.
Place = Literal["cost", "lower", "upper", "cap", "row_lower", "row_upper", "entry"]


@dataclass(frozen=True)
class Tables:
    """What a kind may need to know of the tables that come with it."""

    #: The names of the costs' columns, in the order of the problem's variables.
    columns: list[str]
    covariance: Covariance
    #: Turns the values as sent into costs.
    sign: float = 1.0
    known_columns: list[str] = field(default_factory=list)
    #: For a long table: by the heading of each item column, its part in each column's name.
    item_columns: dict[str, list[str]] | None = None
    #: The request's field that holds `known_columns`.
    known_field: str = "known"


class Link(NamedTuple):
    """`times` the reference is added at one place. The reference's `plus` is in the program already."""

    place: Place
    reference: Column
    row: int = 0
    variable: int = 0
    times: float = 1.0


class Rule(NamedTuple):
    """What a field's numbers must be to make sense, be they written out or taken from known."""

    field: str
    #: A row for each row of known, and a column for each of the field's numbers.
    values: Floats
    least: Floats | float
    most: Floats | float
    remedy: str


#: Gives a field's numbers in each row of known.
ByRow = Callable[[Any], Floats]


def variable_links(place: Place, value: Any, count: int, first: int = 0, times: float = 1.0) -> list[Link]:
    """For a field with a number for each of `count` variables."""
    return [Link(place, reference, variable=first + at, times=times) for at, reference in by_position(value, count)]


def row_links(places: Iterable[Place], value: Any, count: int, first: int = 0, times: float = 1.0) -> list[Link]:
    """For a field with a side for each of `count` constraints."""
    found = by_position(value, count)
    return [Link(place, reference, row=first + at, times=times) for place in places for at, reference in found]


def entry_links(matrix: Any, first_row: int = 0) -> list[Link]:
    """For a matrix, or for a list that is its one row."""
    keys = [((0, *key)[-2:], reference) for key, reference in references_of(matrix)]
    return [Link("entry", reference, first_row + row, variable) for (row, variable), reference in keys]


@dataclass(frozen=True)
class Statement:
    program: Program
    links: list[Link] = field(default_factory=list)
    #: The certain part of each variable's cost, as a cost to minimise.
    fixed_costs: Floats | None = None
    #: The user's variables, where they are not the costs' columns. Their costs are then all in `links`.
    own_variables: list[str] | None = None
    #: How many variables at the end are only there to state the problem.
    helpers: int = 0
    caps: Floats | None = None

    def reordered(self, order: Integers) -> "Statement":
        """The same, whose variable j is this one's variable order[j]. The helpers stay at the end."""
        order = np.concatenate([order, np.arange(len(order), self.program.d)])
        places = np.argsort(order).tolist()
        return replace(
            self,
            program=self.program.reordered(order),
            links=[link._replace(variable=places[link.variable]) for link in self.links],
            fixed_costs=None if self.fixed_costs is None else self.fixed_costs[order],
            caps=None if self.caps is None else self.caps[order],
        )
