"""A reader of as much JQL as the connector writes."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import inf

from sprintwright.sandbox.board import SandboxItem
from sprintwright.sandbox.jira.site import RANK_FIELD_NUMBER, STATUSES, Site, project_of, refuse
from sprintwright.sandbox.queries import QueryParser, Test

_TOKEN = re.compile(
    r"""\s*("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|!=|[<>]=|[=~(),]|cf\[\d+\]|[\w.-]+)"""
)
_CATEGORY_NAMES = {"new": "To Do", "indeterminate": "In Progress", "done": "Done"}
_RESERVED = ("", "(", ")", ",", "=", "!=", ">=", "~", "and", "or", "in", "order")


@dataclass(frozen=True, kw_only=True)
class Query:
    matches: Test | None
    """The test is None if the query has no condition."""
    order: list[tuple[Callable[[SandboxItem], float], bool]]
    """Each pair is a sort key, and whether it descends."""
    keys: tuple[str, ...]
    """The query names these issue keys."""

    def run(self, items: Iterable[SandboxItem]) -> list[SandboxItem]:
        found = list(filter(self.matches, items))
        for key, descending in reversed(self.order):
            found.sort(key=key, reverse=descending)
        return found


class JqlParser(QueryParser):
    sort_keys: Mapping[str, Callable[[SandboxItem], float]] = {
        "rank": lambda item: item.rank,
        f"cf[{RANK_FIELD_NUMBER}]": lambda item: item.rank,
        "key": lambda item: item.id,
        "updated": lambda item: item.finished_at.timestamp() if item.finished_at else inf,
    }

    def __init__(self, jql: str, site: Site) -> None:
        super().__init__(jql, _TOKEN)
        self._keys: list[str] = []
        # For each field, the values by which a query may name an item.
        self._readers: dict[str, Callable[[SandboxItem], Iterable[object]]] = {
            "parent": lambda item: [site.key_of(item.parent)] if item.parent else [],
            "project": lambda item: [project_of(item)],
            "key": lambda item: [site.key_of(item)],
            "status": lambda item: site.status_of(item)[:2],
            "statuscategory": lambda item: [_CATEGORY_NAMES[STATUSES[item.status][2]]],
            "fixversion": lambda item: [release.name for release in item.releases],
            "labels": lambda item: item.labels,
            "sprint": lambda item: [v for s in site.sprints_of(item) for v in (s.id, s.name)],
        }

    def query(self) -> Query:
        matches = None if self._next() in ("", "order") else self._any_of()
        order = []
        if self._accept("order"):
            self._expect("by")
            order = self._separated(self._sort_key, ",")
        self._expect("")
        return Query(matches=matches, order=order, keys=tuple(self._keys))

    def _sort_key(self) -> tuple[Callable[[SandboxItem], float], bool]:
        if (field := self._value()) not in self.sort_keys:
            raise self._error(f"Not able to sort using field '{field}'.")
        return self.sort_keys[field], not self._accept("asc") and self._accept("desc")

    def _comparison(self) -> Test:
        return self._test_of(self._value())

    def _test_of(self, field: str) -> Test:
        if field == "updated" and self._accept(">="):
            return self._updated_since(self._value())
        if field == "fixversion" and self._accept("in"):
            self._expect("unreleasedversions", "(", ")")
            return lambda item: any(not release.released for release in item.releases)
        if field not in self._readers:
            raise refuse(400, f"Field '{field}' does not exist or you cannot view it.")
        read = self._readers[field]
        if self._accept("is"):
            filled = self._accept("not")
            self._expect("empty")
            return lambda item: bool(read(item)) == filled
        negated = self._next() in ("!=", "not")
        if self._accept("=") or self._accept("!="):
            wanted = {self._value()}
        else:
            self._accept("not")
            self._expect("in")
            wanted = self._values()
        if field == "key":
            self._keys += wanted

        def matches(item: SandboxItem) -> bool:
            held = [str(value).lower() for value in read(item)]
            # As in Jira, an empty field is neither equal nor unequal to anything.
            return bool(held) and wanted.isdisjoint(held) == negated

        return matches

    def _updated_since(self, period: str) -> Test:
        if not re.fullmatch(r"-\d{1,4}d", period):
            raise self._error(f"The date '{period}' is invalid.")
        since = datetime.now(UTC) + timedelta(days=int(period[:-1]))
        return lambda item: item.finished_at is None or item.finished_at >= since

    def _value(self) -> str:
        if self._next() in _RESERVED:
            raise self._error(f"Expecting a field or a value but got '{self._next()}'.")
        token = self._take()
        return (self._unquoted(token) if token[0] in "\"'" else token).lower()

    def _unquoted(self, token: str) -> str:
        return token[1:-1]

    def _error(self, message: str) -> Exception:
        return refuse(400, f"Error in the JQL Query: {message}")
