"""Model files and cvxpy models to a problem."""
