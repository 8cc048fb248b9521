"""An unconstrained QP with Q equal to the costs' covariance: there is no residual, and the exact regret is -d."""

import numpy as np
from common import against_saa, draw_costs

import covregret


def main():
    costs, covariance = draw_costs(np.random.default_rng(0), 10)
    against_saa("qp", "QP, 10 free variables", covregret.General(Q=covariance), costs)


if __name__ == "__main__":
    main()
