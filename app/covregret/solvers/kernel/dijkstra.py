"""Shortest paths for many rows of costs on one graph."""

import numpy as np

from covregret.core.arrays import Floats, Integers
from covregret.solvers.kernel.compiling import compiled
from covregret.solvers.kernel.shapes import Graph


@compiled
def _push(keys: Floats, nodes: Integers, size: int, key: float, node: int) -> None:
    """Onto a binary heap that holds `size` entries."""
    at = size
    while at > 0:
        parent = (at - 1) >> 1
        if keys[parent] <= key:
            break
        keys[at], nodes[at], at = keys[parent], nodes[parent], parent
    keys[at], nodes[at] = key, node


@compiled
def _pop(keys: Floats, nodes: Integers, size: int) -> None:
    """Removes the first entry, which leaves `size` of them."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[at], nodes[at], at = keys[child], nodes[child], child
    keys[at], nodes[at] = keys[size], nodes[size]


@compiled
def _explore(graph: Graph, costs: Floats, distances: Floats, via: Integers, keys: Floats, nodes: Integers) -> None:
    """Until the target is the nearest node left. `via` gets the edge by which each node is reached."""
    for node in range(len(distances)):
        distances[node] = np.inf
    distances[graph.source], keys[0], nodes[0], size = 0.0, 0.0, graph.source, 1
    while size and nodes[0] != graph.target:
        distance, node, size = keys[0], nodes[0], size - 1
        _pop(keys, nodes, size)
        if distance == distances[node]:
            for edge in graph.edges[graph.starts[node] : graph.starts[node + 1]]:
                head, through = graph.heads[edge], distance + costs[edge]
                if through < distances[head]:
                    distances[head], via[head] = through, edge
                    _push(keys, nodes, size, through, head)
                    size += 1


@compiled
def _is_shortest(graph: Graph, costs: Floats, distances: Floats) -> bool:
    """The proof: no edge offers a shortcut to any node, where none counts as further away than the target."""
    furthest, shortcuts = distances[graph.target], 0
    for edge in graph.edges:
        shortcuts += distances[graph.tails[edge]] + costs[edge] < min(distances[graph.heads[edge]], furthest)
    return bool(furthest < np.inf and shortcuts == 0)


def shortest_paths(
    graph: Graph, costs: Floats, decisions: Floats, by_node: tuple[Floats, Integers], heap: tuple[Floats, Integers]
) -> None:
    """Marks each row's path in `decisions`, which holds zeros. A row with a negative cost gets NaN instead."""
    distances, via = by_node
    for row in range(len(costs)):
        negative = 0
        for edge in graph.edges:
            negative += not costs[row, edge] >= 0
        if not negative:
            _explore(graph, costs[row], distances, via, *heap)
        if negative or not _is_shortest(graph, costs[row], distances):
            for edge in range(costs.shape[1]):
                decisions[row, edge] = np.nan
            continue
        node = graph.target
        while node != graph.source:
            decisions[row, via[node]], node = 1.0, graph.tails[via[node]]
