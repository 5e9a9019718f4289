"""Who moved or ranked a work item, from its updates."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import count
from typing import Any

from connector.azure_devops import wiql, work_items
from connector.azure_devops.connection import Connection, understanding
from connector.azure_devops.renaming import EarlierPaths
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import CHANGED, ITERATION
from connector.trackers.protocol import Author, ChangeLog, LogEntry

_UPDATES_A_PAGE = 200
_A_PERSONS_WORK = "([System.CreatedBy] = @me OR [System.AssignedTo] = @me)"
# How the descriptors of service principals and of the service's own identities begin.
_APP_DESCRIPTORS = ("aadsp.", "svc.", "s2s.")


@understanding("the history of work items")
def read_change_logs(
    team: TeamSetup, paths: EarlierPaths, keys: Sequence[str]
) -> dict[str, ChangeLog]:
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
                moves.append(LogEntry(at=at, author=author, source=source, target=target))
            if team.process.order_field in fields:
                rankings.append(LogEntry(at=at, author=author))
        logs[key] = ChangeLog(created=created, moves=tuple(moves), rankings=tuple(rankings))
    return logs


@understanding("a query")
def has_personal_token(team: TeamSetup) -> bool:
    reply = work_items.query(team.connection, team.project, wiql.page(_A_PERSONS_WORK, 0), 1)
    return len(reply.work_items) > 0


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
