"""Setting a work item's iteration, unless someone has changed the item since we read it."""

from collections.abc import Sequence

from connector.azure_devops import sdk, wiql, work_items
from connector.azure_devops.connection import Connection, RefusedError
from connector.azure_devops.renaming import EarlierPaths
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import BASIC_FIELDS, ITERATION, WorkItem
from connector.trackers.protocol import Placement

# Past this, the service answers every update with a 500, which would look like an outage.
MOST_REVISIONS = 10_000
LARGEST_ID = 2**31 - 1
STALE_STATUSES = (409, 412)
STALE_TYPES = ("TestPatchOperationFailedException", "WorkItemRevisionMismatchException")
WORN_OUT = f"It has {MOST_REVISIONS:,} revisions, after which it can be moved only by hand."
CHANGED_MEANWHILE = "Someone changed it just before the move, so it was left as it is."
GONE = "It was deleted, or the token may not see it."


class Mover:
    def __init__(self, connection: Connection, team: TeamSetup, paths: EarlierPaths) -> None:
        self._connection, self._team, self._paths = connection, team, paths

    def locate(self, keys: Sequence[str]) -> dict[str, Placement]:
        items = work_items.read(self._connection, _ids(keys), BASIC_FIELDS).values()
        return {item.key: self._placement(item) for item in items}

    def running(self, keys: Sequence[str]) -> set[str]:
        """By a query, which the service answers from the tree and not from the path's text."""
        active = (it for it in self._team.selection.sprints if it.state == "active")
        places = wiql.any_of_in_parts(wiql.compare(ITERATION, "UNDER", it.id) for it in active)
        wanted = wiql.any_of_in_parts(map(wiql.has_id, _ids(keys)))
        queries = (wiql.all_of(place, part) for place in places for part in wanted)
        found = work_items.search(self._connection, self._team.project, queries).ids
        return set(map(str, found)).intersection(keys)

    def move(self, placement: Placement, sprint: str | None) -> str | None:
        """Returns the reason if the move is refused."""
        key, team = placement.key, self._team
        seen = placement if placement.revision else self.locate([key]).get(key)
        if seen is None or seen.revision is None:
            return GONE
        if _is_in(seen, sprint):
            return None
        if seen.revision >= MOST_REVISIONS:
            return WORN_OUT
        path = self._paths.destination(key, sprint, team) if sprint else team.backlog_path
        if running := team.unlisted_running(path):
            return f"{running.name} has started."
        try:
            set_field(self._connection, seen, ITERATION, path)
        except RefusedError as error:
            if not is_stale(error):
                return str(error)
            # If the reply to an earlier attempt was lost, the change that we ran into is our own.
            now = self.locate([key]).get(key)
            if now is None:
                return GONE
            if not _is_in(now, sprint):
                return CHANGED_MEANWHILE
        return None

    def _placement(self, item: WorkItem) -> Placement:
        team = self._team
        return Placement(
            key=item.key,
            sprint=self._paths.sprint_of(item, team),
            done=team.process.progress(item) != "open",
            revision=item.revision,
            doubt=team.doubt(item),
        )


def set_field(
    connection: Connection, item: WorkItem | Placement, field: str, value: object, **options: bool
) -> None:
    """Refused unless the work item still has the revision that was read."""
    patch = [
        sdk.JsonPatchOperation(op="test", path="/rev", value=item.revision),
        sdk.JsonPatchOperation(op="add", path=f"/fields/{field}", value=value),
    ]
    connection.call(connection.tracking.update_work_item, patch, int(item.key), **options)


def is_stale(error: RefusedError) -> bool:
    return error.status in STALE_STATUSES or error.type_key in STALE_TYPES


def _ids(keys: Sequence[str]) -> list[int]:
    return [int(key) for key in keys if key.isdecimal() and 0 < int(key) <= LARGEST_ID]


def _is_in(placement: Placement, sprint: str | None) -> bool:
    return (placement.sprint or "").lower() == (sprint or "").lower()
