"""Demand that is bought from several carriers or suppliers."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats, Integers
from covregret.errors import InvalidInputError, ShapeMismatchError, UnsupportedError
from covregret.problems import fields, references
from covregret.problems.kinds.base import Kind
from covregret.problems.labels import by_name
from covregret.problems.program import Program
from covregret.problems.references import Column, numbers_of, references_of
from covregret.problems.statement import ByRow, Link, Rule, Statement, Tables
from covregret.text import folded, listed, quoted

#: The name of the one group, where none are given.
ONE_GROUP = "all"


def _groups(value: Any) -> str | list[str] | dict[str, str]:
    value = by_name(value)
    if isinstance(value, dict):
        return dict(zip(map(str, value), fields.names(list(value.values())), strict=True))
    return value if isinstance(value, str) else fields.names(value)


_TEXT = {"type": "string"}
Groups = Annotated[
    Any,
    *fields.field_type(
        _groups, _TEXT, {"type": "array", "items": _TEXT}, {"type": "object", "additionalProperties": _TEXT}
    ),
]


def group_headings(groups: object) -> list[str]:
    """Those that `groups` names. A lane may take several, as in "origin,destination"."""
    return [heading.strip() for heading in groups.split(",")] if isinstance(groups, str) else []


def _under_headings(groups: str, items: dict[str, list[str]]) -> list[str]:
    """Each column's group, as it is first spelled."""
    by_heading = {folded(heading): parts for heading, parts in items.items()}
    headings = [folded(each) for each in ([groups] if folded(groups) in by_heading else group_headings(groups))]
    if not by_heading.keys() >= set(headings):
        remedy = f"choose from {listed(list(items))}" if items else "give each column's group in a list"
        raise InvalidInputError(
            f"problem.groups is {quoted(groups)}, but costs has no such item column; {remedy}.", "problem.groups"
        )
    spelling: dict[str, str] = {}
    names = map(" / ".join, zip(*(by_heading[heading] for heading in headings), strict=True))
    return [spelling.setdefault(folded(name), name) for name in names]


def _places(given: list[str], names: list[str], field: str, *, every: bool) -> list[int]:
    """Where each given name stands among `names`. With `every`, all of those must be given."""
    known = {folded(name): place for place, name in enumerate(names)} | {
        name: place for place, name in enumerate(names)
    }
    places = [known.get(name, known.get(folded(name), -1)) for name in given]
    if unknown := [name for name, place in zip(given, places, strict=True) if place < 0]:
        raise ShapeMismatchError(
            f"problem.{field} has {listed(unknown)}; choose from {listed(names, 8)}.", f"problem.{field}"
        )
    if every and (lacking := [names[place] for place in sorted(set(range(len(names))) - set(places))]):
        raise ShapeMismatchError(f"problem.{field} lacks {listed(lacking)}; give one for each.", f"problem.{field}")
    return places


def _for_each(value: Any, names: list[str], field: str, absent: float | None) -> tuple[Floats, dict[int, Column]]:
    """A field's number for each name, and its references. An object may leave names out if there is an `absent`."""
    numbers, found = numbers_of(value), references_of(value)
    if isinstance(numbers, dict):
        places = dict(zip(numbers, _places(list(numbers), names, field, every=absent is None), strict=True))
        each = np.full(len(names), absent or 0.0)
        each[list(places.values())] = list(numbers.values())
        return each, {places[str(key[0])]: reference for key, reference in found}
    if np.ndim(numbers) and len(numbers) != len(names):
        raise ShapeMismatchError(
            f"problem.{field} has {len(numbers):,} entries; give one for each of {listed(names)}.", f"problem.{field}"
        )
    return np.full(len(names), numbers, dtype=float), dict(references.by_position(value, len(names)))


class Sourcing(Kind):
    """Each group's demand is bought from its options, one to a column. A missing cost is an option not on offer.

    Example:
        >>> import covregret
        >>> lanes = covregret.Sourcing(groups=["north", "north", "south"], demand={"north": 10, "south": 4})
        >>> covregret.from_problem(lanes, [[5, 7, 9], [6, 5, 8]]).decision_at_mean
        [10.0, 0.0, 4.0]
    """

    kind: Literal["sourcing"] = "sourcing"
    """The kind of problem."""
    groups: Groups | None = None
    """Each column's group, as a list or an object by column; or a long table's item headings, joined by commas."""
    demand: references.ByName | None = None
    """What all groups need, or an object by group. By default 1, or what was taken where that is scored."""
    capacity: references.CapsByName = None
    """The most that an option can supply: for all, a list, or an object by column."""
    max_share: references.CapsByName = None
    """The largest share of its group's demand that an option may get: for all, a list, or an object by column."""

    allows_gaps: ClassVar[bool] = True
    if_infeasible: ClassVar[str] = "check that the options on offer can meet the demand within capacity and max_share"

    @property
    def is_plain(self) -> bool:
        return False

    def rules(self, by_row: ByRow) -> list[Rule]:
        shares = np.nan_to_num(by_row(self.max_share), posinf=1)
        return [Rule("max_share", shares, 0, 1, "give a share from 0 to 1, such as 0.6 for 60%")]

    def _group_of_each(self, columns: list[str], items: dict[str, list[str]] | None) -> list[str]:
        groups, items = self.groups, items or {}
        if groups is None and len(items) > 1:
            raise InvalidInputError(
                f"costs has several item columns ({listed(list(items))}); say in problem.groups which of them is the "
                "lane or the product, whose options compete.",
                "problem.groups",
            )
        if isinstance(groups, str):
            return _under_headings(groups, items)
        if isinstance(groups, dict):
            by_place = dict(zip(_places(list(groups), columns, "groups", every=True), groups.values(), strict=True))
            return [by_place[place] for place in range(len(columns))]
        if groups is not None and len(groups) != len(columns):
            raise ShapeMismatchError(
                f"problem.groups has {len(groups):,} entries for {len(columns):,} columns; give one for each.",
                "problem.groups",
            )
        return groups or [ONE_GROUP] * len(columns)

    def grouping(self, columns: list[str], items: dict[str, list[str]] | None) -> tuple[list[str], Integers]:
        """The groups' names in their first order, and each column's group."""
        places: dict[str, int] = {}
        members = [places.setdefault(group, len(places)) for group in self._group_of_each(columns, items)]
        return list(places), np.array(members)

    def statement(self, tables: Tables) -> Statement:
        columns, d = tables.columns, len(tables.columns)
        groups, members = self.grouping(columns, tables.item_columns)
        demand, demand_from = _for_each(1 if self.demand is None else self.demand, groups, "demand", None)
        capacity, capacity_from = _for_each(self.capacity, columns, "capacity", np.inf)
        shares, shares_from = _for_each(self.max_share, columns, "max_share", np.inf)

        links = [Link(side, each, row=at) for at, each in demand_from.items() for side in ("row_lower", "row_upper")]
        links += [Link("upper", each, variable=at) for at, each in capacity_from.items()]
        caps = np.full(d, np.inf)
        for at in np.flatnonzero(np.isfinite(shares)).tolist():
            group = int(members[at])
            if at in shares_from and group in demand_from:
                raise UnsupportedError(
                    "max_share and demand both come from tables, and a product of two references cannot be solved; "
                    "put their product in a column, and give that as capacity.",
                    "problem.max_share",
                )
            caps[at] = shares[at] * demand[group]
            if at in shares_from:
                links.append(Link("cap", shares_from[at], variable=at, times=demand[group]))
            elif group in demand_from:
                links.append(Link("cap", demand_from[group], variable=at, times=shares[at]))
        matrix = sparse.csr_array((np.ones(d), (members, np.arange(d))), (len(groups), d))
        return Statement(Program(matrix, demand, demand, np.zeros(d), capacity, np.zeros(d, bool)), links, caps=caps)
