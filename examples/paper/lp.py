"""A random LP: the gap between the covariance and SAA is the residual, and more rows do not close it."""

import numpy as np
from common import against_saa, draw_costs

import covregret


def main():
    random = np.random.default_rng(0)
    problem = covregret.General(A_ub=random.normal(size=(50, 20)), b_ub=np.abs(random.normal(size=50)) + 1, lower=0)
    against_saa("lp", "LP, 20 variables and 50 rows", problem, draw_costs(random, 20)[0])


if __name__ == "__main__":
    main()
