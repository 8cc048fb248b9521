"""Reads tables for a problem, and warns of those that seem not to be meant for it."""
