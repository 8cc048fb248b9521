"""Every query about jobs. Each method blocks, and takes a connection of its own."""

import time
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from covregret.api.failures import failure_body
from covregret.api.settings import Settings
from covregret.errors import BusyError, NotFoundError, TooLargeError, UnavailableError
from covregret.monitors.storage.database import connected, is_unused, writing
from covregret.monitors.storage.schema import JOB_PARTS, JOBS

Status = Literal["queued", "running", "done", "failed"]

#: A server vouches for its jobs this often, in seconds. A job that has gone without for much longer is in doubt.
BEAT_SECONDS, DOUBT_SECONDS = 0.5, 8
#: The seconds that its server then has to speak up, from a moment when the database is known to take writes.
LAST_CALL_SECONDS = 2
#: The bytes in each part of a result. SQLite writes this many in milliseconds, and other writers go in between.
PART = 2**20
#: Any number will do, so long as every release uses the same one.
_ROOM_LOCK = 0x6A6F6273
_IS_LIVE = JOBS.c.status.in_(["queued", "running"])
ABANDONED = UnavailableError("The server that had this job stopped before it was done; submit it again.")


@dataclass(frozen=True)
class Standing:
    status: Status
    done: int
    total: int


@dataclass(frozen=True)
class StoredJob(Standing):
    #: The bytes of the result, and the refusal as JSON.
    size: int
    error: str | None


def absent() -> NotFoundError:
    return NotFoundError("There is no such job; it was deleted, or is older than COVREGRET_JOB_HOURS.", "id")


def _now(connection: sa.Connection) -> sa.ColumnElement[float]:
    """Unix seconds on the database's clock, the only one on which replicas agree."""
    if connection.dialect.name == "sqlite":
        return sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double)
    return sa.literal_column("CAST(extract(epoch FROM clock_timestamp()) AS double precision)", sa.Double)


def _lock_room(connection: sa.Connection) -> None:
    """So that two replicas cannot both take the last of the room. SQLite has one writer anyway."""
    if connection.dialect.name != "sqlite":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ROOM_LOCK)))


class JobStore:
    def __init__(self, settings: Settings) -> None:
        self._address, self._kept_seconds = settings.database_url, 3600 * settings.job_hours
        self._most_jobs, self.most_bytes = settings.max_jobs, settings.max_results_mb * 2**20

    def no_room_for(self, size: int) -> TooLargeError:
        return TooLargeError(
            f"With this result of {size / 2**20:,.2f} MB, the jobs' results would pass the limit of "
            f"{self.most_bytes / 2**20:,.10g}; delete finished jobs, ask for less, or raise COVREGRET_MAX_RESULTS_MB."
        )

    def _has_expired(self, connection: sa.Connection) -> sa.ColumnElement[bool]:
        return ~_IS_LIVE & (JOBS.c.touched < _now(connection) - self._kept_seconds)

    def _forget_expired(self, connection: sa.Connection) -> None:
        for job in connection.scalars(sa.select(JOBS.c.id).where(self._has_expired(connection))).all():
            self._forget(connection, job)

    @staticmethod
    def _forget(connection: sa.Connection, job: str) -> None:
        own = JOB_PARTS.c.job == job
        for number in connection.scalars(sa.select(JOB_PARTS.c.number).where(own)).all():
            with writing(connection):
                connection.execute(JOB_PARTS.delete().where(own, JOB_PARTS.c.number == number))
        with writing(connection):
            connection.execute(JOBS.delete().where(JOBS.c.id == job))

    @staticmethod
    def _fail(connection: sa.Connection, which: sa.ColumnElement[bool], error: str) -> None:
        with writing(connection):
            ending = {"status": "failed", "error": error, "size": 0, "touched": _now(connection)}
            failed = connection.scalars(JOBS.update().where(_IS_LIVE, which).values(ending).returning(JOBS.c.id)).all()
            connection.execute(JOB_PARTS.delete().where(JOB_PARTS.c.job.in_(failed)))

    def _fail_abandoned(self, connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
        silent = which & _IS_LIVE & (JOBS.c.touched < _now(connection) - DOUBT_SECONDS)
        if connection.scalar(sa.select(JOBS.c.id).where(silent).limit(1)) is None:
            return
        # Its server may only have been shut out, by an outage or a long write. This waits for the end of that.
        with writing(connection):
            pass
        time.sleep(LAST_CALL_SECONDS)
        self._fail(connection, silent, failure_body(ABANDONED))

    def tidy(self) -> None:
        if not is_unused(self._address):
            with connected(self._address) as connection:
                self._forget_expired(connection)
                self._fail_abandoned(connection, sa.true())

    def add(self, job: str) -> None:
        with connected(self._address) as connection:
            self._forget_expired(connection)
            with writing(connection):
                _lock_room(connection)
                if connection.execute(sa.select(sa.func.count()).select_from(JOBS)).scalar_one() >= self._most_jobs:
                    raise BusyError(
                        f"The service holds {self._most_jobs:,} jobs, as many as it admits; delete those whose "
                        "results you have, or raise COVREGRET_MAX_JOBS."
                    )
                new = {"id": job, "status": "queued", "done": 0, "total": 0, "size": 0, "touched": _now(connection)}
                connection.execute(JOBS.insert().values(new))

    def vouch(self, standings: dict[str, Standing]) -> list[str]:
        """Returns the jobs that nobody wants any more."""
        with connected(self._address) as connection, writing(connection):
            wanted = set(connection.scalars(sa.select(JOBS.c.id).where(_IS_LIVE, JOBS.c.id.in_(standings))))
            # In the order of their ids, so that no two transactions can each hold a row that the other waits for.
            if changes := [{"job": job, **vars(standings[job])} for job in sorted(wanted)]:
                own = (JOBS.c.id == sa.bindparam("job")) & (JOBS.c.status != "done") & (JOBS.c.status != "failed")
                connection.execute(JOBS.update().where(own).values(touched=_now(connection)), changes)
        return [job for job in standings if job not in wanted]

    def fail(self, job: str, error: str) -> None:
        with connected(self._address) as connection:
            self._fail(connection, JOBS.c.id == job, error)

    def _reserve(self, connection: sa.Connection, job: str, size: int) -> None:
        self._forget_expired(connection)
        with writing(connection):
            _lock_room(connection)
            others = connection.scalar(sa.select(sa.func.sum(JOBS.c.size)).where(JOBS.c.id != job))
            if int(others or 0) + size > self.most_bytes:
                raise self.no_room_for(size)
            if connection.execute(JOBS.update().where(_IS_LIVE, JOBS.c.id == job).values(size=size)).rowcount:
                connection.execute(JOB_PARTS.delete().where(JOB_PARTS.c.job == job))  # of an earlier try

    def finish(self, job: str, result: bytes, total: int) -> None:
        """May be tried again. It stores nothing for a job that has been deleted."""
        own = JOBS.update().where(_IS_LIVE, JOBS.c.id == job)
        with connected(self._address) as connection:
            self._reserve(connection, job, len(result))
            for number, start in enumerate(range(0, len(result), PART)):
                is_last = start + PART >= len(result)
                ending = {"status": "done", "done": total, "total": total} if is_last else {}
                began = time.monotonic()
                with writing(connection):
                    if not connection.execute(own.values(touched=_now(connection), **ending)).rowcount:
                        return
                    part = {"job": job, "number": number, "content": result[start : start + PART]}
                    connection.execute(JOB_PARTS.insert(), part)
                if not is_last:
                    # SQLite's writers do not queue but try now and then, so the lock is left free half of the time.
                    time.sleep(min(time.monotonic() - began, BEAT_SECONDS))

    def read(self, job: str) -> StoredJob:
        if is_unused(self._address):
            raise absent()
        with connected(self._address) as connection:
            self._fail_abandoned(connection, JOBS.c.id == job)
            row = connection.execute(JOBS.select().where(JOBS.c.id == job, ~self._has_expired(connection))).first()
        if row is None:
            raise absent()
        return StoredJob(row.status, row.done, row.total, row.size, row.error)

    def part(self, job: str, number: int) -> bytes:
        with connected(self._address) as connection:
            own = (JOB_PARTS.c.job == job) & (JOB_PARTS.c.number == number)
            if (content := connection.scalar(sa.select(JOB_PARTS.c.content).where(own))) is None:
                raise absent()
        return bytes(content)

    def delete(self, job: str) -> None:
        if is_unused(self._address):
            raise absent()
        with connected(self._address) as connection:
            with writing(connection):
                # From here on it counts as expired, so whoever comes next would finish what a crash leaves.
                own = JOBS.update().where(JOBS.c.id == job, ~self._has_expired(connection))
                if not connection.execute(own.values(status="failed", touched=-self._kept_seconds)).rowcount:
                    raise absent()
            self._forget(connection, job)
