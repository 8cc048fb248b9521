"""The database behind the monitors. It holds the jobs' tables too."""
