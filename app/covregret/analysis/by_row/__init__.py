"""A problem whose numbers come from tables, so that each row has its own."""
