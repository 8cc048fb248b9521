"""The loops that an expert would write instead. Each returns the objective regret, and uses no part of covregret."""

import shutil
import tempfile

import clarabel
import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra


def highs_model(matrix, row_lower, row_upper, lower, upper, integer=False):
    matrix, highs = sparse.csr_array(matrix, dtype=float), highspy.Highs()
    m, d = matrix.shape
    highs.setOptionValue("output_flag", False)
    highs.addVars(d, np.full(d, lower, dtype=float), np.full(d, upper, dtype=float))
    sides = np.full(m, row_lower, dtype=float), np.full(m, row_upper, dtype=float)
    highs.addRows(m, *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    if np.any(integer):
        highs.changeColsIntegrality(d, np.arange(d), np.full(d, integer, dtype=np.uint8))
    return highs


def read_model(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        # HiGHS tells a file's format by its name, and does not know that QPS is MPS.
        highs.readModel(shutil.copyfile(path, f"{folder}/{path.name.lower().replace('.qps', '.mps')}"))
    return highs


def _solved(highs, cost):
    highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value)


def warm_highs(highs, costs):
    # The default gap can exceed the whole regret.
    highs.setOptionValue("mip_rel_gap", 0.0)
    # This heuristic takes longer than the search on a small problem.
    highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
    at_mean = _solved(highs, costs.mean(axis=0))
    return np.mean([cost @ (_solved(highs, cost) - at_mean) for cost in costs])


def warm_highs_with_sides(highs, costs, rows, lows, highs_of_rows):
    """Each row is solved at the mean cost, and then all at their own, which takes the fewest pivots."""

    def decisions(table):
        for cost, low, high in zip(table, lows, highs_of_rows, strict=True):
            highs.changeRowsBounds(len(rows), rows, low, high)
            yield _solved(highs, cost)

    at_mean = np.array(list(decisions(np.tile(costs.mean(axis=0), (len(costs), 1)))))
    return np.vecdot(costs, np.array(list(decisions(costs))) - at_mean).mean()


def scipy_paths(edges, source, target, costs):
    nodes = edges.max() + 1
    graph = sparse.csr_array((np.arange(1.0, len(edges) + 1), tuple(edges.T)), (nodes, nodes))
    order = graph.data.astype(int) - 1

    def length(cost):
        graph.data = cost[order]
        return dijkstra(graph, indices=source)[target]

    return np.mean([length(cost) for cost in costs]) - length(costs.mean(axis=0))


def scipy_assignment(size, costs):
    def total(cost):
        table = cost.reshape(size, size)
        return table[linear_sum_assignment(table)].sum()

    return np.mean([total(cost) for cost in costs]) - total(costs.mean(axis=0))


def clarabel_loop(highs, costs):
    """For the quadratic programme that `highs` has read. One solver is set up, and its costs are updated."""
    model = highs.getModel()
    lp, hessian, d = model.lp_, model.hessian_, costs.shape[1]
    matrix = sparse.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, d))
    triangle = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (d, d)).T.tocsc()
    normals = sparse.vstack([matrix, sparse.eye_array(d)], format="csr")
    low, high = np.r_[lp.row_lower_, lp.col_lower_], np.r_[lp.row_upper_, lp.col_upper_]
    equal = low == high
    below, above = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.presolve_enable = False, False
    solver = clarabel.DefaultSolver(
        triangle,
        costs[0],
        sparse.vstack([normals[equal], normals[below], -normals[above]], format="csc"),
        np.r_[high[equal], high[below], -low[above]],
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(below.sum() + above.sum()))],
        settings,
    )

    def objective(cost):
        solver.update(q=cost)
        return solver.solve().obj_val

    return np.mean([objective(cost) for cost in costs]) - objective(costs.mean(axis=0))
