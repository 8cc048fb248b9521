"""Orders against uncertain demand, item by item."""

from dataclasses import dataclass

import numpy as np

from covregret.core.arrays import Floats
from covregret.core.losses import ROUND_OFF
from covregret.core.moments import half_means

#: How many of the most extreme values show how far the tail reaches.
TAIL_ROWS = 5
#: A value within this many standard errors of the mean could be the true mean.
PLAUSIBLE_ERRORS = 2.5


def tail_excess(values: Floats) -> Floats:
    """How far beyond each column's largest value the next record is likely to lie."""
    highest = np.sort(values, axis=0)[-TAIL_ROWS - 1 :]
    # In an exponential tail, the mean excess over the largest value is that over any other high one.
    return np.asarray((highest[1:] - highest[0]).mean(axis=0))


@dataclass(frozen=True)
class Penalties:
    """For each item, the cost of a unit short and of a unit left over."""

    underage: Floats
    overage: Floats

    def losses(self, demand: Floats, orders: Floats) -> Floats:
        short = demand - orders
        return np.maximum(self.underage * short, -self.overage * short)

    def best_order(self, demand: Floats) -> Floats:
        """The least demand whose empirical distribution function reaches the critical ratio."""
        ratio = self.underage / (self.underage + self.overage)
        # Round-off must not push a whole rank up to the next one.
        rank = np.ceil(len(demand) * ratio * (1 - ROUND_OFF)).astype(int).clip(1)
        return np.asarray(np.sort(demand, axis=0)[rank - 1, np.arange(len(ratio))])

    def tail_shares(self) -> Floats:
        """For each item, the share of periods that fall on the rarer side of the best order."""
        return np.asarray(np.minimum(self.underage, self.overage) / (self.underage + self.overage))

    def unseen_loss(self, demand: Floats) -> float:
        """The mean loss from demands beyond those seen. One period in n + 1 brings one, on each side."""
        above, below = tail_excess(demand), tail_excess(-demand)
        # Some items show more than their share of extremes and some less, so these add as errors do.
        return float(np.linalg.norm(np.maximum(self.underage * above, self.overage * below))) / (len(demand) + 1)

    def mean_order_effect(self, demand: Floats) -> Floats:
        """What each row adds to the mean loss by moving the mean demand, which is the order."""
        centred = demand - demand[0]
        centred -= centred.mean(axis=0)
        covered = (centred <= 0).mean(axis=0)
        return np.asarray(centred @ (self.overage * covered - self.underage * (1 - covered)))

    def loss_beside_common_demand(self, demand: Floats) -> float:
        """What the mean order loses by missing a common demand, such as 2 a day, that may be the true mean.

        The loss has a corner there, so an error in the mean adds to it whichever way it falls.
        """
        mean, error = demand.mean(axis=0), demand.std(axis=0) / np.sqrt(len(demand))
        nearest = demand[np.abs(demand - mean).argmin(axis=0), np.arange(len(mean))]
        corners, misses = (self.underage + self.overage) * (demand == nearest).mean(axis=0), np.abs(nearest - mean)
        return float(corners @ (misses * (misses <= PLAUSIBLE_ERRORS * error))) / 2

    def held_out_losses(self, demand: Floats) -> tuple[float, float]:
        """The mean loss of the mean order and of the best order, when each half of the rows orders for the other."""
        earlier, later = np.split(demand, [len(demand) // 2])

        def scored(orders: Floats | list[Floats]) -> float:
            from_earlier, from_later = orders
            total = self.losses(earlier, from_later).sum() + self.losses(later, from_earlier).sum()
            return float(total) / len(demand)

        mean_orders = demand[0] + half_means(demand - demand[0])
        return scored(mean_orders), scored([self.best_order(earlier), self.best_order(later)])
