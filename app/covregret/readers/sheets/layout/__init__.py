"""Finds the first table in a grid of cells: past any title, under its header rows, and up to any footer."""
