"""Orders against uncertain demand, item by item."""

from dataclasses import dataclass

import numpy as np

from covregret.core.arrays import Floats
from covregret.core.log import half_means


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
        rank = np.ceil(len(demand) * ratio * (1 - 1e-14)).astype(int).clip(1)
        return np.asarray(np.sort(demand, axis=0)[rank - 1, np.arange(len(ratio))])

    def mean_order_effect(self, demand: Floats) -> Floats:
        """What each row adds to the mean loss by moving the mean demand, which is the order."""
        centred = demand - demand.mean(axis=0)
        covered = (centred <= 0).mean(axis=0)
        return np.asarray(centred @ (self.overage * covered - self.underage * (1 - covered)))

    def held_out_losses(self, demand: Floats) -> tuple[float, float]:
        """The mean loss of the mean order and of the best order, when each half of the rows orders for the other."""
        halves = np.split(demand, [len(demand) // 2])

        def scored(orders: Floats | list[Floats]) -> float:
            return float(self.losses(halves[0], orders[1]).sum() + self.losses(halves[1], orders[0]).sum()) / len(
                demand
            )

        return scored(half_means(demand)), scored([self.best_order(half) for half in halves])
