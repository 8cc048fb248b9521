"""Bytes and Python objects to tables and problems."""
