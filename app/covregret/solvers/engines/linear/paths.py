"""Shortest paths in a graph with no cycle, by dynamic programming over all rows at once."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from covregret.core.arrays import Floats
from covregret.problems.program import Program
from covregret.solvers.engines.base import Engine, block_rows_within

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


def acyclic_paths(program: Program) -> AcyclicPaths | None:
    """The engine, if the linear program sends one unit of flow through a graph with no cycle."""
    balance = program.row_upper
    is_open = program.upper >= 1
    if not program.equalities.all() or program.lower.any() or program.upper[~is_open].any():
        return None
    if sorted(balance[balance != 0].tolist()) != [-1, 1] or program.matrix.nnz != 2 * program.d:
        return None
    columns = program.matrix.tocsc()
    signs, nodes = columns.data.reshape(-1, 2), columns.indices.reshape(-1, 2)
    if (np.diff(columns.indptr) != 2).any() or (np.abs(signs) != 1).any() or signs.sum(axis=1).any():
        return None
    edges = list(zip(range(program.d), nodes[signs > 0].tolist(), nodes[signs < 0].tolist(), strict=True))
    edges = [(edge, tail, head) for edge, tail, head in edges if is_open[edge]]
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for _, tail, head in edges:
        sorter.add(head, tail)
    try:
        rank = {node: position for position, node in enumerate(sorter.static_order())}
    except CycleError:
        return None
    source, target = int(balance.argmax()), int(balance.argmin())
    steps, reached = [], {source}
    for edge, tail, head in sorted(edges, key=lambda step: rank[step[2]]):
        if tail in reached:
            reached.add(head)
            steps.append((edge, tail, head))
    return AcyclicPaths(program, steps, source, target) if target in reached else None
