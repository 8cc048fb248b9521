"""Imported once, by the process that workers are forked from, so that a new worker is ready in milliseconds."""

import signal

import covregret.api.workers.process
import covregret.api.workers.tasks  # noqa: F401
from covregret import questions

questions.by_function()

# A signal to the whole process group must leave work in flight to finish; the server ends its workers itself.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
