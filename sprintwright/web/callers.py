"""Who is behind a request. Programs send a token, and browsers the cookie of a session."""

import asyncio
import hmac
import logging
import secrets
import time
from dataclasses import replace
from datetime import timedelta
from typing import Any

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from sprintwright.web.roles import Caller, Person
from worker.service.assembly import Service
from worker.store.audit import acting_as
from worker.store.credentials import TOKEN_PREFIX, Token, digest_of

log = logging.getLogger(__name__)

COOKIE = "sprintwright_session"
SESSION_LENGTH = timedelta(hours=12)
_FREE_FAILURES = 5
_SECONDS_A_FAILURE = 1
_LONGEST_WAIT_SECONDS = 10


def same_secret(given: str, expected: str) -> bool:
    """Compare in constant time, whatever characters were sent."""
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def derived(secret: str, purpose: str) -> str:
    """Make a value that takes the secret to make, and that does not give the secret away."""
    return hmac.digest(secret.encode(errors="replace"), purpose.encode(), "sha256").hex()


def check_csrf(given: str, caller: Caller) -> None:
    if not same_secret(given, caller.csrf):
        raise HTTPException(403, "The request did not come from this service's page. Reload it.")


def address_of_client(request: Request) -> str:
    return request.client.host if request.client else "an unknown address"


class Throttle:
    """After a few failures, an address gets one answer a second, however many it asks for at once.

    It slows rather than locks out, since behind a proxy many people may share an address.
    """

    def __init__(self) -> None:
        self._clear_at: dict[str, float] = {}

    async def wait(self, address: str, *, failed: bool) -> None:
        """Hold an answer back. A right guess waits as long as a wrong one, or haste would tell."""
        now = time.monotonic()
        owed = max(0, self._clear_at.get(address, now) - now)
        wait = owed - _FREE_FAILURES * _SECONDS_A_FAILURE
        if wait > _LONGEST_WAIT_SECONDS:
            advice = "Too many wrong tokens have come from this address. Wait, and try again."
            raise HTTPException(429, advice, {"Retry-After": str(_LONGEST_WAIT_SECONDS)})
        if failed:
            log.warning("Refused a sign-in from %s: the token is wrong or has ended.", address)
            self._clear_at = {key: at for key, at in self._clear_at.items() if at > now}
            self._clear_at[address] = now + owed + _SECONDS_A_FAILURE
        if wait > 0:
            await asyncio.sleep(wait)


class Callers:
    def __init__(self, service: Service, token: str | None) -> None:
        """`token` is the service's own, if it has one."""
        self._service, self._store, self._token = service, service.store, token
        self._throttle = Throttle()

    async def of(self, request: Request) -> Caller | None:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and (caller := await self.with_token(request, given)):
            return caller
        cookie = request.cookies.get(COOKIE)
        return await run_in_threadpool(self.in_session, cookie) if cookie else None

    async def with_token(self, request: Request, given: str) -> Caller | None:
        """A named token cannot be guessed, so a valid one never waits for others' failures."""
        if (given := given.strip()).startswith(TOKEN_PREFIX) and (
            named := await run_in_threadpool(self._store.tokens.valid, digest_of(given))
        ):
            return self.holding(named)
        is_right = bool(self._token) and same_secret(given, self._token or "")
        await self._throttle.wait(address_of_client(request), failed=not is_right)
        return self.holding(None) if is_right else None

    def holding(self, holder: Person | Token | None) -> Caller:
        return Caller(self._service.settings, self._store, holder)

    def in_session(self, cookie: str) -> Caller | None:
        """A session ends with whatever began it: the token, or the provider in the settings."""
        content, caller = self._store.sessions.content(cookie) or {}, None
        sign_in = self._service.settings.sign_in
        if "person" in content:
            person = Person(**content["person"])
            if sign_in and sign_in.is_issuer(person.issuer):
                caller = self.holding(person)
        elif "token" in content:
            if named := self._store.tokens.valid(content["token"]):
                caller = self.holding(named)
        elif self._token and content.get("proof") == derived(cookie, f"token {self._token}"):
            caller = self.holding(None)
        return caller and replace(caller, csrf=derived(cookie, "csrf"))

    def begin_session(self, caller: Caller, address: str) -> str:
        """Sign a browser in, and return its cookie."""
        cookie = secrets.token_urlsafe(32)
        content: dict[str, Any]
        if isinstance(caller.holder, Person):
            content = {"person": caller.holder.model_dump()}
        elif caller.holder:
            content = {"token": caller.holder.digest}
        else:
            # Keyed by the cookie, so that a copy of the database is no help in guessing the token.
            content = {"proof": derived(cookie, f"token {self._token}")}
        with self._store.transaction(), acting_as(caller.actor):
            self._store.sessions.begin(cookie, content, SESSION_LENGTH)
            self._store.audit.record("sign-in", detail=f"from {address}")
        return cookie

    def end_session(self, caller: Caller, cookie: str) -> None:
        with self._store.transaction(), acting_as(caller.actor):
            self._store.sessions.end(cookie)
            self._store.audit.record("sign-out")
