"""Problems in two stages: a plan is fixed, the outcome becomes known, and the other variables react."""
