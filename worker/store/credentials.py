"""Named tokens and browsers' sessions. Their secrets are random, and only digests are stored."""

import hashlib
import secrets
from datetime import datetime, timedelta
from typing import Any

from pydantic import Field

from config.access import Role
from config.errors import ConfigError
from connector.stored import Stored
from worker.store.audit import Audit, current_actor
from worker.store.database import Repository
from worker.store.tables import sessions, tokens

TOKEN_PREFIX = "spw_"
"""It lets a secret scanner recognise a token."""


def digest_of(secret: str) -> str:
    """A fast hash will do, since 256 random bits cannot be guessed."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Token(Stored):
    name: str
    digest: str = Field(exclude=True, repr=False)
    role: Role
    boards: tuple[str, ...]
    """The boards and programmes on which it has the role. Empty for all."""
    created_by: str
    created_at: datetime
    expires_at: datetime | None


class Tokens(Repository):
    def create(
        self,
        name: str,
        role: Role,
        boards: tuple[str, ...] = (),
        expires_at: datetime | None = None,
    ) -> str:
        """Make a token and return its secret, which can never be read again."""
        secret = TOKEN_PREFIX + secrets.token_urlsafe(32)
        row = {"name": name, "role": role, "boards": boards, "expires_at": expires_at}
        row |= {"created_by": current_actor().name, "created_at": self._database.now()}
        with self._database.transaction():
            if not self._database.insert_new(tokens, digest=digest_of(secret), **row):
                raise ConfigError(
                    f"There is a token called {name!r} already. Choose another name, or first"
                    f" run `sprintwright token revoke {name}`."
                )
            detail = f"{name}: {role} of {', '.join(boards) or 'every board'}"
            until = f", until {expires_at.isoformat(timespec='minutes')}" if expires_at else ""
            Audit(self._database).record("create-token", detail=detail + until)
        return secret

    def revoke(self, name: str) -> None:
        with self._database.transaction() as connection:
            if not connection.execute(tokens.delete().filter_by(name=name)).rowcount:
                raise ConfigError(f"There is no token {name!r}. `sprintwright token list` has all.")
            Audit(self._database).record("revoke-token", detail=name)

    def listed(self, **where: str) -> list[Token]:
        query = tokens.select().filter_by(**where).order_by(tokens.c.name)
        return self._database.records(Token, query)

    def valid(self, digest: str) -> Token | None:
        """Find the token with this digest, unless it has expired or been revoked."""
        for token in self.listed(digest=digest):
            if token.expires_at is None or self._database.now() < token.expires_at:
                return token
        return None


class Sessions(Repository):
    """Sessions are in the database, so that signing out holds at once in every process."""

    def begin(self, secret: str, content: dict[str, Any], length: timedelta) -> bool:
        """Store a session, and say whether its secret was new. Expired ones are deleted."""
        now = self._database.now()
        row = {"digest": digest_of(secret), "content": content, "expires_at": now + length}
        with self._database.transaction() as connection:
            connection.execute(sessions.delete().where(sessions.c.expires_at <= now))
            return self._database.insert_new(sessions, **row)

    def content(self, secret: str) -> dict[str, Any] | None:
        """Give what the session was begun with, or None if it is unknown or over."""
        query = sessions.select().filter_by(digest=digest_of(secret))
        rows = self._database.rows(query)
        return dict(rows[0].content) if rows and self._database.now() < rows[0].expires_at else None

    def end(self, secret: str) -> None:
        self._database.write(sessions.delete().filter_by(digest=digest_of(secret)))
