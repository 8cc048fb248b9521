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
    # Counts the changes.
    sa.Column("revision", sa.BigInteger, nullable=False),
    # Its line in the list and the metrics, as JSON.
    sa.Column("entry", sa.Text, nullable=False),
    # The two parts of a State.
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("sums", sa.LargeBinary, nullable=False),
    sqlite_autoincrement=True,
)
ROWS = sa.Table(
    "monitor_rows",
    METADATA,
    sa.Column("monitor", sa.Integer, primary_key=True),
    sa.Column("number", sa.BigInteger, primary_key=True),
    # As JSON.
    sa.Column("label", sa.Text),
    # Costs, decisions and any taken decisions, as little-endian doubles.
    sa.Column("cells", sa.LargeBinary, nullable=False),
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
