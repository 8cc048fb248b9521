"""Problem kinds and cost distributions, as immutable data."""
