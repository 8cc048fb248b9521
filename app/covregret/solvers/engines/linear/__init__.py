"""Engines for a linear objective."""
