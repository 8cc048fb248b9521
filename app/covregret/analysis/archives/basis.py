"""Finds the decision at the mean cost from an archive alone, and says what is wrong with the archive."""

from dataclasses import dataclass, field

from covregret.analysis.reporting.report import Basis
from covregret.core.arrays import Floats
from covregret.core.decomposition import ActingOnMean
from covregret.core.optimality import OptimalityChecks, Violation
from covregret.notices import Notice
from covregret.solvers.solver import RowName
from covregret.text import counted, shown


@dataclass(frozen=True)
class Inferred:
    basis: Basis
    #: None where the basis is unknown.
    decision: Floats | None = None
    notices: list[Notice] = field(default_factory=list)


def not_optimal(finding: str) -> Notice:
    message = (
        f"The decisions were not best in hindsight: {finding}; send decisions that were taken before the costs were "
        "known to /compare, and orders against demand to /regret/demand."
    )
    return Notice(code="decisions_not_optimal", message=message)


def _never_change(n: int) -> Notice:
    message = (
        f"All {n:,} rows hold one decision while the costs vary, which says nothing about what was best in "
        "hindsight; send a policy's decisions to /compare, or the problem to /regret/problem."
    )
    return Notice(code="decisions_never_change", message=message)


def rarely_logged(times: int) -> Notice:
    message = (
        f"The logged decision that is best at the mean cost occurs only {counted(times, 'time')}, so a better one may "
        "never have been logged and the loss may be overstated; send problem."
    )
    return Notice(code="best_logged_is_rare", message=message)


def changed_notices(checks: OptimalityChecks) -> list[Notice]:
    """For a log that failed a test which assumes that every row had the same constraints."""
    if not checks.totals_vary():
        return []
    message = (
        "The rows of decisions add up to different totals, and one row's decision would beat another's, so the "
        "constraints may have changed from row to row, which makes these figures wrong; if volumes changed, send the "
        "log to /regret/taken, or send problem with the volumes in known."
    )
    return [Notice(code="constraints_may_have_changed", message=message)]


def order_notices(checks: OptimalityChecks, name: RowName) -> list[Notice]:
    """Whether the decisions could be best for any objective at all."""
    if checks.never_changes():
        return [_never_change(checks.moments.n)]
    if (worst := checks.against_monotone()) is None:
        return []
    if checks.against_monotone(sign=-1) is None:
        used, other = ("min", "max") if checks.moments.sign > 0 else ("max", "min")
        message = (
            f"The decisions fit sense {other}, not {used}: {name(worst.row)} and {name(worst.other)} would gain "
            f"{shown(worst.amount)} by swapping theirs, and no pair breaks the opposite test; set sense to {other}."
        )
        return [Notice(code="sense_looks_reversed", message=message), *changed_notices(checks)]
    pair = f"{name(worst.row)} and {name(worst.other)}"
    return [
        not_optimal(f"{pair} would together gain {shown(worst.amount)} by swapping theirs"),
        *changed_notices(checks),
    ]


def better_elsewhere(worst: Violation, name: RowName) -> str:
    return f"{name(worst.row)} would gain {shown(worst.amount)} with the decision of {name(worst.other)}"


def infer(checks: OptimalityChecks, name: RowName) -> Inferred:
    moments = checks.moments
    if notices := order_notices(checks, name):
        return Inferred("unknown", None, notices)
    if checks.affine_fit:
        return Inferred("affine", moments.decision_mean)
    if (worst := checks.against_linear) is None:
        return Inferred("best_logged", moments.decisions[moments.drift.argmin()])
    message = (
        f"The decisions fit neither a linear rule nor a linear objective ({better_elsewhere(worst, name)}), so only "
        "the covariance is known; send problem or decision_at_mean to get the regret."
    )
    return Inferred(
        "unknown", None, [Notice(code="decision_at_mean_unknown", message=message), *changed_notices(checks)]
    )


def among_logged(checks: OptimalityChecks, decision: Floats) -> ActingOnMean:
    """Under a linear objective each half of the rows can choose from the logged decisions, with no solver."""
    moments = checks.moments
    return ActingOnMean(decision, moments.decisions[moments.half_choices()], linear=True)
