"""The kinds of problem that a request can state. Each builds a Program."""
