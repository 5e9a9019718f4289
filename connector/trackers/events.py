"""What a webhook's body means for a board.

A body is only ever a prompt to read the board again. Nothing in it is planned on or fetched, so
a wrong guess here costs one needless run. For that reason, whatever is unknown counts as relevant.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from config.board import CommonBoardSettings
from config.planning import DUE

_COMMON_IN_FILTERS = {"assignee", "reporter", "duedate"}


class MalformedError(ValueError):
    """The body is not an event of this board's tracker."""


class NotAuthenticError(Exception):
    """The sender did not prove that it has the board's secret."""

    def __init__(self, advice: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(advice)
        self.headers = headers


class Body(dict[str, Any]):
    """This is an event's JSON object, or one within it. What it lacks reads as empty."""

    def text(self, key: str) -> str:
        return _as_text(self.get(key))

    def part(self, key: str) -> "Body":
        if not isinstance(part := self.get(key) or {}, dict):
            raise MalformedError(f'"{_as_text(key)}" is not an object.')
        return Body(part)

    def parts(self, key: str) -> list["Body"]:
        parts = self.get(key) or []
        if not isinstance(parts, list) or not all(isinstance(part, dict) for part in parts):
            raise MalformedError(f'"{_as_text(key)}" is not a list of objects.')
        return list(map(Body, parts))


class SprintChange(NamedTuple):
    """An event reported this move and nothing else, so it may be the echo of our own write."""

    key: str
    left: frozenset[str]
    entered: frozenset[str]


@dataclass(frozen=True, kw_only=True)
class Prompt:
    """A prompt is an event that may change the plan."""

    digest: str
    """Every delivery of one event has the same digest."""
    name: str
    move: SprintChange | None = None
    ranked: str | None = None
    """This story's rank has changed, and nothing else has. That too may be an echo."""
    sprint: str | None = None
    """The event is about this sprint, if it is about any."""
    created: str | None = None
    """The sprint has this name, if it is new."""
    foreign: bool = False
    """That sprint belongs to another board, so it matters only if this board shows it too."""
    only_for: frozenset[str] = frozenset()
    """If there are any words here, the event matters only to a board whose filter has one."""

    def passes(self, board_filter: str | None) -> bool:
        """Without a filter, the board has not been read yet."""
        words = _COMMON_IN_FILTERS if board_filter is None else words_in(board_filter)
        return not self.only_for or not self.only_for.isdisjoint(words)

    def as_move(self, key: str, left: Iterable[str], entered: Iterable[str]) -> "Prompt":
        return replace(self, move=SprintChange(key, frozenset(left), frozenset(entered)))


def read_event(body: bytes, name_key: str, id_key: str = "") -> tuple[Body, Prompt]:
    """Parse a body, and make its plain prompt. Without an id, the body itself tells it apart."""
    try:
        event = json.loads(body)
    except (ValueError, RecursionError):
        raise MalformedError("The body is not JSON.") from None
    if not isinstance(event, dict):
        raise MalformedError("The body is not a JSON object.")
    name = event.get(name_key)
    if not isinstance(name, str) or not name or _as_text(name) != name:
        raise MalformedError(f'The body has no event name in "{name_key}".')
    identity = ascii(event[id_key]).encode() if id_key and event.get(id_key) else body
    return Body(event), Prompt(digest=hashlib.sha256(identity).hexdigest(), name=name)


def named_in_settings(board: CommonBoardSettings) -> set[str]:
    """A field matters after all if the board's query, estimate, dates or limits go by it."""
    own_keys = type(board).model_fields.keys() - CommonBoardSettings.model_fields.keys()
    named = words_in(f"{board.model_dump(include=own_keys).values()} {board.value_field or ''}")
    if DUE in board.dates or board.date_fields or board.start_field:
        named.add("duedate")
    if board.limits_by("assignee"):
        named |= {"assignee", "assignedto"}
    return named


def words_in(query: str) -> set[str]:
    return set(re.findall(r"\w+", query.lower()))


def _as_text(value: object) -> str:
    """Make a value into short text without what a database refuses: NUL and lone surrogates."""
    return "".join(filter(str.isprintable, str(value)[:100]))
