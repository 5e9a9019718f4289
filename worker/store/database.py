"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import math
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from platformdirs import user_data_path
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from config.errors import ConfigError
from worker.errors import StoreError
from worker.store.tables import insert_new

Clock = Callable[[], datetime]
_Record = TypeVar("_Record")
# How long a writer waits for another to finish with an SQLite file.
_BUSY_SECONDS = 30
# How long PostgreSQL gets for each reply, and for showing that an idle connection still works.
_REPLY_SECONDS = 10
_PING_SECONDS = 1
# After it has failed to answer, calls fail at once for this long, so that no queue of them forms.
_REST_SECONDS = 1
# Local to the transaction, which suits a pooler. Without the second, a machine that vanishes in
# mid-transaction would keep its row locks for hours.
_SERVER_LIMITS = sa.text(
    "SELECT set_config('statement_timeout', :milliseconds, true),"
    " set_config('idle_in_transaction_session_timeout', '60s', true)"
)


class Database:
    def __init__(self, url: str | None, clock: Clock | None = None) -> None:
        self.now: Clock = clock or (lambda: datetime.now(UTC))
        self._thread = threading.local()
        self.engine = _engine(_parse(url), self._patience)
        self._last_silence: tuple[float, object] = (-math.inf, None)

    def _patience(self) -> float:
        return getattr(self._thread, "patience", _REPLY_SECONDS)

    @contextmanager
    def waiting_up_to(self, seconds: float) -> Iterator[None]:
        """Give PostgreSQL this long for each reply to this thread."""
        before, self._thread.patience = self._patience(), seconds
        try:
            yield
        finally:
            self._thread.patience = before

    @property
    def address(self) -> str:
        """The address says where the database is, without credentials."""
        url = self.engine.url
        return f"{url.host}/{url.database}" if url.host else str(url.database)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """The commit comes at the end of the outermost such block of this thread."""
        with self.reading() as connection:
            if getattr(self._thread, "writing", None):
                yield connection
                return
            if self.engine.dialect.name == "sqlite":
                # A reader that turns into a writer fails at once if it meets another; this waits.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            self._thread.writing = connection
            try:
                yield connection
                connection.commit()
            finally:
                self._thread.writing = None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """The connection sees what this thread's open transaction has written, if it has one."""
        if connection := getattr(self._thread, "writing", None):
            yield connection
            return
        silent_at, cause = self._last_silence
        if time.monotonic() - silent_at < _REST_SECONDS:
            raise _unusable(self.address, cause)
        try:
            with self.waiting_up_to(_PING_SECONDS):
                connection = self.engine.connect()
            with connection:
                if self.engine.dialect.name == "postgresql":
                    patience = {"milliseconds": f"{self._patience() * 1e3:.0f}"}
                    connection.execute(_SERVER_LIMITS, patience)
                yield connection
        except IntegrityError:
            # Callers use unique keys to settle races, so they must see this one as it is.
            raise
        except DBAPIError as error:
            if isinstance(error.orig, TimeoutError):
                self._last_silence = time.monotonic(), error.orig
            raise _unusable(self.address, error.orig) from error
        except PoolTimeoutError:
            raise _unusable(self.address, "all connections to it are busy") from None

    def rows(self, query: sa.Executable) -> Sequence[Any]:
        with self.reading() as connection:
            return connection.execute(query).all()

    def scalar(self, query: sa.Executable) -> Any:
        """Read the first value of the first row, or None if there is no row."""
        with self.reading() as connection:
            return connection.scalar(query)

    def records(self, kind: Callable[..., _Record], query: sa.Executable) -> list[_Record]:
        """Make one of `kind` from each row, with the columns as its fields."""
        return [kind(**row._mapping) for row in self.rows(query)]

    def write(self, statement: sa.Executable) -> int:
        """Run one statement in a transaction, and count the rows that it changed."""
        with self.transaction() as connection:
            return connection.execute(statement).rowcount

    def insert_new(self, table: sa.Table, **row: Any) -> bool:
        """Insert a row unless a unique column refuses it, and say whether it went in."""
        with self.transaction() as connection:
            insert = insert_new(connection, table).values(row).returning(table.c[0])
            return connection.execute(insert).first() is not None

    def close(self) -> None:
        self.engine.dispose()


class Repository:
    """Reads and writes one kind of record, in the calling thread's transaction if it has one."""

    def __init__(self, database: Database) -> None:
        self._database = database


def _unusable(address: str, cause: object) -> StoreError:
    reason = str(cause).partition("\n")[0].rstrip(".")
    return StoreError(
        f"The database at {address} cannot be used: {reason}."
        " Mend that, or set database_url to another."
    )


def _parse(address: str | None) -> sa.URL:
    if address is None:
        folder = user_data_path("sprintwright", appauthor=False)
        return sa.URL.create("sqlite", database=str(folder / "sprintwright.db"))
    advice = 'Give one like "sqlite:///state.db" or "postgresql://user@host/name".'
    try:
        url = sa.make_url(address)
    except (ArgumentError, ValueError):
        raise ConfigError(f"database_url is not a database address. {advice}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.host or url.database in (None, "", ":memory:"):
        raise ConfigError(f"database_url names neither an SQLite file nor PostgreSQL. {advice}")
    return sa.URL.create("sqlite", database=str(Path(url.database or "").expanduser().absolute()))


def _engine(url: sa.URL, patience: Callable[[], float]) -> sa.Engine:
    if url.get_backend_name() != "sqlite":
        from worker.store.postgres import postgres_engine

        return postgres_engine(url, patience)
    path = Path(url.database or "")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(str(path), error.strerror) from error
    # No isolation level: the driver begins no transaction of its own, and `transaction` does.
    arguments = {"timeout": _BUSY_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=arguments, max_overflow=-1, hide_parameters=True)
    sa.event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            # The switch to WAL ignores the busy timeout when two processes attempt it at once.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
