"""Uncertain demand, and the orders placed against it."""

import numpy as np

from covregret.analysis.assembly import loss_notices, sampling_notices
from covregret.analysis.binding import by_column
from covregret.analysis.doubts import FEW_ROWS, one_of_each, row_doubts
from covregret.core.arrays import largest
from covregret.core.newsvendor import Penalties
from covregret.core.sampling.intervals import SamplingError
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.presentation.estimate import estimate
from covregret.questions.demand.reply import DemandReport, ItemContribution
from covregret.questions.demand.request import DemandRequest
from covregret.readers.alignment import read_rows
from covregret.readers.table import column_name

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


def answer(request: DemandRequest) -> DemandReport:
    rows = read_rows({"demand": request.demand, "orders": request.orders}, request.read)
    demand, orders = rows.tables["demand"], rows.tables.get("orders")
    (n, d), steady = demand.shape, np.ptp(demand, axis=0) == 0
    # A demand that never changes loses nothing, not even round-off, however large it is.
    mean = np.where(steady, demand[0], demand.mean(axis=0))
    penalties = _penalties(request, rows.columns, d)
    best_order = penalties.best_order(demand)
    by_item, by_row = [], []
    for order in (mean, best_order, *([] if orders is None else [orders])):
        losses = penalties.losses(demand, order)
        by_item.append(0.0 - losses.mean(axis=0))
        by_row.append(-losses.sum(axis=1))
    noise = 1e-14 * largest(np.abs(demand).max(axis=0)[~steady]) * largest(penalties.underage + penalties.overage)
    notices = rows.notices + loss_notices(by_row[0], noise)
    by_row[0] -= penalties.mean_order_effect(demand)
    totals = [float(shares.sum()) for shares in by_item]
    if orders is not None:
        by_row += [by_row[2] - by_row[0], by_row[2] - by_row[1]]
        totals += [totals[2] - totals[0], totals[2] - totals[1]]
    terms = SamplingError(np.array(by_row), request.confidence, request.interval, noise)
    figures = [terms.figure(series, total) for series, total in enumerate(totals)]
    if request.interval != "clt":
        # Both fixed orders were chosen on the rows that score them.
        shifts = [-held_out - total for held_out, total in zip(penalties.held_out_losses(demand), totals, strict=False)]
        figures = [
            figure.widened(shift) for figure, shift in zip(figures, [*shifts, 0, -shifts[0], -shifts[1]], strict=False)
        ]
        figures[0] = figures[0].widened(penalties.loss_beside_common_demand(demand))
        # An order far out in the tail loses most in periods too rare to have been seen. The mean order is not there.
        unseen = penalties.unseen_loss(demand)
        figures[1:] = [figure.widened(-unseen) for figure in figures[1:]]
        figures[4:] = [figure.widened(unseen) for figure in figures[4:]]
        figures[:3] = [figure.at_most_zero() for figure in figures[:3]]

    doubts = one_of_each(_thin_tail_notices(penalties, n, rows.columns) + row_doubts(terms, demand, "demands"))
    names = ("regret", "best_order_regret", "orders_regret", "orders_versus_mean", "orders_versus_best_order")
    return DemandReport(
        **{name: estimate(figure) for name, figure in zip(names, figures, strict=False)},
        best_order=best_order.tolist(),
        value_of_stochastic_solution=max(totals[1] - totals[0], 0.0),
        contributions=[
            ItemContribution(
                name=name, mean=mean[item], **{key: shares[item] for key, shares in zip(names, by_item, strict=False)}
            )
            for item, name in enumerate(rows.columns or map(str, range(d)))
        ],
        n=n,
        d=d,
        confidence=request.confidence,
        interval_method=terms.method,
        warnings=notices + sampling_notices(terms, request.interval, doubts),
    )
