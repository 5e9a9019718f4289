"""The small protocol that a tracker implements, its part in `init`, and the way to open one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib import import_module
from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple, Protocol, cast
from urllib.parse import SplitResult

from config.settings import BoardSettings
from connector.snapshot import BoardSprint, Snapshot
from connector.trackers.events import Prompt
from connector.trackers.finished import Ledger
from planner.model.backlog import Backlog
from planner.model.result import Plan
from planner.wording import listed

Side = Literal["above", "below"]


@dataclass(frozen=True, kw_only=True)
class Author:
    """The tracker's own history names an author for each move or ranking of a story."""

    id: str
    name: str
    is_ours: bool = False
    """This is the account that the board's token belongs to."""
    is_app: bool = False
    """The tracker says that no person can sign in as this account."""


@dataclass(frozen=True)
class LogEntry:
    """An entry is one change of a story's sprint or rank. Only a move has a source and target."""

    at: datetime
    author: Author
    source: str | None = None
    target: str | None = None


@dataclass(frozen=True, kw_only=True)
class ChangeLog:
    """A log holds one story's edits, the earliest first. What it was created with is no edit."""

    created: datetime | None = None
    moves: tuple[LogEntry, ...] = ()
    rankings: tuple[LogEntry, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Placement:
    """A placement says where an item or child task is at this moment."""

    key: str
    sprint: str | None
    done: bool = False
    revision: int | None = None
    """The revision is sent back with a move, where the tracker can refuse a stale write."""
    doubt: str = ""
    """This says why the item may be under way, whatever `sprint` shows. It is then never moved."""


@dataclass(frozen=True)
class Finding:
    """A finding is one line of `doctor`."""

    check: str
    level: Literal["ok", "warning", "failed"]
    detail: str
    remedy: str = ""
    in_settings: bool = False
    """The fault is in the settings, and not the tracker's."""

    @classmethod
    def of_error(cls, check: str, error: Exception, *, in_settings: bool) -> Finding:
        """Every error gives its cause first, and then its remedy."""
        cause, stop, remedy = str(error).partition(". ")
        return cls(check, "failed", cause + stop.strip(), remedy, in_settings)


@dataclass(frozen=True)
class ImportFiles:
    parts: list[bytes]
    """There is more than one part where the importer limits the rows of a file."""
    warnings: list[str]


def warnings_of(snapshot: Snapshot) -> list[Finding]:
    """Make a finding of each caution that a reading gave."""
    return [
        Finding(
            caution.check,
            "warning",
            caution.cause + (f" ({listed(caution.stories)})" if caution.stories else ""),
            caution.remedy,
        )
        for caution in snapshot.cautions
    ]


class Tracker(Protocol):
    """A tracker is one board. Each method retries by our policy, then raises a `TrackerError`."""

    batch_size: int
    """`move` sends at most so many placements in one request."""
    ledger: Ledger | None
    """`pull` tops up this history and hands it on. Without one, it reads only the team's pace."""

    def pull(self) -> Snapshot:
        """Read the board, in a number of requests proportional to pages."""

    def recall(self, then: Snapshot, created: Sequence[BoardSprint]) -> None:
        """From now on, call sprints by the ids that they had then, whatever has been renamed."""

    def sprints(self) -> tuple[BoardSprint, ...]:
        """Read the active and future sprints alone, which is cheap."""

    def locate(self, keys: Sequence[str]) -> dict[str, Placement]:
        """Say where the items are now, with our own writes. Deleted or hidden ones are left out."""

    def running(self, keys: Sequence[str]) -> set[str]:
        """Find the items that a running sprint holds, by another route than `locate` takes."""

    def change_logs(self, keys: Sequence[str]) -> dict[str, ChangeLog]:
        """Read who moved and ranked the items, and when. It may take a request for each."""

    def has_personal_token(self) -> bool:
        """Say whether the token's account has created or been given work, as a person's has."""

    def move(self, placements: Sequence[Placement], sprint: str | None) -> dict[str, str]:
        """Move the items to a sprint or the backlog, and return the reason for each refused."""

    def ranked(self, keys: Sequence[str]) -> dict[str, bool]:
        """Say, in rank order, whether each item that exists still waits to be started."""

    def rank(self, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
        """Put the items in this order beside `anchor`, and return the reason for each refused."""

    def create_sprint(self, name: str, start: datetime | None, end: datetime | None) -> BoardSprint:
        """Create a future sprint, or return the future one that already has this name."""

    def diagnose(self) -> list[Finding]:
        """Check access, write permission, estimates, link types and sprints, changing nothing."""

    def close(self) -> None:
        """Release connections."""


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """This declares a kind of tracker. Its client library is slow to import, so is `deferred`."""

    name: str
    connect: Callable[[Any], Tracker]
    authenticate: Callable[[Mapping[str, str], bytes, str], None]
    """This takes a webhook's headers and body and the secret, and may raise `NotAuthenticError`."""
    read_prompt: Callable[[Any, bytes], Prompt | None]
    token_variable: str
    flags: Mapping[str, Flag]
    """These are the tracker's own options of `init`."""
    read_address: Callable[[SplitResult], Address | None]
    survey: Callable[[Mapping[str, Any], Address, Dialogue], Survey]
    import_files: Callable[[Backlog, Plan, Snapshot | None, str | None], ImportFiles]
    """This writes a plan for the tracker's importer. The last argument is `export --process`."""
    ask_to_sign_in: Callable[[Address, Dialogue], dict[str, Any]] = lambda address, dialogue: {}
    """This asks for the keys that signing in takes beside the token, if no flag gave any."""


def declared(tracker: str) -> Declaration:
    module = import_module(f"connector.{tracker.replace('-', '_')}.declaration")
    return cast(Declaration, module.DECLARATION)


def deferred(name: str) -> Callable[..., Any]:
    """Stand in for the function at "module:name", which is imported only when it is called."""
    return lambda *arguments: resolve_name(name)(*arguments)


def open_tracker(settings: BoardSettings) -> Tracker:
    return declared(settings.tracker).connect(settings)


def read_prompt(settings: BoardSettings, body: bytes) -> Prompt | None:
    """Return the prompt in an authenticated body, or None if it cannot change the plan."""
    return declared(settings.tracker).read_prompt(settings, body)


def read_joint_prompt(boards: Iterable[BoardSettings], body: bytes) -> Prompt | None:
    """Read a body for the board to which it matters most, whichever board's hook it came by."""
    prompts = filter(None, (read_prompt(board, body) for board in boards))
    return min(prompts, key=lambda each: (each.foreign, bool(each.only_for)), default=None)


class Flag(NamedTuple):
    help: str
    kind: type[int | str] | tuple[str, ...] = str


@dataclass(frozen=True, kw_only=True)
class Address:
    """This much can be told from an address that was copied out of a browser."""

    url: str
    """This is the address of the site, organisation or collection."""
    tracker: str | None = None
    board: int | None = None
    project: str | None = None
    team: str | None = None


class Dialogue(NamedTuple):
    """This reaches the person at the terminal. Each question names the flag that answers it."""

    note: Callable[[str], None]
    ask: Callable[..., Any]
    choose: Callable[[str, str, Mapping[str, Any]], Any]
    safe: Callable[[str], str]
    """This makes the tracker's text fit to print."""
    settings: Callable[[Mapping[str, Any]], Any]


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A survey holds what was found out about the chosen board."""

    title: str
    keys: dict[str, Any]
    """These settings name the board."""
    suggestions: list[tuple[str, Any, str]]
    """Each suggestion is a key, its value and a comment."""
    link_notes: list[str]
