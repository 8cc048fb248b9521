"""The kinds of problem that a request can state."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator
from scipy import sparse
from scipy.sparse import csgraph

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.errors import InfeasibleError, InvalidInputError, NotConvexError, ShapeMismatchError, UnsupportedError
from covregret.model import Input
from covregret.problems import fields
from covregret.problems.convexity import semidefinite, symmetric
from covregret.problems.fields import AnyMatrix
from covregret.problems.program import Program
from covregret.text import quoted

Sense = Literal["min", "max"]
#: Called only by a problem that needs the costs' covariance.
Covariance = Callable[[], AnyMatrix]


def _require_columns(count: int, d: int, field: str, noun: str) -> None:
    if count != d:
        raise ShapeMismatchError(
            f"problem.{field} has {count:,} {noun}, but the costs have {d:,} columns; give one for each column.",
            f"problem.{field}",
        )


def _per_variable(values: Any, d: int, field: str) -> Any:
    if values.ndim:
        _require_columns(len(values), d, field, "entries")
    return np.broadcast_to(values, d).copy()


def _box(lower: Floats, upper: Floats, d: int) -> tuple[Floats, Floats]:
    lower, upper = _per_variable(lower, d, "lower"), _per_variable(upper, d, "upper")
    if (lower > upper).any():
        variable = int((lower > upper).argmax())
        raise InfeasibleError(f"Variable {variable} has lower above upper; swap or widen them.", "problem.lower")
    return lower, upper


def convex(hessian: AnyMatrix, *, integer: bool) -> AnyMatrix | None:
    """The quadratic term as the engines need it, or None if it is zero."""
    if abs(hessian).max() == 0:
        return None
    if integer:
        raise UnsupportedError(
            "A quadratic term cannot be combined with integer variables; drop one of the two.", "problem"
        )
    mended = semidefinite(hessian)
    if mended is None:
        raise NotConvexError(
            "The quadratic term has a negative eigenvalue, so the problem is not convex; "
            "check Q, or add a ridge as large as that eigenvalue.",
            "problem.Q",
        )
    return mended if abs(mended).max() > 0 else None


class Kind(Input):
    names: fields.Names | None = None
    """The variables' names, matched with the cost table's columns. Without them, the table's order is used."""

    default_sense: ClassVar[Sense] = "min"
    #: What to check when the objective has no minimum, and when no decision is feasible.
    if_unbounded: ClassVar[str] = "bound the decisions"
    if_infeasible: ClassVar[str] = "relax a constraint or a bound"

    @model_validator(mode="before")
    @classmethod
    def _name_from_frames(cls, sent: Any) -> Any:
        return fields.with_frame_names(sent)

    def objective(self, sense: Sense | None) -> tuple[Sense, float]:
        """The sense that applies, given the request's, and the objective's constant."""
        return sense or self.default_sense, 0.0

    @property
    def uses_covariance(self) -> bool:
        return False

    def program(self, d: int, covariance: Covariance) -> Program:
        raise NotImplementedError


class _WithRisk(Kind):
    Q: fields.Quadratic | None = None
    """The symmetric matrix of the quadratic term, or "covariance" for that of the costs."""
    risk_aversion: fields.Magnitude = 1
    """Multiplies Q: the quadratic term is z'Hz/2 with H = risk_aversion * Q + ridge * I."""
    ridge: fields.Magnitude = 0
    """Added to the diagonal of H."""

    @property
    def uses_covariance(self) -> bool:
        return isinstance(self.Q, str) and self.risk_aversion > 0

    def _hessian(self, d: int, covariance: Covariance, *, integer: bool = False) -> AnyMatrix | None:
        if self.Q is None or self.risk_aversion == 0:
            ridge = self.ridge * sparse.eye_array(d, format="csr")
            return convex(ridge, integer=integer) if self.ridge else None
        hessian = self.risk_aversion * (covariance() if self.uses_covariance else symmetric(self.Q, d, "problem.Q"))
        if self.ridge:
            hessian = hessian + self.ridge * sparse.eye_array(d, format="csr")
        return convex(hessian, integer=integer)


class General(_WithRisk):
    """A linear, quadratic or mixed-integer programme."""

    kind: Literal["general"] = "general"
    """The kind of problem."""
    A_ub: fields.Matrix | None = None
    """The matrix of A_ub z <= b_ub."""
    b_ub: fields.Vector | None = None
    """The right-hand side of A_ub z <= b_ub."""
    A_eq: fields.Matrix | None = None
    """The matrix of A_eq z = b_eq."""
    b_eq: fields.Vector | None = None
    """The right-hand side of A_eq z = b_eq."""
    lower: fields.Lower = None
    """A lower bound for all variables, or one for each. Variables are free by default."""
    upper: fields.Upper = None
    """An upper bound for all variables, or one for each."""
    integer: fields.Flags = False
    """Whether all variables are whole numbers, or a flag for each."""

    if_unbounded: ClassVar[str] = "set lower and upper (variables have no bounds by default), or add a constraint"

    def _constraints(self, suffix: str, d: int) -> tuple[sparse.csr_array, Floats]:
        matrix, side = getattr(self, f"A_{suffix}"), getattr(self, f"b_{suffix}")
        rows, entries = (0 if part is None else part.shape[0] for part in (matrix, side))
        if rows != entries:
            raise ShapeMismatchError(
                f"problem.A_{suffix} has {rows:,} rows but b_{suffix} has {entries:,} entries; give one for each row.",
                f"problem.b_{suffix}",
            )
        if not rows:
            return sparse.csr_array((0, d)), np.empty(0)
        _require_columns(matrix.shape[1], d, f"A_{suffix}", "columns")
        return sparse.csr_array(matrix), side

    def program(self, d: int, covariance: Covariance) -> Program:
        (at_most, limits), (exactly, targets) = self._constraints("ub", d), self._constraints("eq", d)
        integer = _per_variable(self.integer, d, "integer")
        return Program(
            sparse.vstack([at_most, exactly], format="csr"),
            np.concatenate([np.full(len(limits), -np.inf), targets]),
            np.concatenate([limits, targets]),
            *_box(self.lower, self.upper, d),
            integer,
            self._hessian(d, covariance, integer=integer.any()),
        )


class Portfolio(_WithRisk):
    """Weights that maximise return less risk. The costs are the assets' returns."""

    kind: Literal["portfolio"] = "portfolio"
    """The kind of problem."""
    Q: fields.Quadratic | None = "covariance"
    """The risk matrix, or "covariance" for that of the returns."""
    budget: fields.Number | None = 1
    """What the weights sum to; null for no such constraint."""
    lower: fields.Lower = 0
    """The least weight of all assets, or of each; null allows short positions."""
    upper: fields.Upper = None
    """The largest weight of all assets, or of each."""

    default_sense: ClassVar[Sense] = "max"
    if_unbounded: ClassVar[str] = "set lower and upper, or add a ridge"
    if_infeasible: ClassVar[str] = "let the budget lie between the sums of lower and upper"

    def program(self, d: int, covariance: Covariance) -> Program:
        budget = np.array([] if self.budget is None else [self.budget], dtype=float)
        total = sparse.csr_array(np.ones((len(budget), d)))
        box = _box(self.lower, self.upper, d)
        return Program(total, budget, budget, *box, np.zeros(d, bool), self._hessian(d, covariance))


def _node(value: Any) -> str | float:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("should be a number or a name")
    return value


Node = Annotated[Any, PlainValidator(_node), WithJsonSchema({"type": ["string", "number"]})]


def _flows(matrix: sparse.coo_array, row_lower: Floats, row_upper: Floats) -> Program:
    d = matrix.shape[1]
    return Program(matrix.tocsr(), row_lower, row_upper, np.zeros(d), np.full(d, np.inf), np.zeros(d, bool))


def _on_a_route(edges: Integers, source: int, target: int) -> Booleans:
    """Which edges can be reached from the source, and lead on to the target."""
    tails, heads = edges.T
    graph = sparse.csr_array((np.ones(len(edges)), (tails, heads)), shape=(edges.max() + 1,) * 2)
    reached = csgraph.breadth_first_order(graph, source, return_predecessors=False)
    leading_on = csgraph.breadth_first_order(graph.T, target, return_predecessors=False)
    return np.isin(tails, reached) & np.isin(heads, leading_on)


class ShortestPath(Kind):
    """The cheapest route through a directed graph. The costs are those of its edges."""

    kind: Literal["shortest_path"] = "shortest_path"
    """The kind of problem."""
    edges: list[tuple[Node, Node]] = Field(fail_fast=True)
    """Directed [from, to] pairs of numbers or names, one for each column."""
    source: Node
    """Where the route starts."""
    target: Node
    """Where the route ends."""

    if_unbounded: ClassVar[str] = "remove the cycle of negative cost (under max, of positive value)"
    if_infeasible: ClassVar[str] = "check that the directed edges lead from source to target"

    def program(self, d: int, covariance: Covariance) -> Program:
        _require_columns(len(self.edges), d, "edges", "edges")
        nodes: dict[Any, int] = {}
        ends = [nodes.setdefault(node, len(nodes)) for edge in self.edges for node in edge]
        for field, node in (("source", self.source), ("target", self.target)):
            if node not in nodes:
                raise InvalidInputError(
                    f"problem.{field} {quoted(node)} is on no edge; write it as in edges.", f"problem.{field}"
                )
        if self.source == self.target:
            raise InvalidInputError("problem.source is also the target; name two different nodes.", "problem.target")
        balance = np.zeros(len(nodes))
        balance[[nodes[self.source], nodes[self.target]]] = 1, -1
        entries = (np.tile([1.0, -1.0], d), (np.array(ends), np.repeat(np.arange(d), 2)))
        flows = _flows(sparse.coo_array(entries, shape=(len(nodes), d)), balance, balance)
        # A flow could circle on edges that no route uses, and gain without end if their costs are negative.
        usable = _on_a_route(np.reshape(ends, (d, 2)), nodes[self.source], nodes[self.target])
        return replace(flows, upper=np.where(usable, np.inf, 0))


class Knapsack(Kind):
    """The most valuable set of items that fits. The costs are the items' values."""

    kind: Literal["knapsack"] = "knapsack"
    """The kind of problem."""
    weights: fields.Rows
    """What each item uses: a list, or one list for each resource."""
    capacity: fields.Vector
    """What is available: a number, or one for each resource."""

    default_sense: ClassVar[Sense] = "max"
    if_infeasible: ClassVar[str] = "raise the capacity"

    def program(self, d: int, covariance: Covariance) -> Program:
        weights = np.atleast_2d(self.weights)
        _require_columns(weights.shape[1], d, "weights", "items")
        if len(self.capacity) != len(weights):
            raise ShapeMismatchError(
                f"problem.capacity has {len(self.capacity)} entries for {len(weights)} lists of weights; "
                "give one for each resource.",
                "problem.capacity",
            )
        no_floor = np.full(len(weights), -np.inf)
        return Program(sparse.csr_array(weights), no_floor, self.capacity, np.zeros(d), np.ones(d), np.ones(d, bool))


class Transportation(Kind):
    """The cheapest shipments from origins to destinations. Columns run over destinations within origins."""

    kind: Literal["transportation"] = "transportation"
    """The kind of problem."""
    supply: fields.Vector
    """The most that each origin can send."""
    demand: fields.Vector
    """What each destination must receive."""

    if_infeasible: ClassVar[str] = "let total supply cover total demand, with neither negative"

    def program(self, d: int, covariance: Covariance) -> Program:
        origins, destinations = len(self.supply), len(self.demand)
        _require_columns(
            origins * destinations, d, "supply", f"routes ({origins} origins x {destinations} destinations)"
        )
        routes = np.arange(d)
        places = np.concatenate([routes // destinations, origins + routes % destinations])
        matrix = sparse.coo_array((np.ones(2 * d), (places, np.tile(routes, 2))), shape=(origins + destinations, d))
        floor = np.concatenate([np.full(origins, -np.inf), self.demand])
        return _flows(matrix, floor, np.concatenate([self.supply, self.demand]))
