"""Who moved or ranked an issue, from its changelog."""

from collections.abc import Collection, Sequence

from connector.jira import jql
from connector.jira.board_setup import BoardSetup
from connector.jira.client import JiraClient
from connector.jira.events import is_rank, left_and_entered
from connector.jira.search import KEYS_A_SEARCH, search, search_path
from connector.jira.wire import Issue, JiraUser, Page
from connector.trackers.protocol import Author, ChangeLog, LogEntry
from planner.grouping import batches

_A_PERSONS_WORK = "creator = currentUser() OR assignee = currentUser()"


def read_change_logs(setup: BoardSetup, keys: Sequence[str]) -> dict[str, ChangeLog]:
    """Cloud sends only the latest changes of a busy issue, and those are the ones that matter."""
    # Data Center gives a changed field's name and not its id.
    names = (field.name for field in setup.site_fields if field.id in setup.sprint_fields)
    sprint_fields = {"Sprint", *names, *setup.sprint_fields}
    return {
        issue.key: _change_log(issue, setup.account, sprint_fields)
        for batch in batches(keys, KEYS_A_SEARCH)
        for issue in search(setup.client, jql.one_of("key", batch), ["created"], expand="changelog")
    }


def has_personal_token(client: JiraClient) -> bool:
    asked = {"jql": _A_PERSONS_WORK, "fields": "id", "maxResults": 1}
    return bool(client.read(Page, "api/2", search_path(client), **asked).issues)


def _change_log(issue: Issue, account: JiraUser, sprint_fields: Collection[str]) -> ChangeLog:
    moves, rankings = [], []
    changes = issue.changelog.histories if issue.changelog else ()
    for change in sorted(changes, key=lambda change: (change.created, change.id)):
        author = _author(change.author, account)
        for field in change.items:
            if (field.field_id or field.field) in sprint_fields:
                sides = left_and_entered(field.before, field.after)
                source, target = (min(ids, default=None) for ids in sides)
                moves.append(
                    LogEntry(at=change.created, author=author, source=source, target=target)
                )
            elif is_rank(field.field, field.after_name):
                rankings.append(LogEntry(at=change.created, author=author))
    return ChangeLog(created=issue.fields.created, moves=tuple(moves), rankings=tuple(rankings))


def _author(person: JiraUser, account: JiraUser) -> Author:
    identity = person.account_id or person.name
    return Author(
        id=identity,
        name=person.display_name or identity,
        is_ours=bool(identity) and identity == (account.account_id or account.name),
        is_app=person.account_type == "app",
    )
