"""A knapsack: values are maximised, and a loss is still negative."""

import numpy as np
from common import ROWS, against_saa

import covregret


def main():
    random = np.random.default_rng(0)
    weights = random.uniform(1, 10, 10).round(2)
    values = random.normal(random.uniform(1, 10, 10), 2**0.5, (ROWS, 10))
    against_saa(
        "knapsack", "Knapsack, 10 items", covregret.Knapsack(weights=weights, capacity=weights.sum() / 2), values
    )


if __name__ == "__main__":
    main()
