"""Sales that were sent as demand. They stop at the order, so the shortages never show."""

import numpy as np
from scipy import special

from covregret.core.arrays import Floats
from covregret.notices import Notice
from covregret.readers.table import column_name

#: The chance of the warning for real demand, at most.
FALSE_WARNING = 0.01
#: A demand within this share of the order equals it.
SAME_QUANTITY = 1e-9


def capping_notices(demand: Floats, orders: Floats, columns: list[str] | None) -> list[Notice]:
    """Real demand that reaches the order passes it about as often as it passes the unit before. Sales do not."""
    ordered, margin = orders > 0, SAME_QUANTITY * np.abs(orders)
    met, passed, one_short = (
        (rows & ordered).sum(axis=0)
        for rows in (np.abs(demand - orders) <= margin, demand > orders + margin, demand == orders - 1)
    )
    # The last entry is for all items together, where each runs out too seldom to show it alone.
    met, passed, one_short = (np.append(counts, counts.sum()) for counts in (met, passed, one_short))
    # Halfway from the chance of stopping at the unit before to certainty, since tails may thin out quickly.
    stopping = (1 + one_short / np.maximum(one_short + met + passed, 1)) / 2
    chances = special.bdtrc(met - 1, met + passed, stopping)
    if chances.min() * len(chances) > FALSE_WARNING:
        return []
    item = int(chances[:-1].argmin())
    message = (
        f"The demand in {column_name(columns, item)} equals the order in {met[item]:,} of {len(demand):,} rows and "
        f"exceeds it in {passed[item]:,}, as sales do when stock runs out. If these are sales, the losses and the best "
        "order are too small; add the demand that went unmet."
    )
    return [Notice(code="demand_looks_capped", message=message)]
