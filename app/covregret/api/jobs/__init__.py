"""Analyses that are answered later, through the database."""
