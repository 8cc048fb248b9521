"""Flows through a graph: routes and shipments."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema
from scipy import sparse
from scipy.sparse import csgraph

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.errors import InvalidInputError
from covregret.problems import fields, references
from covregret.problems.kinds.base import Kind, require_columns
from covregret.problems.program import Program
from covregret.problems.references import numbers_of
from covregret.problems.statement import Covariance, Link, row_links
from covregret.text import quoted

#: "A1 to B" also starts with "A", so a few of the shortest ways to join two names are tried.
MOST_JOINS = 4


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
    """The cheapest route through a directed graph. The costs are those of its edges.

    Example:
        >>> import covregret
        >>> problem = covregret.ShortestPath(edges=[("a", "b"), ("b", "c"), ("a", "c")], source="a", target="c")
        >>> covregret.from_problem(problem, [[1, 1, 4], [2, 2, 3]]).decision_at_mean
        [1.0, 1.0, 0.0]
    """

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
        require_columns(len(self.edges), d, "edges", "edges")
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


class Transportation(Kind):
    """The cheapest shipments from origins to destinations. Columns run over destinations within origins.

    Example:
        >>> import covregret
        >>> problem = covregret.Transportation(supply=[5, 5], demand=[8])
        >>> covregret.from_problem(problem, [[1, 3], [3, 2]]).decision_at_mean
        [5.0, 3.0]
    """

    kind: Literal["transportation"] = "transportation"
    """The kind of problem."""
    supply: references.Vector
    """The most that each origin can send."""
    demand: references.Vector
    """What each destination must receive."""
    origins: fields.Names | None = None
    """The origins' names. Where every column's name joins an origin and a destination, they are matched."""
    destinations: fields.Names | None = None
    """The destinations' names."""

    if_infeasible: ClassVar[str] = "let total supply cover total demand, with neither negative"

    def column_order(self, columns: list[str]) -> list[str] | None:
        if self.names is not None or not (self.origins and self.destinations):
            return self.names
        # What stands between the two names is the user's own choice, so it is taken from one of the columns.
        origin, destination = self.origins[0], self.destinations[0]
        if len(columns) == len(self.origins) * len(self.destinations):
            joins = (
                name[len(origin) : len(name) - len(destination)]
                for name in columns
                if name.startswith(origin) and name.endswith(destination)
            )
            for join in sorted(joins, key=len)[:MOST_JOINS]:
                lanes = [f"{start}{join}{end}" for start in self.origins for end in self.destinations]
                if set(lanes) == set(columns):
                    return lanes
        return None

    def program(self, d: int, covariance: Covariance) -> Program:
        supply, demand = numbers_of(self.supply), numbers_of(self.demand)
        origins, destinations = len(supply), len(demand)
        require_columns(
            origins * destinations, d, "supply", f"routes ({origins} origins x {destinations} destinations)"
        )
        routes = np.arange(d)
        places = np.concatenate([routes // destinations, origins + routes % destinations])
        matrix = sparse.coo_array((np.ones(2 * d), (places, np.tile(routes, 2))), shape=(origins + destinations, d))
        floor = np.concatenate([np.full(origins, -np.inf), demand])
        return _flows(matrix, floor, np.concatenate([supply, demand]))

    def links(self, d: int) -> list[Link]:
        origins, destinations = len(numbers_of(self.supply)), len(numbers_of(self.demand))
        arriving = row_links(["row_lower", "row_upper"], self.demand, destinations, first=origins)
        return row_links(["row_upper"], self.supply, origins) + arriving
