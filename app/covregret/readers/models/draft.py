"""A model as a parser builds it up, and the checks that do not depend on the file's format."""

from array import array
from dataclasses import dataclass, field
from math import inf, isinf

import numpy as np
from scipy import sparse

from covregret.errors import InfeasibleError, MalformedError, UnsupportedError
from covregret.job import current_job
from covregret.problems.fields import LARGEST_NUMBER, AnyMatrix
from covregret.problems.kinds.base import Sense, convex
from covregret.problems.kinds.model_file import ModelFile, MpsNames, RightSides
from covregret.problems.program import Program
from covregret.text import quoted

FIELD = "problem"
#: Solvers write a bound or a side that is absent as 1e20, 1e30 or more.
INFINITE_FROM = 1e20
#: What a model may hold and covregret cannot solve, and what to do about each.
_REMEDIES = {
    "SOS constraints": "model them with binary variables",
    "indicator constraints": "model them with binary variables and a big M",
    "quadratic constraints": "move the term to the objective, or make it linear",
    "semi-continuous variables": "model them with binary ones",
    "general constraints": "state them as linear constraints",
    "piecewise-linear costs": "give each piece a variable",
    "several objectives": "combine them into one",
}
SENSES: dict[str, Sense] = {
    **dict.fromkeys(["min", "minimize", "minimise", "minimum"], "min"),
    **dict.fromkeys(["max", "maximize", "maximise", "maximum"], "max"),
}


def malformed(line: int, cause: str) -> MalformedError:
    """`cause` follows "Line 5 of problem", and ends with the remedy."""
    return MalformedError(f"Line {line} of problem {cause}.", FIELD)


def unsupported(line: int, feature: str) -> UnsupportedError:
    return UnsupportedError(
        f"problem has {feature} (line {line}), which covregret cannot solve; {_REMEDIES[feature]}.", FIELD
    )


def coefficient(value: float, line: int) -> float:
    if not abs(value) <= LARGEST_NUMBER:
        raise malformed(line, f"has the coefficient {value:g}; use a finite number below {LARGEST_NUMBER:g}")
    return value


def as_limit(value: float) -> float:
    return value if abs(value) < INFINITE_FROM else value * inf


class Entries:
    """The entries of a sparse matrix. Those at one position add up."""

    def __init__(self) -> None:
        self.rows, self.columns, self.values = array("i"), array("i"), array("d")
        self.limits = current_job().limits

    def add(self, row: int, column: int, value: float) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(value)
        self.limits.require("cells", len(self.values), "The number of coefficients in problem", FIELD)

    def matrix(self, rows: int, columns: int) -> sparse.csr_array:
        matrix = sparse.csr_array((np.array(self.values), (self.rows, self.columns)), shape=(rows, columns))
        matrix.eliminate_zeros()
        return matrix


@dataclass(slots=True)
class Variable:
    name: str
    place: int
    #: Where it was last bounded, or else first named.
    line: int
    cost: float = 0.0
    lower: float = 0.0
    upper: float = inf
    integer: bool = False


@dataclass(slots=True)
class Row:
    """right_side + below <= the row's terms <= right_side + above."""

    name: str | None
    line: int
    below: float
    above: float
    right_side: float = 0.0
    #: The low and the high side, where the file states both: a sum would round one of them.
    stated_sides: tuple[float, float] | None = None

    @property
    def has_two_limits(self) -> bool:
        return self.stated_sides is not None and 0 < self.above - self.below < inf

    def sides(self) -> tuple[float, float]:
        if self.stated_sides:
            return self.stated_sides
        low, high = (gap if isinf(gap) else self.right_side + gap for gap in (self.below, self.above))
        return low, high


#: A row's `below` and `above`, by its relation.
GAPS = {"<=": (-inf, 0.0), ">=": (0.0, inf), "=": (0.0, 0.0)}


def _require_room(what: str, line: int, low: float, high: float, remedy: str = "swap or widen them") -> None:
    if low > high or low == inf or high == -inf:
        raise InfeasibleError(
            f"{what} has the lower limit {low:.15g} and the upper limit {high:.15g} (line {line} of problem), "
            f"which no value meets; {remedy}.",
            FIELD,
        )


@dataclass
class Draft:
    sense: Sense = "min"
    constant: float = 0.0
    objective_name: str | None = None
    mps_names: MpsNames | None = None
    variables: dict[str, Variable] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    entries: Entries = field(default_factory=Entries)
    #: Of Q, which need not be symmetric, in the objective's term z'Qz/2.
    quadratic: Entries = field(default_factory=Entries)

    def variable(self, name: str, line: int) -> Variable:
        """Adds the variable if it is new."""
        if name not in self.variables:
            current_job().limits.require_shape(1, len(self.variables) + 1, FIELD, FIELD)
            self.variables[name] = Variable(name, len(self.variables), line)
        return self.variables[name]

    def add_row(self, row: Row) -> int:
        current_job().limits.require("cells", len(self.rows) + 1, "The number of constraints in problem", FIELD)
        self.rows.append(row)
        return len(self.rows) - 1

    def _hessian(self, *, integer: bool) -> AnyMatrix | None:
        if not self.quadratic.values:
            return None
        stated = self.quadratic.matrix(len(self.variables), len(self.variables))
        whole = sparse.csr_array((stated + stated.T) / 2)
        return convex(-whole if self.sense == "max" else whole, integer=integer)

    def _require_possible(self) -> None:
        if not self.variables:
            raise MalformedError("problem has no variables; write the model again once it is built.", FIELD)
        for each in self.variables.values():
            remedy = "swap or widen them" if each.lower else "state a lower bound, which is 0 by default"
            _require_room(f"Variable {quoted(each.name)}", each.line, each.lower, each.upper, remedy)
        for row in self.rows:
            _require_room(f"Constraint {quoted(row.name)}" if row.name else "A constraint", row.line, *row.sides())

    def finished(self) -> ModelFile:
        self._require_possible()
        variables = self.variables.values()
        integer = np.array([each.integer for each in variables])
        sides = np.array([row.sides() for row in self.rows]).reshape(-1, 2)
        program = Program(
            self.entries.matrix(len(self.rows), len(variables)),
            sides[:, 0].copy(),
            sides[:, 1].copy(),
            np.array([each.lower for each in variables]),
            np.array([each.upper for each in variables]),
            integer,
            self._hessian(integer=bool(integer.any())),
        )
        right_sides = RightSides(
            names=[row.name for row in self.rows],
            values=np.array([row.right_side for row in self.rows]),
            below=np.array([row.below for row in self.rows]),
            above=np.array([row.above for row in self.rows]),
            with_two_limits=frozenset(at for at, row in enumerate(self.rows) if row.has_two_limits),
        )
        return ModelFile(
            names=list(self.variables),
            stated=program,
            right_sides=right_sides,
            objective_name=self.objective_name,
            own_costs=np.array([each.cost for each in variables]),
            own_sense=self.sense,
            own_constant=self.constant,
            mps_names=self.mps_names,
        )
