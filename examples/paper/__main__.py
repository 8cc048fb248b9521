"""`python examples/paper` runs every experiment, and writes their plots to ./figures."""

import knapsack
import lp
import portfolios
import qp
import training

for experiment in (lp, qp, knapsack, portfolios, training):
    experiment.main()
