"""The database behind the monitors."""
