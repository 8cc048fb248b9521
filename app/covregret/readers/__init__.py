"""Bytes and Python objects to named arrays."""
