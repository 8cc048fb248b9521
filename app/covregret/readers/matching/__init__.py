"""Matches the rows, the columns and the items of one table with those of another."""
