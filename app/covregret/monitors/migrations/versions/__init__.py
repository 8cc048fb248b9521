"""A released script is never edited; a change of format is a new one."""
