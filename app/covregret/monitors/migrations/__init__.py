"""Alembic's scripts: one for each stored format."""
