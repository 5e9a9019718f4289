"""Which role a person or a token has on each board, programme and run."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import get_args

from fastapi import HTTPException

from config.access import EVERYONE, GROUP, SUBJECT, Role
from config.settings import Settings
from connector.stored import Stored
from worker.boards import addresses_of, addresses_read_by
from worker.store import Run, Store
from worker.store.audit import Actor
from worker.store.credentials import Token
from worker.store.runs import unknown_run

NO_SUCH_BOARD = "The settings have no such board. Check the name in the address."
_RANKS: dict[Role | None, int] = {role: rank for rank, role in enumerate((None, *get_args(Role)))}


class Person(Stored):
    """What the provider said at sign-in. Sessions store it, so a new field needs a default."""

    issuer: str
    subject: str
    name: str
    email: str | None = None
    """In lower case, and only if it is verified."""
    groups: tuple[str, ...] = ()

    def is_among(self, entries: Iterable[str]) -> bool:
        own = {EVERYONE, SUBJECT + self.subject, *(GROUP + group for group in self.groups)}
        # An email that looks like a group must not pass for one.
        return any(
            entry in own if entry.startswith((EVERYONE, GROUP, SUBJECT)) else entry == self.email
            for entry in entries
        )


@dataclass(frozen=True)
class Caller:
    """Whoever made a request. Roles follow today's settings, not those at the time of sign-in."""

    settings: Settings
    store: Store
    holder: Person | Token | None
    """None stands for the service's own token."""
    csrf: str = ""
    """What a browser's writes must carry. A bearer of a token needs none."""

    @property
    def actor(self) -> Actor:
        if isinstance(self.holder, Person):
            identity = f"{self.holder.issuer} {self.holder.subject}"
            return Actor(kind="person", name=self.holder.name, identity=identity)
        name = f"token {self.holder.name}" if self.holder else "the service's token"
        return Actor(kind="token", name=name)

    @property
    def is_admin(self) -> bool:
        if isinstance(self.holder, Person):
            sign_in = self.settings.sign_in
            return sign_in is not None and self.holder.is_among(sign_in.admins)
        return self.holder is None or (self.holder.role == "admin" and not self.holder.boards)

    @property
    def boards(self) -> list[str]:
        """These are the programmes and boards that exist for this caller."""
        return [name for name in self.settings.plannable if self.role_on(name)]

    def role_on(self, name: str | None) -> Role | None:
        """Only an admin has a role on a file's runs, or on a board that has left the settings."""
        if self.is_admin:
            return "admin"
        programme = self.settings.programmes.get(name or "")
        if name is None or not (programme or name in self.settings.boards):
            return None
        members = map(self.role_on, programme.boards if programme else ())
        on_every_member = min(members, key=_RANKS.__getitem__, default=None)
        return max(self._granted(name), on_every_member, key=_RANKS.__getitem__)

    def _granted(self, name: str) -> Role | None:
        holder, sign_in, own = self.holder, self.settings.sign_in, self.settings.named(name)
        if isinstance(holder, Token):
            return holder.role if name in holder.boards or not holder.boards else None
        if holder is None or sign_in is None:
            return None
        if holder.is_among(own.planners):
            return "planner"
        # A programme shows its boards' stories, so the list for all boards does not open it.
        by_default = sign_in.viewers if name in self.settings.boards else ()
        viewers = by_default if own.viewers is None else own.viewers
        return "viewer" if holder.is_among(viewers) else None

    def role_on_run(self, run: Run) -> Role | None:
        """Only an admin has a role if the run read a board that its name no longer stands for."""
        role = self.role_on(run.board)
        if role in (None, "admin") or not run.settings:
            return role
        is_same = addresses_read_by(run) <= addresses_of(self.settings.teams(run.name))
        return role if is_same else None

    def may(self, role: Role, subject: Run | str | None) -> bool:
        """Say whether the caller has at least this role on a run, a board or a programme."""
        held = self.role_on_run(subject) if isinstance(subject, Run) else self.role_on(subject)
        return _RANKS[held] >= _RANKS[role]

    def require(self, role: Role, subject: Run | str | None) -> None:
        """Refuse with 404 what the caller may not see, and with 403 what takes a larger role."""
        if subject is not None and not self.may("viewer", subject):
            if isinstance(subject, Run):
                raise unknown_run(subject.id)
            raise HTTPException(404, NO_SUCH_BOARD)
        if not self.may(role, subject):
            raise HTTPException(
                403, f"That takes the role of {role}, which {self.actor.name} lacks. Ask an admin."
            )

    def id_of(self, given: str) -> str:
        """Give the id of the baseline of this name, if the caller may see it, or else the text."""
        named = self.store.runs.named(given)
        return named.id if named and self.may("viewer", named) else given

    def run(self, given: str) -> Run:
        """Find the run of this id or name. One that the caller may not see counts as unknown."""
        run = self.store.runs.get(self.id_of(given))
        self.require("viewer", run)
        return run

    def recent_runs(self, board: str | None, limit: int, before: datetime | None) -> list[Run]:
        """List the newest runs that the caller may see, of one board or of all."""
        boards = board if board is not None or self.is_admin else self.boards
        seen: list[Run] = []
        while len(seen) < limit and (
            page := self.store.runs.recent(boards, limit=limit, before=before)
        ):
            seen += [run for run in page if self.role_on_run(run)]
            before = page[-1].created_at
        return seen[:limit]

    def latest_runs(self) -> dict[str | None, Run]:
        latest = self.store.runs.latest_of_each_board()
        return {board: run for board, run in latest.items() if self.role_on_run(run)}
