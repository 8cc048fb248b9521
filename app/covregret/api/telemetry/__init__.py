"""The request log, the metrics, and the announcing of alarms."""
