"""Losses c'(z - other), taken so that a cost which neither decision pays, such as a closed lane's, adds nothing."""

import numpy as np

from covregret.core.arrays import Floats, largest, row_blocks

#: The round-off of a sum, as a share of its terms' sizes.
ROUND_OFF = 1e-14
#: The same for a figure that has been through several sums.
LONG_ROUND_OFF = 1e-13
#: A solver's error, as a share of what is at stake.
SOLVER_ERROR = 1e-9
#: Ordinary costs give a covariance of up to some tens of times the mean loss. Above this, a cost goes unpaid.
UNPAID = 1e3


def row_losses(costs: Floats, decisions: Floats, other: Floats) -> Floats:
    """Against one decision, with no full-size temporary."""
    losses = np.empty(len(costs))
    for rows in row_blocks(*costs.shape):
        np.vecdot(costs[rows], decisions[rows] - other, out=losses[rows])
    return losses


def row_round_offs(costs: Floats, decisions: Floats, others: Floats) -> Floats:
    """In each row's loss, from the costs of the variables in which its two decisions differ."""
    sizes = np.maximum(np.abs(decisions), np.abs(others)) * (decisions != others)
    return np.asarray(ROUND_OFF * np.vecdot(np.abs(costs), sizes))


def loss_round_off(costs: Floats, decisions: Floats, others: Floats) -> float:
    """The most in any row."""
    return largest(row_round_offs(costs, decisions, others))


def loss_noise(costs: Floats, decisions: Floats, other: Floats) -> float:
    """A loss of up to this size cannot be told from none."""
    return loss_round_off(costs, decisions, other) + SOLVER_ERROR * largest(row_losses(costs, decisions, other))


def is_unpaid(covariance: float, loss: float) -> bool:
    """Whether a covariance comes from costs that no decision pays, and so says nothing about the size of a loss."""
    return abs(covariance) > UNPAID * abs(loss)


def thriftiest(decisions: Floats, cost: Floats) -> Floats:
    """Each variable's cheapest value. Costs that are counted from it are never negative, so none cancels another."""
    return np.asarray(np.where(cost > 0, decisions.min(axis=0), decisions.max(axis=0)))


def excess_costs(decisions: Floats, cost: Floats) -> Floats:
    """What each decision costs, less a part that is the same for all."""
    return np.asarray(np.vecdot(decisions - thriftiest(decisions, cost), cost))
