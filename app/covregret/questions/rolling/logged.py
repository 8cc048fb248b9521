"""Each window's decision at its mean cost, from an archive with no problem."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from covregret.analysis.archives import basis
from covregret.analysis.archives.scoring import OFTEN_ENOUGH
from covregret.core.arrays import Floats, Integers
from covregret.core.moments import Moments
from covregret.core.optimality import OptimalityChecks
from covregret.core.sliding import window_means
from covregret.job import current_job
from covregret.notices import Notice, WarningCode
from covregret.readers.alignment import AlignedTables

#: The checks read a whole window, so they run at most this many times while its rows are replaced.
CHECKS_PER_WINDOW = 100


#: The objective that a window's decisions fit.
Rule = Literal["linear", "quadratic", "unknown"]


class InferredWindows(NamedTuple):
    mean_costs: Floats
    #: NaN where the decision is not known.
    at_means: Floats
    rules: list[Rule]
    notices: list[Notice]


def _row_name(rows: AlignedTables, start: int, row: int) -> str:
    return rows.name(start + row)


def _best_logged(decisions: Floats, starts: Integers, size: int, means: Floats, usual: Floats) -> Iterator[Floats]:
    """For each window, its logged decision that is best at its mean cost. Costs are counted from the `usual` one."""
    span = np.ascontiguousarray(decisions[starts[0] : starts[-1] + size])
    whole_rows = span.view(np.dtype((np.void, span[0].nbytes))).ravel()
    _, firsts, kinds = np.unique(whole_rows, return_index=True, return_inverse=True)
    moves, counts, top = span[firsts] - usual, np.bincount(kinds[:size], minlength=len(firsts)), 0
    for start, mean in zip((starts - starts[0]).tolist(), means, strict=True):
        np.subtract.at(counts, kinds[top:start], 1)
        np.add.at(counts, kinds[top + size : start + size], 1)
        top = start
        yield span[firsts[np.where(counts > 0, moves @ mean, np.inf).argmin()]]


def _check(rows: AlignedTables, sign: float, start: int, size: int) -> tuple[basis.Inferred, Rule, list[Notice]]:
    costs, logged = (rows.tables[field][start : start + size] for field in ("costs", "decisions"))
    checks = OptimalityChecks(Moments(costs, logged, sign))
    inferred = basis.infer(checks, partial(_row_name, rows, start))
    times = checks.times_logged(int(checks.moments.drift.argmin()), OFTEN_ENOUGH)
    rare = [basis.rarely_logged(times)] if inferred.basis == "best_logged" and times < OFTEN_ENOUGH else []
    rule: Rule = "linear" if inferred.basis == "best_logged" else "unknown"
    if inferred.basis == "affine" and checks.affine_fit and checks.affine_fit.symmetric:
        rule = "quadratic"
    return inferred, rule, inferred.notices + rare


def inferred_decisions(rows: AlignedTables, sign: float, ends: range, size: int) -> InferredWindows:
    """A window that is not checked has the basis of the last one that was."""
    logged, starts = rows.tables["decisions"], np.array(ends) - size
    means = sign * window_means(rows.tables["costs"], starts, size)
    at_means, stride = np.full(means.shape, np.nan), max(1, size // (CHECKS_PER_WINDOW * ends.step))
    checked = sorted({*range(0, len(ends), stride), len(ends) - 1})
    first: dict[WarningCode, tuple[int, Notice]] = {}
    counts: Counter[str] = Counter()
    rules: list[Rule] = []
    for window, after in zip(checked, [*checked[1:], len(ends)], strict=True):
        inferred, rule, notices = _check(rows, sign, int(starts[window]), size)
        rules += [rule] * (after - window)
        for notice in notices:
            first.setdefault(notice.code, (ends[window], notice))
            counts[notice.code] += after - window
        if inferred.decision is not None:
            at_means[window] = inferred.decision
        if len(following := starts[window + 1 : after]) and inferred.decision is not None:
            at_means[window + 1 : after] = (
                window_means(logged, following, size)
                if inferred.basis == "affine"
                else list(_best_logged(logged, following, size, means[window + 1 : after], inferred.decision))
            )
        current_job().progress(after, len(ends))
    notices = [
        Notice(
            code=code,
            message=f"In {counts[code]:,} of {len(ends):,} windows, first the one before {rows.name(end)}: "
            f"{notice.message}",
        )
        for code, (end, notice) in first.items()
    ]
    return InferredWindows(means, at_means, rules, notices)
