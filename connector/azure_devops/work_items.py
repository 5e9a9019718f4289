"""Finding and reading work items, a page at a time."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import MAXYEAR, MINYEAR, UTC, date, datetime, tzinfo
from typing import Any

from connector.amounts import finite_number
from connector.azure_devops import sdk, wiql
from connector.azure_devops.connection import AzureRefusalError, Connection, understanding
from connector.errors import TrackerError
from connector.trackers.protocol import Placement
from planner.grouping import batches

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
"""Every work item has these fields."""
BUG = "Bug"

PARENT = "System.LinkTypes.Hierarchy-Reverse"
CHILD = "System.LinkTypes.Hierarchy-Forward"
_LINK_PREFIX = "system.linktypes."
REMOTE_PREFIX = _LINK_PREFIX + "remote."
REFERENCE_NAME = re.compile(r"[\w\-]+(\.[\w\-]+)+")
WORK_ITEM_URL = re.compile(r"/_apis/wit/workItems/(\d+)$", re.IGNORECASE)

# Past this, the service answers every update with a 500, which would look like an outage.
MOST_REVISIONS = 10_000
WORN_OUT = f"It has {MOST_REVISIONS:,} revisions, after which it can be moved only by hand."
CHANGED_MEANWHILE = "Someone changed it just before the move, so it was left as it is."
_STALE_TYPES = ("TestPatchOperationFailedException", "WorkItemRevisionMismatchException")


@dataclass(frozen=True)
class WorkItem:
    id: int
    revision: int
    project: str
    kind: str
    state: str
    iteration: str
    _: KW_ONLY
    fields: Mapping[str, Any]
    """The keys are reference names in lower case, as any case matches. Unset ones are absent."""
    relations: tuple[tuple[str, str], ...] = ()
    """Each is a link's type in lower case, and the address of its other end."""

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
        """Read when something happened. Imports can leave year 1 or 9999 to say it did not."""
        moment = self.moment(field)
        return moment if moment and MINYEAR < moment.year < MAXYEAR else None

    def day(self, field: str, zone: tzinfo | None) -> date | None:
        moment = self.event(field)
        return moment.astimezone(zone).date() if moment else None

    @property
    def priority(self) -> int | None:
        """Some custom processes add a priority 0 above the usual four."""
        level = self.number(PRIORITY)
        return None if level is None else max(int(level), 0)

    @property
    def parent(self) -> int | None:
        return next(iter(self.linked([PARENT])), None)

    @property
    def has_links_sideways(self) -> bool:
        """Say whether the item is linked to any that is neither its parent nor its child."""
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
        """List the ids at the other end of these links, leaving out other organisations'."""
        wanted = {name.lower() for name in link_types}
        matches = (
            WORK_ITEM_URL.search(url)
            for kind, url in self.relations
            if kind in wanted and not kind.startswith(REMOTE_PREFIX)
        )
        return list(dict.fromkeys(int(match[1]) for match in matches if match))


@dataclass(frozen=True)
class Matches:
    ids: list[int]
    as_of: datetime | None
    """This is the moment that the query saw. Reading as of then gives one consistent picture."""


def query(connection: Connection, project: str, text: str, most: int) -> Any:
    context = sdk.work.TeamContext(project=project)
    return connection.tracking.query_by_wiql(sdk.tracking.Wiql(query=text), context, top=most)


@understanding("a query")
def search(
    connection: Connection, project: str, conditions: Iterable[str], as_of: datetime | None = None
) -> Matches:
    """Find the work items of a project that meet any of the conditions, by one query each."""
    ids: set[int] = set()
    seen_at = None
    for condition in conditions:
        last = 0
        while True:
            reply = query(connection, project, wiql.page(condition, last, as_of), QUERY_PAGE)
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
    """Read every match or fail, since one that went missing from a total would not be noticed."""
    found = read(connection, matches.ids, as_of=matches.as_of)
    return {number: found[number] for number in matches.ids}


@understanding("work items")
def read(
    connection: Connection,
    ids: Iterable[int],
    fields: Sequence[str] | None = None,
    as_of: datetime | None = None,
) -> dict[int, WorkItem]:
    """Read some fields of each, or else all fields and the links: the service refuses a mix.

    Deleted and hidden work items are left out.
    """
    found: dict[int, WorkItem] = {}
    for wanted in batches(sorted(set(ids)), BATCH):
        request = sdk.tracking.WorkItemBatchGetRequest(
            ids=wanted,
            fields=list(dict.fromkeys(fields)) if fields else None,
            expand=None if fields else "relations",
            as_of=as_of,
            error_policy="omit",
        )
        # No project is named, because links cross projects.
        batch = connection.tracking.get_work_items_batch(request)
        items = [_work_item(raw) for raw in batch if raw is not None]
        if not {item.id for item in items} <= set(request.ids):
            raise ValueError("work items that were not asked for")
        found.update((item.id, item) for item in items)
    return found


def set_field(
    connection: Connection, item: WorkItem | Placement, field: str, value: object, **options: bool
) -> None:
    """Set a field, which is refused unless the work item still has the revision that was read."""
    patch = [
        sdk.tracking.JsonPatchOperation(op="test", path="/rev", value=item.revision),
        sdk.tracking.JsonPatchOperation(op="add", path=f"/fields/{field}", value=value),
    ]
    connection.tracking.update_work_item(patch, int(item.key), **options)


def try_to_set(
    connection: Connection, item: WorkItem | Placement, field: str, value: object
) -> str | None:
    """Set a field, or say why not. `CHANGED_MEANWHILE` may be our own write, its reply lost."""
    try:
        set_field(connection, item, field, value)
    except AzureRefusalError as error:
        is_stale = error.status in (409, 412) or error.type_key in _STALE_TYPES
        return CHANGED_MEANWHILE if is_stale else str(error)
    return None


def _work_item(raw: Any) -> WorkItem:
    # Descriptions are most of a reply's bulk, and nothing here reads long text.
    sent = (raw.fields or {}).items()
    fields = {name.lower(): value for name, value in sent if name != "System.Description"}
    relations = tuple((link.rel.lower(), link.url or "") for link in raw.relations or ())
    # Without these, nothing says that it is not under way.
    basics = [fields[name.lower()] for name in BASIC_FIELDS]
    texts = [*basics, fields.get(TAGS.lower()) or "no tags"]
    if not all(text and isinstance(text, str) for text in texts):
        raise ValueError("a field that is always text is not")
    if not all(_is_sound(kind, url) for kind, url in relations):
        raise ValueError("a link has no type, or leads to no work item")
    return WorkItem(raw.id, int(raw.rev), *basics, fields=fields, relations=relations)


def _is_sound(kind: str, url: str) -> bool:
    if WORK_ITEM_URL.search(url):
        return kind == "hyperlink" or bool(REFERENCE_NAME.fullmatch(kind))
    return kind.startswith(REMOTE_PREFIX) or not kind.startswith(_LINK_PREFIX)
