"""Scoring a log of decisions that someone else solved."""
