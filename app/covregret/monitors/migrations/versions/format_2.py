"""Jobs and their results; monitors whose rows can be corrected, hold what was known, and announce their alarms."""

import io
import json
from typing import Any

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def _add_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("done", sa.BigInteger, nullable=False),
        sa.Column("total", sa.BigInteger, nullable=False),
        sa.Column("touched", sa.Double, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("error", sa.Text),
    )
    op.create_table(
        "job_parts",
        sa.Column("job", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )


def _add_monitor_tables() -> sa.Table:
    op.add_column("monitor_rows", sa.Column("known", sa.LargeBinary))
    op.create_table(
        "monitor_loose_rows",
        sa.Column("monitor", sa.Integer, primary_key=True),
        sa.Column("first", sa.BigInteger, primary_key=True),
        sa.Column("length", sa.BigInteger, nullable=False),
        sa.Column("expires", sa.Double, nullable=False),
    )
    op.create_table(
        "monitor_alarms",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("logged", sa.Boolean, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due", sa.Double, nullable=False),
    )
    return op.create_table(
        "monitor_states",
        sa.Column("monitor", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("edits", sa.BigInteger, nullable=False),
        sa.Column("next_number", sa.BigInteger, nullable=False),
        sa.Column("entry", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )


def _new_state(old: dict[str, Any], d: int, since: Any) -> dict[str, Any]:
    rows, alarm = old["rows"], old["alarm"]
    # Format 1 kept no record of acknowledgements. An alarm that is off and has missed rows had at least one.
    was_acknowledged = alarm["since_row"] is None and 0 < alarm["seen"] < old["taken_rows"]
    return {
        "layout": {"columns": old["columns"], "d": d, "variables": d, "known_columns": [], "item_columns": None},
        "runs": [[0, rows]] if rows else [],
        "supplied": old["supplied"],
        "unnamed_rows": 0,
        "notable": old["notable"],
        "alarm": alarm,
        "since": since,
        "acknowledged": [rows] if was_acknowledged else [],
        # Its sums and its alarm may have counted gains.
        "faulty_rows": None if old["taken_rows"] else 0,
        "last_append": None,
    }


def _move_states(states: sa.Table) -> None:
    run = op.get_bind().execute
    for monitor in run(sa.text("SELECT id FROM monitors")).scalars().all():
        own = {"id": monitor}
        stored = run(sa.text("SELECT revision, entry, state, sums FROM monitors WHERE id = :id"), own).one()
        old, entry, sums = json.loads(stored.state), json.loads(stored.entry), io.BytesIO(stored.sums)
        label = run(
            sa.text("SELECT label FROM monitor_rows WHERE monitor = :id AND number = :row"),
            own | {"row": -1 if (row := old["alarm"]["since_row"]) is None else row},
        ).scalar()
        entry["alarm"]["since"] = since = label and json.loads(label)
        state = _new_state(old, np.load(sums).shape[1], since)
        counts = {"monitor": monitor, "revision": stored.revision, "edits": 0, "next_number": old["rows"]}
        run(states.insert().values(**counts, entry=json.dumps(entry), state=json.dumps(state)))
        sums.seek(0, io.SEEK_END)
        np.save(sums, np.array([old["rows"], old["rows"], old["taken_rows"]], "<i8"))
        run(sa.text("UPDATE monitors SET sums = :sums WHERE id = :id"), own | {"sums": sums.getvalue()})
    with op.batch_alter_table("monitors", table_kwargs={"sqlite_autoincrement": True}) as table:
        for column in ("revision", "entry", "state"):
            table.drop_column(column)


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        # A replica of the last release may be in the middle of an append.
        op.execute("LOCK TABLE monitors IN ACCESS EXCLUSIVE MODE")
    _add_jobs()
    _move_states(_add_monitor_tables())
