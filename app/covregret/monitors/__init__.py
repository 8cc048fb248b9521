"""Monitors: stored rows, their running figures and their alarm."""
