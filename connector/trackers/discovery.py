"""What `init` and a tracker tell each other while a board is set up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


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
