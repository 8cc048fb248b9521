"""Connections to SQLite or PostgreSQL, always to a database in this release's format."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import sqlalchemy as sa
from platformdirs import user_data_path

from covregret.errors import UnavailableError
from covregret.job import current_job
from covregret.monitors.storage.patience import LOCK_SECONDS, greeting, lock_seconds
from covregret.monitors.storage.schema import FORMAT
from covregret.text import quoted

LOCK_TRY_MILLISECONDS = 8
#: Two seconds in all, which outlasts another process's migration of a new file.
WAL_TRIES, WAL_PAUSE_SECONDS = 100, 0.02
#: Any number will do, so long as every release uses the same one.
_MIGRATION_LOCK = 0x636F7672
#: What SQLite and PostgreSQL call a wait for a lock that ran out.
_LOCKED = ("SQLITE_BUSY", "LockNotAvailable")
_HOST_LIST = re.compile(r"(postgres[^/]*//(?:[^@]*@)?)([^@/?]*,[^@/?]*)((?:[/?][^@]*)?)")
_HOST = re.compile(r"(?:\[([^]]+)]|([^:]+))(?::(\d+))?")


def _url(text: str) -> sa.URL:
    """SQLAlchemy takes PostgreSQL's list of hosts, `one:5432,other:5433`, only in the query."""
    if not (listed := _HOST_LIST.fullmatch(text)):
        return sa.make_url(text)
    before, written, after = listed.groups()
    hosts = [found for host in written.split(",") if (found := _HOST.fullmatch(host))]
    if len(hosts) <= written.count(","):
        raise ValueError
    names, ports = [host[1] or host[2] for host in hosts], [host[3] or "5432" for host in hosts]
    return sa.make_url(before + after).update_query_dict({"host": ",".join(names), "port": ",".join(ports)})


def parse_url(text: str | None) -> sa.URL:
    """Raises a ValueError that holds no part of the URL, which may have a password in it."""
    if text is None:
        return sa.URL.create("sqlite", database=str(user_data_path("covregret") / "monitors.db"))
    try:
        url = _url(text)
        backend = url.get_backend_name()
    except (sa.exc.ArgumentError, ValueError):
        backend = None
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database and url.database != ":memory:" and not url.host:
        return sa.URL.create("sqlite", database=url.database)
    raise ValueError("write it as sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE")


@cache
def _engine(url: sa.URL) -> sa.Engine:
    # A connection for each request: none goes stale, and idle workers hold none.
    if url.drivername != "sqlite":
        from covregret.monitors.storage import postgres

        return postgres.engine(url)
    options = {"timeout": LOCK_SECONDS, "isolation_level": None}
    return sa.create_engine(url, poolclass=sa.NullPool, connect_args=options, hide_parameters=True)


def _take_write_lock(connection: sa.Connection) -> None:
    """SQLite's own wait tries ever less often, and so loses to a writer that takes the lock again and again."""
    deadline = time.monotonic() + lock_seconds()
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {LOCK_TRY_MILLISECONDS}")
    try:
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except sa.exc.OperationalError as error:
                if "BUSY" not in getattr(error.orig, "sqlite_errorname", "") or time.monotonic() > deadline:
                    raise
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * LOCK_SECONDS}")


@contextmanager
def writing(connection: sa.Connection, *, unseen: bool = False) -> Iterator[None]:
    """One transaction, which is on the disk once it ends. After `unseen` ones alone, work may still start again."""
    connection.rollback()
    with connection.begin():
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("PRAGMA synchronous = FULL")
            _take_write_lock(connection)
        else:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = {round(1000 * lock_seconds())}")
            # A replica whose machine dies must not hold a lock for hours.
            connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = '{10 * LOCK_SECONDS}s'")
        yield
        if not unseen:
            current_job().before_commit()


def _stored_format(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _log_ahead(connection: sa.Connection) -> None:
    """Lets readers work beside a writer. SQLite does not wait for the lock that this takes, so we do."""
    for _ in range(WAL_TRIES):
        try:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except sa.exc.OperationalError:
            time.sleep(WAL_PAUSE_SECONDS)


def _migrate(connection: sa.Connection, stored: str | None) -> None:
    from alembic import command, config, script

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", str(Path(__file__).parent.with_name("migrations")).replace("%", "%%"))
    known = {each.revision for each in script.ScriptDirectory.from_config(settings).walk_revisions()}
    if stored is not None and stored not in known:
        raise UnavailableError(
            f"The monitors' database has format {quoted(stored)}, from a newer release or another program, and was "
            "left untouched; upgrade covregret, or point COVREGRET_DATABASE_URL elsewhere."
        )
    with writing(connection):
        if connection.dialect.name != "sqlite":
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        command.upgrade(settings, "head")
    if connection.dialect.name == "sqlite":
        _log_ahead(connection)


def is_unused(address: str | None) -> bool:
    """A SQLite file is not made until a monitor or a job needs it."""
    url = parse_url(address)
    return url.drivername == "sqlite" and not Path(url.database or "").exists()


@contextmanager
def connected(address: str | None) -> Iterator[sa.Connection]:
    """The format is checked each time, since the database may have been down at start, or upgraded since."""
    url = parse_url(address)
    try:
        if url.drivername == "sqlite":
            Path(url.database or "").parent.mkdir(parents=True, exist_ok=True)
        with greeting():
            connection = _engine(url).connect()
        with connection:
            with greeting():
                stored = _stored_format(connection)
            if stored != FORMAT:
                _migrate(connection, stored)
            yield connection
    except (sa.exc.DBAPIError, OSError) as error:
        # The driver's own words can hold an address or a user's data; its name for the fault cannot.
        cause = getattr(error, "orig", error)
        fault = getattr(cause, "sqlite_errorname", type(cause).__name__)
        if fault in _LOCKED:
            raise UnavailableError(
                f"The database is locked by another writer ({fault}); try again, and if it lasts, end the program "
                "that holds a transaction open."
            ) from None
        raise UnavailableError(
            f"The database cannot be used ({fault}); check that it runs, that its disk has room and that "
            "COVREGRET_DATABASE_URL is right, then try again."
        ) from None
