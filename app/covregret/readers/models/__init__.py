"""Model files to a problem."""
