"""Solves fixed blocks of rows. The blocks do not depend on who solves them, so neither do the figures."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from covregret.core.arrays import Floats
from covregret.cores import usable_cores
from covregret.solvers.engine import Engine, UnsolvedError
from covregret.solvers.scaling import Scaling

FEASIBILITY_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Plan:
    """All that is needed to solve a block."""

    engine: Engine
    scaling: Scaling | None

    def solve(self, costs: Floats, seconds: float) -> Floats | UnsolvedError:
        """A failure is returned, so that the first failing row is the one named whichever block ends first."""
        deadline = time.monotonic() + seconds
        try:
            with np.errstate(all="ignore"):
                if self.scaling is None:
                    return self.engine.solve(costs, deadline)
                scaled = self.engine.solve(self.scaling.costs(costs), deadline)
                breaches = self.engine.program.breaches(scaled, FEASIBILITY_TOLERANCE, FEASIBILITY_TOLERANCE)
        except UnsolvedError as failure:
            return failure
        wrong = (breaches > 0) | ~np.isfinite(scaled).all(axis=1)
        return UnsolvedError("failed", int(wrong.argmax())) if wrong.any() else self.scaling.decisions(scaled)


def solved_blocks(plan: Plan, blocks: list[Floats], seconds: float) -> Iterator[Floats | UnsolvedError]:
    """In order. The engines' libraries release the interpreter's lock, so threads use every core."""
    deadline = time.monotonic() + seconds

    def solve(block: Floats) -> Floats | UnsolvedError:
        return plan.solve(block, deadline - time.monotonic())

    if len(blocks) == 1 or not plan.engine.parallel:
        yield from map(solve, blocks)
        return
    threads = ThreadPoolExecutor(usable_cores())
    try:
        yield from threads.map(solve, blocks)
    finally:
        threads.shutdown(cancel_futures=True)
