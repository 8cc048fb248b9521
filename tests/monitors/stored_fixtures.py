"""What the databases in tests/fixtures hold, and how to open one.

Run as a script, with a release's `app` on PYTHONPATH, it writes any fixture of that release's format that is missing.
"""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import numpy as np
import psycopg

from covregret.monitors import operations
from covregret.monitors.storage.database import parse_url
from covregret.monitors.storage.schema import FORMAT
from servers import POSTGRES, ROOT, running_postgres

FIXTURES = ROOT / "tests/fixtures"
PICK_ONE = {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}
FREIGHT = {"problem": PICK_ONE, "window": 20, "limit": 0.2}
#: One row more than is stored. Rail was taken until row 400.
COSTS = np.array([[row % 7, 3 + row % 3 / 2] for row in range(501)])
TAKEN = np.eye(2)[[0] * 400 + [1] * 101]
DAYS = (np.datetime64("2024-01-01") + np.arange(501)).astype(str).tolist()
#: Nothing was taken in every tenth row, and the dearer option in all others.
GAPPY = {"costs": [[100, 101]] * 600, "taken": [[0, row % 10 > 0] for row in range(600)]}
JOB, RESULT = "0" * 32, b'{"kept": true}'
PLAN = "Minimize\n cost: rail + road\nSubject To\n need: rail + road = 1\nEnd\n"


def freight(rows):
    costs = {"columns": ["rail", "road"], "index": DAYS[rows], "data": COSTS[rows].tolist()}
    return {"costs": costs, "taken": TAKEN[rows].tolist()}


def fill(url):
    """format-1.db is older than this script, and has only the first two monitors."""
    operations.create(url, "empty", {})
    operations.create(url, "freight", FREIGHT)
    operations.append(url, "freight", freight(slice(300)), "first")
    operations.append(url, "freight", freight(slice(300, 500)), "second")
    operations.create(url, "gappy", FREIGHT)
    operations.append(url, "gappy", GAPPY, None)
    operations.create(url, "seen to", FREIGHT)
    operations.append(url, "seen to", freight(slice(300)), None)
    operations.acknowledge(url, "seen to")
    if FORMAT == "1":
        return
    operations.create(url, "plan", {"model_file": PLAN})
    operations.append(url, "plan", freight(slice(5)) | {"known": {"need": [1] * 5}}, None)
    operations.remove_row(url, "plan", 1)
    add_job(url)


def add_job(url):
    from covregret.api.jobs.store import JobStore
    from covregret.api.settings import Settings

    jobs = JobStore(Settings(database_url=url))
    jobs.add(JOB)
    jobs.finish(JOB, RESULT, 1)


def opened(stored_format, url):
    """Puts a fixture into the empty database at `url`. The fixture itself is never written to."""
    if url.startswith("sqlite"):
        shutil.copy(FIXTURES / f"format-{stored_format}.db", parse_url(url).database)
    else:
        with psycopg.connect(url) as connection:
            connection.execute((FIXTURES / f"format-{stored_format}.sql").read_text())
    return url


if __name__ == "__main__":
    if not (file := FIXTURES / f"format-{FORMAT}.db").exists():
        fill(f"sqlite:///{file}")
        with closing(sqlite3.connect(file)) as database:
            database.execute("VACUUM")
    if not (file := FIXTURES / f"format-{FORMAT}.sql").exists():
        with running_postgres() as postgres:
            fill(url := postgres.new_database())
            command = [POSTGRES / "pg_dump", "--no-owner", "--rows-per-insert", "1000", url]
            lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
        # What is left is plain SQL, for any version of PostgreSQL.
        file.write_text("".join(f"{line}\n" for line in lines if line and not line.startswith(("--", "\\", "SET "))))
