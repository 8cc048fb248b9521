"""A problem that came as an MPS, QPS or LP file. The variables that the costs do not name keep the file's cost."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic import InstanceOf

from covregret.core.arrays import Floats, Integers
from covregret.errors import InvalidInputError
from covregret.problems.distributions import widened
from covregret.problems.form import finder
from covregret.problems.kinds.base import Kind, Sense
from covregret.problems.program import Program
from covregret.problems.references import Column
from covregret.problems.statement import Covariance, Link, Statement, Tables
from covregret.text import listed, quoted

#: PuLP writes a constraint named "labour hours" as labour_hours.
_AS_PULP_WRITES = str.maketrans(dict.fromkeys("-+[] ", "_"))


def name_finder(names: list[str]) -> Callable[[str], int | None]:
    """A name's position among a model file's, also where its writer changed the name."""
    find = finder(names)
    return lambda name: at if (at := find(name)) is not None else find(name.strip().translate(_AS_PULP_WRITES))


@dataclass(frozen=True, eq=False)
class RightSides:
    """Each constraint's right-hand side as the file writes it, in the order of the program's rows.

    With the right-hand side b, a row runs from b + below to b + above. So a range moves with b, a constant on the
    left stays, and an open side stays infinite.
    """

    #: An LP file may leave a row with no name, or give two rows the same.
    names: list[str | None]
    values: Floats
    below: Floats
    above: Floats
    #: The rows of an LP file that state both their limits, of which neither is the right-hand side.
    with_two_limits: frozenset[int] = frozenset()

    def require_one(self, row: int, field: str) -> None:
        if row in self.with_two_limits:
            raise InvalidInputError(
                f"{field} has a column for the constraint {quoted(self.names[row])}, which has a lower and an upper "
                "limit; write it as two constraints, and name the one that changes.",
                field,
            )


@dataclass(frozen=True)
class MpsNames:
    """Names in an MPS file that are no part of its program, but that SMPS files use."""

    #: By section: RHS, RANGES or BOUNDS.
    sets: dict[str, str]
    free_rows: list[str]


class ModelFile(Kind):
    kind: Literal["model_file"] = "model_file"
    stated: Any
    right_sides: InstanceOf[RightSides]
    objective_name: str | None
    own_costs: Any
    own_sense: Sense
    own_constant: float
    mps_names: InstanceOf[MpsNames] | None = None

    def program(self, d: int, covariance: Covariance) -> Program:
        assert isinstance(self.stated, Program)
        return self.stated

    def statement(self, tables: Tables) -> Statement:
        """A known column that is named as a constraint is its right-hand side."""
        program, sides, links = self.program(0, tables.covariance), self.right_sides, []
        rows_by_name = defaultdict(list)
        for row, name in enumerate(sides.names):
            rows_by_name[name].append(row)
        lows, highs, variables = program.row_lower.copy(), program.row_upper.copy(), set(self.names or [])
        names = [name for name in rows_by_name if name]
        constraint_of, seen = name_finder(names), set[int]()
        for column in tables.known_columns:
            at = constraint_of(column)
            # Of two columns for one constraint, the one that is spelled as it is counts.
            if at is None or at in seen or (names[at] != column and names[at] in tables.known_columns):
                continue
            seen.add(at)
            rows = rows_by_name[names[at]]
            if len(rows) > 1 or {column, names[at]} & variables:
                other = "several constraints" if len(rows) > 1 else "both a constraint and a variable"
                raise InvalidInputError(
                    f"The column {quoted(column)} of known names {other} of the model; rename one of them.", "known"
                )
            sides.require_one(rows[0], "known")
            lows[rows], highs[rows] = sides.below[rows], sides.above[rows]
            links += [Link(place, Column(column), row=rows[0]) for place in ("row_lower", "row_upper")]
        if tables.known_columns and not links:
            raise InvalidInputError(
                f"No column of known is named as a constraint of the model; choose from {listed(names, 8)}.", "known"
            )
        return Statement(replace(program, row_lower=lows, row_upper=highs), links)

    def objective(self, sense: Sense | None) -> tuple[Sense, float]:
        if sense not in (None, self.own_sense) and self.stated.hessian is not None:
            raise InvalidInputError(
                f"The model file's quadratic objective has sense {self.own_sense}; leave sense out.", "sense"
            )
        return sense or self.own_sense, self.own_constant

    def widened(self, values: Floats, places: Integers) -> Floats:
        """Rows of costs for every variable, from those of the variables at `places`."""
        return widened(values, places, self.own_costs)
