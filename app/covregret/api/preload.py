"""Imported once, by the process that workers are forked from, so that a new worker is ready in milliseconds."""

import signal

import covregret.api.tasks
import covregret.api.worker  # noqa: F401

# A signal to the whole process group must leave work in flight to finish; the server ends its workers itself.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
