"""How far a figure from a sample may be from the truth, and when that cannot be said."""
