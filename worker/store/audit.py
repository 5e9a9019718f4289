"""Who is acting, and the trail of what they did."""

import getpass
import socket
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from typing import Literal

from connector.stored import Stored
from worker.store.database import Repository
from worker.store.tables import audit

ActorKind = Literal["person", "token", "command", "trigger"]


class Actor(Stored):
    """Whoever an act is put down to. Jobs store one, so a new field needs a default."""

    kind: ActorKind
    name: str
    identity: str = ""
    """What tells namesakes apart: a person's issuer and subject, or a command's machine."""


class AuditEntry(Stored):
    id: int
    at: datetime
    who: str
    kind: ActorKind
    identity: str
    act: str
    board: str | None
    run: str | None
    detail: str


_actor: ContextVar[Actor] = ContextVar("actor")


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    """Put whatever this thread or task does inside the block down to `actor`."""
    before = _actor.set(actor)
    try:
        yield
    finally:
        _actor.reset(before)


def current_actor() -> Actor:
    """Give the request's caller or the job's author, or else the user who runs this process."""
    if actor := _actor.get(None):
        return actor
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        user = "unknown user"
    return Actor(kind="command", name=user, identity=socket.gethostname())


class Audit(Repository):
    def record(
        self, act: str, *, board: str | None = None, run: str | None = None, detail: str = ""
    ) -> None:
        """Add an entry. Call this inside the act's transaction, so that both last or neither."""
        actor = current_actor()
        who = {"who": actor.name, "kind": actor.kind, "identity": actor.identity}
        what = {"act": act, "board": board, "run": run, "detail": detail}
        self._database.write(audit.insert().values(at=self._database.now(), **who, **what))

    def entries(
        self,
        boards: Collection[str] | None = None,
        *,
        limit: int | None = None,
        before: int | None = None,
    ) -> list[AuditEntry]:
        """List the entries of these boards or of all, the newest first. `before` is an id."""
        query = audit.select().order_by(audit.c.id.desc()).limit(limit)
        if boards is not None:
            query = query.where(audit.c.board.in_(boards))
        if before is not None:
            query = query.where(audit.c.id < before)
        return self._database.records(AuditEntry, query)
