"""Finding and reading work items, a page at a time."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, UTC, date, datetime, tzinfo
from typing import Any

from connector.amounts import finite_number
from connector.azure_devops import sdk, wiql
from connector.azure_devops.connection import Connection, understanding
from connector.errors import TrackerError

QUERY_PAGE = 10_000
BATCH = 200

PROJECT = "System.TeamProject"
TYPE = "System.WorkItemType"
STATE = "System.State"
TITLE = "System.Title"
ITERATION = "System.IterationPath"
TAGS = "System.Tags"
PRIORITY = "Microsoft.VSTS.Common.Priority"
CHANGED = "System.ChangedDate"
CREATED = "System.CreatedDate"
CLOSED = "Microsoft.VSTS.Common.ClosedDate"
BASIC_FIELDS = (PROJECT, TYPE, STATE, ITERATION)
"""Every work item has these."""
BUG = "Bug"

PARENT = "System.LinkTypes.Hierarchy-Reverse"
CHILD = "System.LinkTypes.Hierarchy-Forward"
_LINK_PREFIX = "system.linktypes."
REMOTE_PREFIX = _LINK_PREFIX + "remote."
REFERENCE_NAME = re.compile(r"[\w\-]+(\.[\w\-]+)+")
WORK_ITEM_URL = re.compile(r"/_apis/wit/workItems/(\d+)$", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class WorkItem:
    id: int
    revision: int
    fields: Mapping[str, Any]
    """By reference name in lower case, as names match in any case. Unset fields are absent."""
    relations: tuple[tuple[str, str], ...] = ()
    """The type in lower case, and the address of the other end."""

    @property
    def key(self) -> str:
        return str(self.id)

    def text(self, field: str) -> str:
        value = self.fields.get(field.lower())
        return "" if value is None else str(value)

    def number(self, field: str) -> float | None:
        """Custom processes may keep numbers in a text field or a pick list."""
        return finite_number(self.text(field))

    def moment(self, field: str) -> datetime | None:
        try:
            moment = datetime.fromisoformat(self.text(field))
        except ValueError:
            return None
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)

    def event(self, field: str) -> datetime | None:
        """When something happened. Imports can leave year 1 or 9999 to say that it did not."""
        moment = self.moment(field)
        return moment if moment and MINYEAR < moment.year < MAXYEAR else None

    def day(self, field: str, zone: tzinfo | None) -> date | None:
        moment = self.event(field)
        return moment.astimezone(zone).date() if moment else None

    @property
    def parent(self) -> int | None:
        return next(iter(self.linked([PARENT])), None)

    @property
    def is_bug(self) -> bool:
        return self.text(TYPE) == BUG

    @property
    def has_links_sideways(self) -> bool:
        """To work items that are neither its parent nor its children."""
        kinds = {kind for kind, _ in self.relations} - {PARENT.lower(), CHILD.lower()}
        return bool(self.linked(kinds))

    @property
    def tags(self) -> tuple[str, ...]:
        return tuple(tag.strip() for tag in self.text(TAGS).split(";") if tag.strip())

    @property
    def is_flagged(self) -> bool:
        """CMMI has a Blocked field, custom processes often add one, and other teams use a tag."""
        answers = (self.text(name).lower() for name in self.fields if name.endswith(".blocked"))
        return any(a in ("yes", "true") for a in answers) or "blocked" in map(str.lower, self.tags)

    def linked(self, link_types: Iterable[str]) -> list[int]:
        """Ids at the other end of these links. Those of another organisation are not ours."""
        wanted = {name.lower() for name in link_types}
        matches = (
            WORK_ITEM_URL.search(url)
            for kind, url in self.relations
            if kind in wanted and not kind.startswith(REMOTE_PREFIX)
        )
        return list(dict.fromkeys(int(match[1]) for match in matches if match))

    def has_link(self, link_type: str) -> bool:
        return any(kind == link_type.lower() for kind, _ in self.relations)


@dataclass(frozen=True)
class Matches:
    ids: list[int]
    as_of: datetime | None
    """The moment that the query saw. Reading as of then gives one consistent picture."""


@understanding("a query")
def search(
    connection: Connection, project: str, conditions: Iterable[str], as_of: datetime | None = None
) -> Matches:
    """The work items of a project that meet any of the conditions, one query each."""
    ids: set[int] = set()
    seen_at = None
    for condition in conditions:
        last = 0
        while True:
            reply = connection.call(
                connection.tracking.query_by_wiql,
                sdk.Wiql(query=wiql.page(condition, last, as_of)),
                sdk.TeamContext(project=project),
                top=QUERY_PAGE,
            )
            if reply.work_items is None:
                raise ValueError("no list of work items")
            found = [int(reference.id) for reference in reply.work_items]
            ids.update(found)
            seen_at = reply.as_of
            if len(found) < QUERY_PAGE:
                break
            if max(found) <= last:
                raise TrackerError("Azure DevOps sent the same page of a query twice.")
            last = max(found)
    return Matches(sorted(ids), seen_at)


@understanding("work items")
def read_all(connection: Connection, matches: Matches) -> dict[int, WorkItem]:
    """Where a total is taken, so that one which went missing would not be noticed."""
    found = read(connection, matches.ids, as_of=matches.as_of)
    return {number: found[number] for number in matches.ids}


@understanding("work items")
def read(
    connection: Connection,
    ids: Iterable[int],
    fields: Sequence[str] | None = None,
    as_of: datetime | None = None,
) -> dict[int, WorkItem]:
    """Some fields of each, or else all fields and the links: the service refuses to mix them.

    Deleted and hidden work items are left out.
    """
    wanted = sorted(set(ids))
    found: dict[int, WorkItem] = {}
    for start in range(0, len(wanted), BATCH):
        request = sdk.WorkItemBatchGetRequest(
            ids=wanted[start : start + BATCH],
            fields=list(dict.fromkeys(fields)) if fields else None,
            expand=None if fields else "relations",
            as_of=as_of,
            error_policy="omit",
        )
        # No project is named, because links cross projects.
        batch = connection.call(connection.tracking.get_work_items_batch, request)
        items = [_work_item(raw) for raw in batch if raw is not None]
        if not {item.id for item in items} <= set(request.ids):
            raise ValueError("work items that were not asked for")
        found.update((item.id, item) for item in items)
    return found


def _work_item(raw: Any) -> WorkItem:
    item = WorkItem(
        id=raw.id,
        revision=int(raw.rev),
        # Descriptions are most of a reply's bulk, and nothing here reads long text.
        fields={
            name.lower(): value
            for name, value in (raw.fields or {}).items()
            if name != "System.Description"
        },
        relations=tuple((link.rel.lower(), link.url or "") for link in raw.relations or ()),
    )
    # Without these, nothing says that it is not under way.
    texts = [item.fields[name.lower()] for name in BASIC_FIELDS]
    texts.append(item.fields.get(TAGS.lower()) or "no tags")
    if not all(text and isinstance(text, str) for text in texts):
        raise ValueError("a field that is always text is not")
    if not all(_is_sound(kind, url) for kind, url in item.relations):
        raise ValueError("a link has no type, or leads to no work item")
    return item


def _is_sound(kind: str, url: str) -> bool:
    if WORK_ITEM_URL.search(url):
        return kind == "hyperlink" or bool(REFERENCE_NAME.fullmatch(kind))
    return kind.startswith(REMOTE_PREFIX) or not kind.startswith(_LINK_PREFIX)
