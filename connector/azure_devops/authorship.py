"""Who moved or ranked a work item, from its updates."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import count
from typing import Any

from connector.azure_devops import sdk, wiql
from connector.azure_devops.connection import Connection, understanding
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import CHANGED, ITERATION
from connector.trackers.protocol import Author, ChangeLog, Edit

_UPDATES_A_PAGE = 200
_A_PERSONS_WORK = "([System.CreatedBy] = @me OR [System.AssignedTo] = @me)"
# How the descriptors of service principals and of the service's own identities begin.
_APP_DESCRIPTORS = ("aadsp.", "svc.", "s2s.")


@understanding("the history of work items")
def read_change_logs(
    connection: Connection,
    team: TeamSetup,
    keys: Sequence[str],
    sprint_at: Callable[[str], str | None],
) -> dict[str, ChangeLog]:
    """`sprint_at` gives the sprint that an iteration path stands for."""
    account = connection.call(connection.location.get_connection_data).authenticated_user.id
    logs = {}
    for key in keys:
        created, moves, rankings = None, [], []
        for update in _updates(connection, int(key)):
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
                source, target = sprint_at(path.old_value or ""), sprint_at(path.new_value or "")
                moves.append(Edit(at=at, author=author, source=source, target=target))
            if team.process.order_field in fields:
                rankings.append(Edit(at=at, author=author))
        logs[key] = ChangeLog(created=created, moves=tuple(moves), rankings=tuple(rankings))
    return logs


@understanding("a query")
def has_personal_token(connection: Connection, team: TeamSetup) -> bool:
    query = sdk.Wiql(query=wiql.page(_A_PERSONS_WORK, 0))
    context = sdk.TeamContext(project=team.project)
    return (
        len(connection.call(connection.tracking.query_by_wiql, query, context, top=1).work_items)
        > 0
    )


def _updates(connection: Connection, number: int) -> Iterator[Any]:
    last = None
    for skip in count(0, _UPDATES_A_PAGE):
        page = connection.call(
            connection.tracking.get_updates, number, top=_UPDATES_A_PAGE, skip=skip
        )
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
