"""Finds best decisions: scales a problem, runs an engine on its rows, and checks every answer."""
