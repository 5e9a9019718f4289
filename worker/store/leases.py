"""Named locks that expire, so that a dead process holds nothing up for long."""

import os
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from worker.errors import BusyError, LeaseLostError, StoreError
from worker.store.database import Database, Repository
from worker.store.tables import leases

# Two heartbeats may fail before the lease runs out.
_BEATS_A_TERM = 3


@contextmanager
def repeating(action: Callable[[], None], every: timedelta) -> Iterator[None]:
    """Give a sign of life from another thread, while the calling one is busy in the block."""
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(every.total_seconds()):
            action()

    threading.Thread(target=repeat, name="heartbeat", daemon=True).start()
    try:
        yield
    finally:
        over.set()


def run_lease(run_id: str) -> str:
    """Name the lease that is held while a run is planned."""
    return f"run {run_id}"


def board_lease(board: str) -> str:
    """Name the lease that is held while a board is written."""
    return f"board {board}"


@cache
def this_host() -> str:
    """The name is equal for two processes only if they see the same process ids.

    Containers can share a host name without sharing process ids, so Linux is asked for more.
    """
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    return " ".join(parts)


def _is_dead(pid: int) -> bool:
    import psutil  # Most commands never meet a lease that is held.

    try:
        return bool(psutil.Process(pid).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False


class Lease:
    def __init__(self, database: Database, name: str, seconds: float) -> None:
        self.name = name
        self.owner = secrets.token_hex(16)
        self.term = timedelta(seconds=seconds)
        self._database = database
        self._ours = (leases.c.name == name) & (leases.c.owner == self.owner)

    def check(self) -> None:
        """Renew the lease, or raise `LeaseLostError` if another has taken it.

        Inside a transaction this also keeps it from changing hands until the commit.
        """
        renewal = leases.update().values(expires_at=self._database.now() + self.term)
        if not self._database.write(renewal.where(self._ours)):
            raise LeaseLostError(
                f"Another process took over {self.name} while this one was stalled,"
                " so this one stopped. `sprintwright runs` shows how it went."
            )

    def keep(self) -> None:
        """Renew it if that can be done. Its holder learns of a loss at the next `check`."""
        with suppress(StoreError, LeaseLostError):
            self.check()

    def release(self) -> None:
        # If the database is out of reach, the lease runs out by itself.
        with suppress(StoreError):
            self._database.write(leases.delete().where(self._ours))


class Leases(Repository):
    seconds: float = 60

    @contextmanager
    def hold(self, name: str, seconds: float | None = None) -> Iterator[Lease]:
        """Take the lease or raise `BusyError`, and renew it until the block ends."""
        lease = Lease(self._database, name, seconds or self.seconds)
        if not self._take(lease):
            raise BusyError(f"Another process is at work on {name}. Try again when it has ended.")
        try:
            with repeating(lease.keep, lease.term / _BEATS_A_TERM):
                yield lease
        finally:
            lease.release()

    def is_held(self, name: str) -> bool:
        return any(map(self._stands, self._database.rows(leases.select().filter_by(name=name))))

    def _stands(self, holder: sa.Row[Any]) -> bool:
        if holder.expires_at <= self._database.now():
            return False
        return holder.host != this_host() or not _is_dead(holder.pid)

    def _take(self, lease: Lease) -> bool:
        current = leases.select().filter_by(name=lease.name).with_for_update()
        try:
            with self._database.transaction() as connection:
                holder = connection.execute(current).first()
                if holder is not None and self._stands(holder):
                    return False
                write = leases.update().filter_by(name=lease.name) if holder else leases.insert()
                row = {"name": lease.name, "owner": lease.owner, "host": this_host()}
                expiry = self._database.now() + lease.term
                connection.execute(write.values(**row, pid=os.getpid(), expires_at=expiry))
        except IntegrityError:
            # On PostgreSQL two processes can both find no holder; the key lets one through.
            return False
        return True
