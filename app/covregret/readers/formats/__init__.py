"""Bytes and Python objects to cells, with a file for each format."""
