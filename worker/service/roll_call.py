"""Finds processes that share this one's broker but not its database.

Each process signs in at both. One that Redis lists and the database does not must have another
database, even if that is a copy of this one, or has the same address in another container.
"""

import logging
import os
import secrets
import socket
import time
from contextlib import closing, suppress
from datetime import timedelta
from typing import Any

from redis import Redis, RedisError
from sqlalchemy import delete, select

from worker.errors import StoreError
from worker.store import Store
from worker.store.tables import processes

log = logging.getLogger(__name__)

_KEY = "sprintwright:processes"
BETWEEN_CALLS = timedelta(seconds=10)
_LISTED_SECONDS = 30
_KEPT_IN_DATABASE = timedelta(days=1)
_TIMEOUT_SECONDS = 3


class RollCall:
    def __init__(self, store: Store, broker_url: str | None) -> None:
        self.strangers: list[str] = []
        """The processes with another database, as of the last call."""
        self._store = store
        self._broker_url = broker_url
        place = f"process {os.getpid()} on {socket.gethostname()}, which uses {store.address}"
        self._name = f"{secrets.token_hex(8)} {place}"

    @property
    def warning(self) -> str | None:
        if not self.strangers:
            return None
        return (
            f"This process uses the database {self._store.address}, but shares its broker with"
            f" one that has another: {self.strangers[0]}. Neither sees the other's jobs."
            " Give them one database_url, or each its own broker_url."
        )

    def call(self, *, sign_in: bool = True) -> None:
        """This never raises: that Redis or the database is down is reported by what needs it."""
        if self._broker_url is None:
            return
        before = self.strangers
        with suppress(RedisError, StoreError):
            if sign_in:
                self._sign_in_at_database()
            listed = self._listed_at_broker(self._broker_url, sign_in=sign_in)
            known = [row.name for row in self._store.rows(select(processes.c.name))]
            self.strangers = sorted(name.partition(" ")[2] for name in listed.difference(known))
        if sign_in and self.strangers != before:
            level = logging.ERROR if self.strangers else logging.INFO
            log.log(level, "%s", self.warning or "All processes on the broker share one database.")

    def _sign_in_at_database(self) -> None:
        now = self._store.now()
        ours = processes.c.name == self._name
        with self._store.transaction() as connection:
            if not connection.execute(processes.update().where(ours).values(seen_at=now)).rowcount:
                connection.execute(processes.insert().values(name=self._name, seen_at=now))
                gone = processes.c.seen_at < now - _KEPT_IN_DATABASE
                connection.execute(delete(processes).where(gone))

    def _listed_at_broker(self, url: str, *, sign_in: bool) -> set[str]:
        timeouts = {"socket_timeout": _TIMEOUT_SECONDS, "socket_connect_timeout": _TIMEOUT_SECONDS}
        redis: Any = Redis.from_url(url, decode_responses=True, **timeouts)
        with closing(redis):
            if sign_in:
                redis.zadd(_KEY, {self._name: time.time()})
            redis.zremrangebyscore(_KEY, 0, time.time() - _LISTED_SECONDS)
            return set(redis.zrange(_KEY, 0, -1))
