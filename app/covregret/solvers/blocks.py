"""Solves fixed blocks of rows. The blocks do not depend on who solves them, so neither do the figures."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from covregret.core.arrays import Floats
from covregret.job import Job
from covregret.machine import usable_cores
from covregret.solvers.checks import infeasible_rows
from covregret.solvers.cluster import solved_on_cluster
from covregret.solvers.engines.base import Engine, UnsolvedError
from covregret.solvers.engines.linear.highs import own_threads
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
                program = self.scaling.program
                scaled = solve_with_penalties(program, self.scaling.costs(costs), solve, (program.lower, program.upper))
                return self.scaling.decisions(scaled)
        except UnsolvedError as failure:
            return failure


class Solves(Protocol[Block]):
    @property
    def engine(self) -> Engine: ...

    def solve(self, block: Block, seconds: float, /) -> Floats | UnsolvedError: ...


def solved_blocks(plan: Solves[Block], blocks: list[Block], job: Job) -> Iterator[Floats | UnsolvedError]:
    """In order. The engines' libraries release the interpreter's lock, so threads use every core."""
    deadline = time.monotonic() + job.seconds_left()

    def solve(block: Block) -> Floats | UnsolvedError:
        return plan.solve(block, deadline - time.monotonic())

    if len(blocks) == 1 or not plan.engine.parallel:
        yield from map(solve, blocks)
        return
    if job.cluster:
        yield from solved_on_cluster(job, plan.solve, blocks)
        return
    threads = ThreadPoolExecutor(usable_cores())
    try:
        yield from threads.map(solve, blocks)
    finally:
        threads.shutdown(cancel_futures=True)
