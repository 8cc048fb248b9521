"""Shortest paths: by dynamic programming over all rows at once where there is no cycle, else by Dijkstra's method."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from covregret.core.arrays import PRODUCT_CELLS, Floats
from covregret.problems.program import Program
from covregret.solvers.engines.base import Engine, block_rows_within
from covregret.solvers.kernel.loading import kernel
from covregret.solvers.kernel.shapes import Graph

#: Each edge costs a few NumPy calls whatever the number of rows, so the blocks are long.
BLOCK_CELLS = 2**22
FEWEST_ROWS, MOST_ROWS = 64, 8192


class AcyclicPaths(Engine):
    name = "dynamic programming over the graph"
    exact = True

    def __init__(self, program: Program, steps: list[tuple[int, int, int]], source: int, target: int) -> None:
        """`steps` holds (edge, tail, head), with every edge into a node before any edge out of it."""
        super().__init__(program)
        self._steps, self._source, self._target = steps, source, target
        self.block_rows = block_rows_within(BLOCK_CELLS, program.d, FEWEST_ROWS, MOST_ROWS)

    def solve(self, costs: Floats, deadline: float) -> Floats:
        n, by_edge = len(costs), costs.T
        distance = {self._source: np.zeros(n)}
        # First, whether an edge improved its head's distance; then, whether the path takes it.
        chosen = np.zeros(by_edge.shape, dtype=bool)
        for edge, tail, head in self._steps:
            through = distance[tail] + by_edge[edge]
            if head in distance:
                np.less(through, distance[head], out=chosen[edge])
                np.minimum(through, distance[head], out=distance[head])
            else:
                chosen[edge], distance[head] = True, through
        waiting = {node: np.full(n, node == self._target) for node in distance}
        for edge, tail, head in reversed(self._steps):
            chosen[edge] &= waiting[head]
            waiting[head] ^= chosen[edge]
            waiting[tail] |= chosen[edge]
        return np.ascontiguousarray(chosen.T).astype(float)


class Dijkstra(Engine):
    """A row with a negative cost is NaN."""

    name = "Dijkstra, with HiGHS behind it"
    compiled = True

    def __init__(self, program: Program, graph: Graph) -> None:
        super().__init__(program)
        self._graph = graph
        self.block_rows = block_rows_within(PRODUCT_CELLS, program.d)

    def solve(self, costs: Floats, deadline: float) -> Floats:
        decisions, nodes, entries = np.zeros(costs.shape), len(self._graph.starts), self.program.d + 1
        by_node, heap = ((np.empty(size), np.empty(size, np.intp)) for size in (nodes, entries))
        kernel().shortest_paths(self._graph, np.require(costs, requirements=["C", "W"]), decisions, by_node, heap)
        return decisions


def graph_of(program: Program) -> Graph | None:
    """The open edges, if the linear program sends one unit of flow through a graph."""
    balance = program.row_upper
    is_open = program.upper >= 1
    if not program.equalities.all() or program.lower.any() or program.upper[~is_open].any():
        return None
    if sorted(balance[balance != 0].tolist()) != [-1, 1] or program.matrix.nnz != 2 * program.d:
        return None
    columns = program.matrix.tocsc()
    signs, nodes = columns.data.reshape(-1, 2), columns.indices.reshape(-1, 2).astype(np.intp)
    if (np.diff(columns.indptr) != 2).any() or (np.abs(signs) != 1).any() or signs.sum(axis=1).any():
        return None
    tails, heads, edges = nodes[signs > 0], nodes[signs < 0], np.flatnonzero(is_open)
    edges = edges[tails[edges].argsort(kind="stable")]
    starts = np.searchsorted(tails[edges], np.arange(len(balance) + 1))
    return Graph(starts, edges, tails, heads, int(balance.argmax()), int(balance.argmin()))


def acyclic_paths(program: Program) -> AcyclicPaths | None:
    """The engine, if the linear program is a path through a graph with no cycle."""
    if (graph := graph_of(program)) is None:
        return None
    edges = [(edge, int(graph.tails[edge]), int(graph.heads[edge])) for edge in sorted(graph.edges.tolist())]
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for _, tail, head in edges:
        sorter.add(head, tail)
    try:
        rank = {node: position for position, node in enumerate(sorter.static_order())}
    except CycleError:
        return None
    steps, reached = [], {graph.source}
    for edge, tail, head in sorted(edges, key=lambda step: rank[step[2]]):
        if tail in reached:
            reached.add(head)
            steps.append((edge, tail, head))
    return AcyclicPaths(program, steps, graph.source, graph.target) if graph.target in reached else None
