"""Uncertain demand, and the orders placed against it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from covregret.analysis.assembly import loss_notices, sampling_notices
from covregret.analysis.binding import by_column
from covregret.analysis.calendar import calendar_effects
from covregret.analysis.doubts import FEW_ROWS, one_of_each, row_doubts
from covregret.analysis.reporting.report import periods_of
from covregret.core.arrays import Floats, Integers, largest
from covregret.core.newsvendor import Penalties
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.presentation.estimate import estimate
from covregret.questions.demand.capping import capping_notices
from covregret.questions.demand.reply import DemandReport, ItemContribution
from covregret.questions.demand.request import DemandRequest
from covregret.readers.alignment import read_rows
from covregret.readers.table import column_name

#: A loss under this share of the largest demand times its penalties is round-off: some fifty float steps.
ROUND_OFF_SHARE = 1e-14
#: With no more rows than this expected beyond the best order, even the widened intervals fall short.
THIN_TAIL_ROWS = 2.5


def _penalties(request: DemandRequest, columns: list[str] | None, d: int) -> Penalties:
    underage = by_column(request.problem.underage, columns, d, "problem.underage", "demand")
    overage = by_column(request.problem.overage, columns, d, "problem.overage", "demand")
    if (wrong := (underage < 0) | (overage < 0) | (underage + overage == 0)).any():
        raise InvalidInputError(
            f"underage and overage are costs, so for {column_name(columns, int(wrong.argmax()))} give two numbers of "
            "zero or more that are not both zero.",
            "problem",
        )
    return Penalties(underage, overage)


def _thin_tail_notices(penalties: Penalties, n: int, columns: list[str] | None) -> list[Notice]:
    shares = penalties.tail_shares()
    if n < FEW_ROWS or not (thin := (shares > 0) & (n * shares <= THIN_TAIL_ROWS)).any():
        return []
    item = int(thin.argmax())
    message = (
        f"The penalties of {column_name(columns, item)} put its best order where only {shares[item]:.2%} of demands "
        f"lie beyond it, so the most extreme of the {n:,} rows carry the figures and the intervals may be too short; "
        "use a longer history."
    )
    return [Notice(code="heavy_tails", message=message)]


class _Regret(NamedTuple):
    """The regret of one way to order, or the difference between two."""

    by_item: Floats
    by_row: Floats
    total: float

    @classmethod
    def of(cls, orders: Floats, demand: Floats, penalties: Penalties) -> "_Regret":
        losses = penalties.losses(demand, orders)
        by_item = 0.0 - losses.mean(axis=0)
        return cls(by_item, -losses.sum(axis=1), float(by_item.sum()))

    def versus(self, other: "_Regret") -> "_Regret":
        return _Regret(self.by_item - other.by_item, self.by_row - other.by_row, self.total - other.total)


def _widened(figures: dict[str, Interval], demand: Floats, penalties: Penalties) -> dict[str, Interval]:
    """Allows for what the spread of the rows cannot show. The keys are the reply's fields."""
    of_mean, of_best = figures["regret"], figures["best_order_regret"]
    # Both fixed orders were chosen on the rows that score them, so they look better than they would on new rows.
    mean_held_out, best_held_out = penalties.held_out_losses(demand)
    mean_bias, best_bias = -mean_held_out - of_mean.estimate, -best_held_out - of_best.estimate
    # An order far out in the tail loses most in periods too rare to have been seen. The mean order is not there.
    unseen = penalties.unseen_loss(demand)
    widened = {
        "regret": of_mean.widened(mean_bias).widened(penalties.loss_beside_common_demand(demand)).at_most_zero(),
        "best_order_regret": of_best.widened(best_bias).widened(-unseen).at_most_zero(),
    }
    if "orders_regret" in figures:
        versus_mean, versus_best = figures["orders_versus_mean"], figures["orders_versus_best_order"]
        widened["orders_regret"] = figures["orders_regret"].widened(-unseen).at_most_zero()
        widened["orders_versus_mean"] = versus_mean.widened(-mean_bias).widened(-unseen)
        # Either of these two orders may be the one that suffers the unseen loss.
        widened["orders_versus_best_order"] = versus_best.widened(-best_bias).widened(-unseen).widened(unseen)
    return widened


def _best_order_losses(demand: Floats, penalties: Penalties, learnt: Integers, scored: Integers) -> Floats:
    return np.asarray(penalties.losses(demand[scored], penalties.best_order(demand[learnt])).sum(axis=1))


def _contributions(
    columns: list[str] | None, mean: Floats, of_mean: _Regret, of_best: _Regret, of_orders: _Regret | None
) -> list[ItemContribution]:
    return [
        ItemContribution(
            name=name,
            mean=mean[item],
            regret=of_mean.by_item[item],
            best_order_regret=of_best.by_item[item],
            orders_regret=None if of_orders is None else of_orders.by_item[item],
        )
        for item, name in enumerate(columns or map(str, range(len(mean))))
    ]


def answer(request: DemandRequest) -> DemandReport:
    rows = read_rows({"demand": request.demand, "orders": request.orders}, request.read)
    demand, orders = rows.tables["demand"], rows.tables.get("orders")
    n, d = demand.shape
    steady = np.ptp(demand, axis=0) == 0
    # A demand that never changes loses nothing, not even round-off, however large it is.
    mean = np.where(steady, demand[0], demand.mean(axis=0))
    penalties = _penalties(request, rows.columns, d)
    best_order = penalties.best_order(demand)
    of_mean, of_best = _Regret.of(mean, demand, penalties), _Regret.of(best_order, demand, penalties)
    of_orders = None if orders is None else _Regret.of(orders, demand, penalties)

    largest_demand = largest(np.abs(demand).max(axis=0)[~steady])
    noise = ROUND_OFF_SHARE * largest_demand * largest(penalties.underage + penalties.overage)
    notices = rows.notices + loss_notices(of_mean.by_row, noise)
    notices += [] if orders is None else capping_notices(demand, orders, rows.columns)
    periods = periods_of(rows, (of_orders or of_mean).by_row) if request.return_periods else None
    # Each row also moves the mean that is ordered, which adds to the sampling error.
    of_mean = of_mean._replace(by_row=of_mean.by_row - penalties.mean_order_effect(demand))
    regrets = {"regret": of_mean, "best_order_regret": of_best}
    if of_orders is not None:
        regrets["orders_regret"] = of_orders
        regrets["orders_versus_mean"] = of_orders.versus(of_mean)
        regrets["orders_versus_best_order"] = of_orders.versus(of_best)
    by_row = np.array([regret.by_row for regret in regrets.values()])
    sampling = SamplingError(by_row, request.confidence, request.interval, noise)
    figures = {name: sampling.figure(place, regrets[name].total) for place, name in enumerate(regrets)}
    if request.interval != "clt":
        figures = _widened(figures, demand, penalties)

    doubts = one_of_each(_thin_tail_notices(penalties, n, rows.columns) + row_doubts(sampling, demand, "demands"))
    return DemandReport(
        inputs=None,  # filled in for every question alike
        **{name: estimate(figure) for name, figure in figures.items()},
        best_order=best_order.tolist(),
        value_of_stochastic_solution=max(of_best.total - of_mean.total, 0.0),
        contributions=_contributions(rows.columns, mean, of_mean, of_best, of_orders),
        periods=periods,
        calendar=calendar_effects(rows, demand, partial(_best_order_losses, demand, penalties), request),
        n=n,
        d=d,
        confidence=request.confidence,
        interval_method=sampling.method,
        warnings=notices + sampling_notices(sampling, request.interval, doubts),
    )
