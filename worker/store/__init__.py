"""The database: runs, the journal of their moves, boards' memories, leases and access."""

import threading
from pathlib import Path

import sqlalchemy as sa

from worker.errors import StoreError
from worker.store.audit import Audit
from worker.store.baselines import Baselines
from worker.store.credentials import Sessions, Tokens
from worker.store.database import Clock, Database
from worker.store.leases import Leases
from worker.store.memory import Histories, Memories
from worker.store.runs import Run, Runs

__all__ = ["Run", "Store", "open_store"]
_SCRIPTS = Path(__file__).parent / "migrations"
# Any number will do, so long as every release uses the same.
_POSTGRES_LOCK = 0x5350_5257
# For a step of a migration, or for waiting while another process migrates.
_LONGEST_SECONDS = 600
# Alembic keeps the migration in progress in module globals.
_one_thread = threading.Lock()


class Store(Database):
    """Threads may share one store."""

    def __init__(self, url: str | None, clock: Clock | None = None) -> None:
        super().__init__(url, clock)
        self.audit = Audit(self)
        self.runs = Runs(self)
        self.baselines = Baselines(self)
        self.memories = Memories(self)
        self.histories = Histories(self)
        self.leases = Leases(self)
        self.tokens = Tokens(self)
        self.sessions = Sessions(self)


def open_store(url: str | None, *, clock: Clock | None = None) -> Store:
    """Open a database, creating or upgrading its tables. Without a URL, the user's own file."""
    store = Store(url, clock)
    try:
        _migrate(store)
    except BaseException:
        store.close()
        raise
    return store


def revisions() -> list[str]:
    """List the revisions by their file names, so that an up-to-date database needs no Alembic."""
    return sorted(path.name[:4] for path in (_SCRIPTS / "versions").glob("[0-9]*.py"))


def _migrate(database: Database) -> None:
    """Bring a database up to this release's tables, however many processes start at once."""
    with database.reading() as connection:
        if _is_current(database, connection):
            return
    from alembic import command
    from alembic.config import Config

    with (
        _one_thread,
        database.waiting_up_to(_LONGEST_SECONDS),
        database.transaction() as connection,
    ):
        # On SQLite the transaction itself shuts other writers out.
        if connection.dialect.name == "postgresql":
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_POSTGRES_LOCK)))
        if not _is_current(database, connection):
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
            command.upgrade(config, "head")


def _is_current(database: Database, connection: sa.Connection) -> bool:
    if not sa.inspect(connection).has_table("alembic_version"):
        return False
    found = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    known = revisions()
    if found is not None and found not in known:
        raise StoreError(
            f"The database at {database.address} belongs to a newer Sprintwright or another"
            f" program: it is at revision {found}, and this release knows up to {known[-1]}."
            " Upgrade Sprintwright, or set database_url to another database."
        )
    return bool(found == known[-1])
