"""Who moved or ranked an issue, from its changelog."""

from collections.abc import Collection, Sequence

from connector.jira import jql
from connector.jira.board_setup import BoardSetup
from connector.jira.client import JiraClient
from connector.jira.search import KEYS_A_SEARCH, batches, search
from connector.jira.wire import FieldChange, Issue, Page, Person
from connector.trackers.protocol import Author, ChangeLog, Edit

_A_PERSONS_WORK = "creator = currentUser() OR assignee = currentUser()"


def read_change_logs(
    client: JiraClient, setup: BoardSetup, keys: Sequence[str]
) -> dict[str, ChangeLog]:
    """Cloud sends only the latest changes of a busy issue, and those are the ones that matter."""
    # Data Center gives a changed field's name and not its id.
    names = (field.name for field in setup.site_fields if field.id in setup.sprint_fields)
    sprint_fields = {"Sprint", *names, *setup.sprint_fields}
    return {
        issue.key: _change_log(issue, setup.account, sprint_fields)
        for batch in batches(keys, KEYS_A_SEARCH)
        for issue in search(client, jql.one_of("key", batch), ["created"], expand="changelog")
    }


def has_personal_token(client: JiraClient) -> bool:
    path = "search/jql" if client.is_cloud else "search"
    reply = client.get("api/2", path, jql=_A_PERSONS_WORK, fields="id", maxResults=1)
    return bool(Page.model_validate(reply).issues)


def _change_log(issue: Issue, account: Person, sprint_fields: Collection[str]) -> ChangeLog:
    moves, rankings = [], []
    changes = issue.changelog.histories if issue.changelog else ()
    for change in sorted(changes, key=lambda change: (change.created, change.id)):
        author = _author(change.author, account)
        for field in change.items:
            if (field.field_id or field.field) in sprint_fields:
                source, target = _sprints_left_and_entered(field)
                moves.append(Edit(at=change.created, author=author, source=source, target=target))
            elif field.is_rank:
                rankings.append(Edit(at=change.created, author=author))
    return ChangeLog(created=issue.fields.created, moves=tuple(moves), rankings=tuple(rankings))


def _author(person: Person, account: Person) -> Author:
    identity = person.account_id or person.name
    return Author(
        id=identity,
        name=person.display_name or identity,
        is_ours=bool(identity) and identity == (account.account_id or account.name),
        is_app=person.account_type == "app",
    )


def _sprints_left_and_entered(field: FieldChange) -> tuple[str | None, str | None]:
    """Each side lists the closed sprints too, as in "38, 40"."""
    before, after = (set(ids.replace(",", " ").split()) for ids in (field.before, field.after))
    return min(before - after, default=None), min(after - before, default=None)
