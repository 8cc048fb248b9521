"""The tables as the latest migration leaves them."""

import sqlalchemy as sa

#: The latest migration's revision.
FORMAT = "2"
METADATA = sa.MetaData()

MONITORS = sa.Table(
    "monitors",
    METADATA,
    # Never used twice, so that work for a deleted monitor cannot land in a new one of the same name.
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    # The request that made it, as JSON.
    sa.Column("definition", sa.Text, nullable=False),
    # Packed Sums. They and the definition can be large, so they are kept apart from what every append writes.
    sa.Column("sums", sa.LargeBinary, nullable=False),
    sqlite_autoincrement=True,
)
STATES = sa.Table(
    "monitor_states",
    METADATA,
    sa.Column("monitor", sa.Integer, primary_key=True, autoincrement=False),
    # Counts the changes, and those of them that rewrote the past.
    sa.Column("revision", sa.BigInteger, nullable=False),
    sa.Column("edits", sa.BigInteger, nullable=False),
    # The first number that no row has been given.
    sa.Column("next_number", sa.BigInteger, nullable=False),
    # Its line in the list and the metrics, and its State, as JSON.
    sa.Column("entry", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
)
ROWS = sa.Table(
    "monitor_rows",
    METADATA,
    sa.Column("monitor", sa.Integer, primary_key=True),
    # The state's Numbering says at which position it stands, if at any.
    sa.Column("number", sa.BigInteger, primary_key=True),
    # As JSON.
    sa.Column("label", sa.Text),
    # Costs, decisions and any taken decisions, as little-endian doubles.
    sa.Column("cells", sa.LargeBinary, nullable=False),
    # What was known before, likewise.
    sa.Column("known", sa.LargeBinary),
)
# Rows that are no part of a monitor: a large batch on its way in, or a deleted monitor's on their way out.
LOOSE_ROWS = sa.Table(
    "monitor_loose_rows",
    METADATA,
    sa.Column("monitor", sa.Integer, primary_key=True),
    sa.Column("first", sa.BigInteger, primary_key=True),
    sa.Column("length", sa.BigInteger, nullable=False),
    # In Unix seconds. From then on anyone may remove them.
    sa.Column("expires", sa.Double, nullable=False),
)
# Alarms that have rung, until the log and the webhook have been told.
ALARMS = sa.Table(
    "monitor_alarms",
    METADATA,
    sa.Column("id", sa.Text, primary_key=True),
    # What is posted, as JSON.
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("logged", sa.Boolean, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    # When it may next be posted, in Unix seconds.
    sa.Column("due", sa.Double, nullable=False),
)
KEYS = sa.Table(
    "monitor_keys",
    METADATA,
    sa.Column("monitor", sa.Integer, primary_key=True),
    # SHA-256 of the Idempotency-Key, and of the rows that came with it.
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("digest", sa.Text, nullable=False),
)
JOBS = sa.Table(
    "jobs",
    METADATA,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("done", sa.BigInteger, nullable=False),
    sa.Column("total", sa.BigInteger, nullable=False),
    # When its server last vouched for it, or when it ended, in Unix seconds on the database's clock.
    sa.Column("touched", sa.Double, nullable=False),
    # The bytes of its result.
    sa.Column("size", sa.BigInteger, nullable=False),
    # The refusal, as JSON.
    sa.Column("error", sa.Text),
)
# A result is kept in parts, so that no transaction is long and no reader holds all of it.
JOB_PARTS = sa.Table(
    "job_parts",
    METADATA,
    sa.Column("job", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)
