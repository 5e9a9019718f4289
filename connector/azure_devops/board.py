"""A team's backlog in Azure DevOps Services or Server, as a `Tracker`."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from itertools import count
from typing import Any

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import wiql, work_items
from connector.azure_devops.connection import Connection, understanding
from connector.azure_devops.diagnosis import diagnose
from connector.azure_devops.reader import BacklogReader
from connector.azure_devops.renaming import EarlierPaths, renamings
from connector.azure_devops.selection import TeamIterations
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import BASIC_FIELDS, CHANGED, CHANGED_MEANWHILE, ITERATION
from connector.azure_devops.writing import Ranker, SprintMaker
from connector.snapshot import BoardSprint, Snapshot
from connector.trackers.finished import Ledger
from connector.trackers.protocol import Author, ChangeLog, Finding, LogEntry, Placement, Side

_LARGEST_ID = 2**31 - 1
_GONE = "It was deleted, or the token may not see it."
_UPDATES_A_PAGE = 200
_A_PERSONS_WORK = "([System.CreatedBy] = @me OR [System.AssignedTo] = @me)"
# How the descriptors of service principals and of the service's own identities begin.
_APP_DESCRIPTORS = ("aadsp.", "svc.", "s2s.")


class AzureDevOpsBoard:
    # The service has a batch update, but sources differ on what a failure within one does.
    batch_size = 1

    def __init__(self, settings: AzureDevOpsSettings) -> None:
        self._connection = Connection(settings)
        self._last_team: TeamSetup | None = None
        self._paths = EarlierPaths({})
        self.ledger: Ledger | None = None

    def pull(self) -> Snapshot:
        self._last_team = None
        return self._paths.restated(BacklogReader(self._team(), self.ledger).snapshot())

    def recall(self, then: Snapshot, created: Sequence[BoardSprint]) -> None:
        self._last_team = None
        self._paths = EarlierPaths(renamings(then, created, self._team()), then)

    def sprints(self) -> tuple[BoardSprint, ...]:
        sprints = self._read_selection().sprints
        return tuple(self._paths.sprint(sprint) for sprint in sprints if sprint.state != "closed")

    def locate(self, keys: Sequence[str]) -> dict[str, Placement]:
        team = self._team()
        return {
            item.key: Placement(
                key=item.key,
                sprint=self._paths.sprint_of(item, team),
                done=team.process.progress(item) != "open",
                revision=item.revision,
                doubt=team.doubt(item),
            )
            for item in work_items.read(self._connection, _ids(keys), BASIC_FIELDS).values()
        }

    def running(self, keys: Sequence[str]) -> set[str]:
        """Ask by a query, which the service answers from the tree and not from the path's text."""
        self._read_selection()
        team = self._team()
        active = (sprint.id for sprint in team.selection.sprints if sprint.state == "active")
        places = wiql.any_of_in_parts(map(wiql.in_iteration, active))
        wanted = wiql.any_of_in_parts(map(wiql.has_id, _ids(keys)))
        found = team.search(wiql.all_of(place, part) for place in places for part in wanted)
        return set(map(str, found.ids)).intersection(keys)

    @understanding("the history of work items")
    def change_logs(self, keys: Sequence[str]) -> dict[str, ChangeLog]:
        team, paths = self._team(), self._paths
        account = team.connection.location.get_connection_data().authenticated_user.id
        logs = {}
        for key in keys:
            created, moves, rankings = None, [], []
            for update in _updates(team.connection, int(key)):
                fields = update.fields or {}
                if CHANGED not in fields:
                    continue  # Only a link was changed.
                # The update's own revisedDate says when the next one replaced it.
                at = datetime.fromisoformat(fields[CHANGED].new_value).astimezone()
                if update.rev == 1:
                    created = at
                    continue
                author = _author(update.revised_by, account)
                if path := fields.get(ITERATION):
                    ends = (team.sprint_at(end or "") for end in (path.old_value, path.new_value))
                    source, target = (paths.earlier(end) if end else None for end in ends)
                    moves.append(LogEntry(at, author, source, target))
                if team.process.order_field in fields:
                    rankings.append(LogEntry(at, author))
            logs[key] = ChangeLog(created=created, moves=tuple(moves), rankings=tuple(rankings))
        return logs

    @understanding("a query")
    def has_personal_token(self) -> bool:
        project, query = self._team().project, wiql.page(_A_PERSONS_WORK, 0)
        return len(work_items.query(self._connection, project, query, 1).work_items) > 0

    def move(self, placements: Sequence[Placement], sprint: str | None) -> dict[str, str]:
        return {place.key: why for place in placements if (why := self._try_to_move(place, sprint))}

    def ranked(self, keys: Sequence[str]) -> dict[str, bool]:
        return self._ranker.ranked(keys)

    def rank(self, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
        return self._ranker.rank(keys, side, anchor)

    def create_sprint(self, name: str, start: datetime | None, end: datetime | None) -> BoardSprint:
        maker = SprintMaker(self._team(), name)
        self._last_team = None
        return self._paths.sprint(maker.create(start, end))

    def diagnose(self) -> list[Finding]:
        return diagnose(self._connection)

    def close(self) -> None:
        self._connection.close()

    def _try_to_move(self, placement: Placement, sprint: str | None) -> str | None:
        """Set an item's iteration unless someone has changed the item since, or say why not."""
        key, team = placement.key, self._team()
        seen = placement if placement.revision else self.locate([key]).get(key)
        if seen is None or seen.revision is None:
            return _GONE
        if _is_in(seen, sprint):
            return None
        if seen.revision >= work_items.MOST_REVISIONS:
            return work_items.WORN_OUT
        path = self._paths.destination(key, sprint, team) if sprint else team.backlog_path
        if running := team.unlisted_running(path):
            return f"{running.name} has started."
        refusal = work_items.try_to_set(self._connection, seen, ITERATION, path)
        if refusal != CHANGED_MEANWHILE:
            return refusal
        if (now := self.locate([key]).get(key)) is None:
            return _GONE
        return None if _is_in(now, sprint) else refusal

    @cached_property
    def _ranker(self) -> Ranker:
        return Ranker(self._team())

    def _read_selection(self) -> TeamIterations:
        selection = TeamIterations(self._connection)
        if self._last_team:
            self._last_team.selection = selection
        return selection

    def _team(self) -> TeamSetup:
        """The set-up is read afresh for each pull, and kept for the many moves that follow it."""
        if self._last_team is None:
            self._last_team = TeamSetup(self._connection)
        return self._last_team


def _ids(keys: Sequence[str]) -> list[int]:
    return [int(key) for key in keys if key.isdecimal() and 0 < int(key) <= _LARGEST_ID]


def _is_in(placement: Placement, sprint: str | None) -> bool:
    return (placement.sprint or "").lower() == (sprint or "").lower()


def _updates(connection: Connection, number: int) -> Iterator[Any]:
    last = None
    for skip in count(0, _UPDATES_A_PAGE):
        page = connection.tracking.get_updates(number, top=_UPDATES_A_PAGE, skip=skip)
        yield from page
        if len(page) < _UPDATES_A_PAGE:
            return
        if page[-1].id == last:
            raise ValueError("the same page twice")
        last = page[-1].id


def _author(identity: Any, account: str) -> Author:
    return Author(
        id=identity.id or "",
        name=identity.display_name or "",
        is_ours=(identity.id or "").lower() == account.lower(),
        is_app=(identity.descriptor or "").startswith(_APP_DESCRIPTORS),
    )
