"""Cells to a table: layout, headers, numbers, dates and long tables."""
