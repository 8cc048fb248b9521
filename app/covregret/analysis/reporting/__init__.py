"""The Report, and how its figures are told."""
