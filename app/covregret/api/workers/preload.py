"""Imported once, by the process that workers are forked from, so that a new worker is ready in milliseconds."""

import importlib
import os
import signal

import covregret.api.workers.process
import covregret.api.workers.tasks  # noqa: F401
from covregret import questions

questions.by_function()
if os.environ.get("COVREGRET_DATABASE_URL", "").startswith("postgres"):
    importlib.import_module("covregret.monitors.storage.postgres")
    importlib.import_module("sqlalchemy.dialects.postgresql")
else:
    importlib.import_module("sqlalchemy.dialects.sqlite")

# A signal to the whole process group must leave work in flight to finish; the server ends its workers itself.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
