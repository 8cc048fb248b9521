"""Tells a sheet's dates and indexes from its values, and makes its row labels of them."""
