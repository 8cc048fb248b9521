"""Solves fixed blocks of rows. The blocks do not depend on who solves them, so neither do the figures."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from covregret.core.arrays import Floats, Integers, row_blocks
from covregret.job import Job, current_job, running
from covregret.machine import usable_cores
from covregret.solvers.checks import infeasible_rows
from covregret.solvers.cluster import solved_on_cluster
from covregret.solvers.engines.base import Engine, UnsolvedError
from covregret.solvers.engines.linear.highs import own_threads
from covregret.solvers.kernel.loading import load_kernel
from covregret.solvers.penalties import solve_with_penalties
from covregret.solvers.scaling import Scaling, linear_sized

Block = TypeVar("Block", contravariant=True)


@dataclass(frozen=True)
class Plan:
    """All that is needed to solve a block."""

    engine: Engine
    scaling: Scaling | None = None
    #: For the program without its far bounds, which lead an interior-point method astray. It is tried first.
    relaxed: Engine | None = None

    def _solve_scaled(self, costs: Floats, deadline: float) -> Floats:
        program = self.engine.program
        costs = linear_sized(costs) if program.hessian is None else costs
        if self.relaxed:
            with suppress(UnsolvedError):
                decisions = self.relaxed.solve(costs, deadline)
                if not infeasible_rows(program, decisions).any():
                    return decisions
        return self.engine.solve(costs, deadline)

    def solve(self, costs: Floats, seconds: float) -> Floats | UnsolvedError:
        """A failure is returned, so that the first failing row is the one named whichever block ends first."""
        deadline = time.monotonic() + seconds
        try:
            with np.errstate(all="ignore"), own_threads():
                if self.scaling is None:
                    return self.engine.solve(costs, deadline)
                solve = partial(self._solve_scaled, deadline=deadline)
                scaled = solve_with_penalties(self.scaling.program, self.scaling.costs(costs), solve)
                return self.scaling.decisions(scaled)
        except UnsolvedError as failure:
            return failure


class Solves(Protocol[Block]):
    @property
    def engine(self) -> Engine: ...

    def solve(self, block: Block, seconds: float, /) -> Floats | UnsolvedError: ...


def solved_blocks(plan: Solves[Block], blocks: list[Block], job: Job) -> Iterator[Floats | UnsolvedError]:
    """In order. The engines' libraries release the interpreter's lock, so threads use every core."""
    at_once = len(blocks) > 1 and plan.engine.parallel
    if job.cluster and at_once:
        yield from solved_on_cluster(job, plan.solve, blocks, load_kernel if plan.engine.compiled else None)
        return
    if plan.engine.compiled:
        with job.off_the_clock():
            load_kernel()
    deadline = time.monotonic() + job.seconds_left()

    def solve(block: Block) -> Floats | UnsolvedError:
        return plan.solve(block, deadline - time.monotonic())

    if not at_once:
        yield from map(solve, blocks)
        return
    threads = ThreadPoolExecutor(usable_cores())
    try:
        yield from threads.map(solve, blocks)
    finally:
        threads.shutdown(cancel_futures=True)


def fast_first(
    plan: Solves[Block],
    shape: tuple[int, ...],
    block_of: Callable[[slice], Block],
    solve_others: Callable[[Integers], Floats],
) -> Floats:
    """Decisions by a fast engine, and by `solve_others` for the rows that it does not prove."""
    job, n, proved = current_job(), shape[0], 0
    decisions, blocks = np.empty(shape), list(row_blocks(n, 1, plan.engine.block_rows))
    for rows, result in zip(blocks, solved_blocks(plan, [block_of(rows) for rows in blocks], job), strict=True):
        if isinstance(result, UnsolvedError):
            raise job.out_of_time()
        # Adding zero turns -0.0 into 0.0.
        np.add(result, 0.0, out=decisions[rows])
        proved += int(np.isfinite(result[:, 0]).sum())
        job.progress(proved, n)
    if proved < n:
        others = np.flatnonzero(~np.isfinite(decisions[:, 0]))
        with running(job.part(proved, n)):
            decisions[others] = solve_others(others)
    return decisions
