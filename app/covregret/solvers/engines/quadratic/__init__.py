"""Engines for a quadratic objective."""
