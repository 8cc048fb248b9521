"""The one place that picks an engine for a program."""

import numpy as np

from covregret.problems.program import Program
from covregret.solvers.engines.base import Engine
from covregret.solvers.engines.budget import CheapestFirst, FewHoldings, spare_budget
from covregret.solvers.engines.linear.assignment import assignment
from covregret.solvers.engines.linear.highs import ColdHighs, Highs
from covregret.solvers.engines.linear.integer import MixedInteger
from covregret.solvers.engines.linear.knapsack import knapsack_table
from covregret.solvers.engines.linear.paths import Dijkstra, acyclic_paths, graph_of
from covregret.solvers.engines.linear.simplex import Simplex, fits_simplex
from covregret.solvers.engines.quadratic.active_set import Daqp
from covregret.solvers.engines.quadratic.closed_form import closed_form
from covregret.solvers.engines.quadratic.interior import Clarabel

#: daqp holds every matrix in full. Past these numbers of variables, for a dense and for a sparse quadratic term, or
#: this many cells of constraints, Clarabel is quicker.
WIDEST_DENSE_DAQP = 1500
WIDEST_SPARSE_DAQP = 200
MOST_DAQP_CELLS = 2_000_000
#: HiGHS takes about a microsecond a row for each variable and constraint, and ROW_OVERHEAD more. A search takes
#: SEARCH_FACTOR times as long. Work of under LEAST_KERNEL_WORK microseconds does not repay loading the kernel.
ROW_OVERHEAD, SEARCH_FACTOR, LEAST_KERNEL_WORK = 60, 20, 100_000


def exact_engine(program: Program) -> Engine | None:
    """An engine that needs no scaling, if the program has a structure that allows one."""
    if program.hessian is not None:
        return closed_form(program)
    if (spare := spare_budget(program)) is not None:
        return CheapestFirst(program, spare)
    return acyclic_paths(program) or knapsack_table(program)


def fast_engine(program: Program, rows: int, *, sides_change: bool = False) -> Engine | None:
    """An engine to try first on a scaled program. It leaves a row that it cannot prove as NaN, for the general one.

    The choice never depends on whether the kernel is loaded yet, so neither do the figures.
    """
    if program.hessian is not None:
        return None
    if not sides_change and (pairing := assignment(program)):
        return pairing
    work = rows * (ROW_OVERHEAD + program.d + len(program.row_upper)) * (SEARCH_FACTOR if program.integer.any() else 1)
    if work < LEAST_KERNEL_WORK:
        return None
    if not sides_change and (graph := graph_of(program)):
        return Dijkstra(program, graph)
    return Simplex(program) if fits_simplex(program) else None


def general_engine(program: Program) -> Engine:
    """An engine for any scaled program."""
    if program.hessian is None:
        return MixedInteger(program) if program.integer.any() else Highs(program)
    widest = WIDEST_DENSE_DAQP if isinstance(program.hessian, np.ndarray) else WIDEST_SPARSE_DAQP
    if program.d <= widest and program.d * len(program.row_upper) <= MOST_DAQP_CELLS:
        spare = spare_budget(program)
        return Daqp(program) if spare is None else FewHoldings(program, spare)
    return Clarabel(program)


def library_engine(program: Program) -> Engine:
    """The second opinion on a scaled program: a library solver, with none of our shortcuts."""
    if program.hessian is not None:
        return Clarabel(program)
    return MixedInteger(program, presolve=False) if program.integer.any() else ColdHighs(program)


def changing_engine(program: Program) -> Engine:
    """An engine for a scaled program whose constraints differ from row to row."""
    engine = general_engine(program)
    # That one's budget is fixed.
    return Daqp(program) if isinstance(engine, FewHoldings) else engine
