"""A Jira board as a `Tracker`."""

from collections.abc import Collection, Sequence
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from config.jira import JiraSettings
from connector.errors import TrackerError
from connector.jira import finished, jql, whereabouts, writing
from connector.jira.board_setup import BoardSetup
from connector.jira.client import JiraClient
from connector.jira.diagnosis import diagnose
from connector.jira.events import is_rank, left_and_entered
from connector.jira.family import with_children
from connector.jira.reading import BoardReader
from connector.jira.search import KEYS_A_SEARCH, by_keys, search, search_path
from connector.jira.sprints import NoSprintsError, list_sprints, open_sprints
from connector.jira.wire import Issue, JiraUser, Page
from connector.rules.sprint_roles import arrange
from connector.snapshot import BoardSprint, Caution, Cautions, Snapshot
from connector.trackers.finished import Ledger, as_kanban, finished_work, with_history, with_ranking
from connector.trackers.protocol import Author, ChangeLog, Finding, LogEntry, Placement, Side
from planner.grouping import batches

_NOT_A_STORY = "It is an epic or a sub-task, and only stories are moved."
_NOT_RANKED = Caution(
    check="order",
    cause="The board is not ordered by rank, so write_order writes nothing.",
    remedy="End the board's filter with ORDER BY Rank ASC.",
)
_A_PERSONS_WORK = "creator = currentUser() OR assignee = currentUser()"


class JiraBoard:
    batch_size = writing.MOVES_A_REQUEST

    def __init__(self, settings: JiraSettings) -> None:
        self._settings = settings
        self._client = JiraClient(settings)
        self._setup: BoardSetup | None = None
        self.ledger: Ledger | None = None
        self._ids: dict[str, int] = {}
        self._is_story: dict[str, bool] = {}
        # Cloud's search may show these as they were before we moved them.
        self._moved: set[str] = set()

    def pull(self) -> Snapshot:
        client = self._client
        with client.doing(f"read board {self._settings.board}"):
            self._setup, client.cautions = None, Cautions()
            setup = self._read_setup()
            snapshot = BoardReader(setup, self._refresh).snapshot()
            top_up = partial(finished.top_up, setup, snapshot)
            history = finished_work(self.ledger, top_up, is_kanban=bool(setup.is_kanban))
            if setup.is_kanban:
                snapshot = self._with_order(as_kanban(snapshot, history, client.cautions))
            snapshot = with_history(snapshot, history)
            if self.ledger:
                snapshot = with_children(setup, snapshot)
            # A token that expired part of the way through would have emptied the later pages.
            client.account()
            return snapshot.but(cautions=(*snapshot.cautions, *client.cautions.gathered()))

    def recall(self, then: Snapshot, created: Sequence[BoardSprint]) -> None:
        """A sprint's id never changes."""

    def sprints(self) -> tuple[BoardSprint, ...]:
        with self._client.doing(f"list the sprints of board {self._settings.board}"):
            if self._settings.kanban:
                return ()
            try:
                listed = list_sprints(self._client, "active,future")
            except NoSprintsError:
                if not self._read_setup().is_kanban:
                    raise
                return ()
            zone = self._zone()
        own = open_sprints(listed, self._settings, zone, Cautions())
        return arrange(own, self._settings, datetime.now(zone))[0]

    def locate(self, keys: Sequence[str]) -> dict[str, Placement]:
        with self._client.doing("read where the stories are"):
            return whereabouts.placements(self._read_setup(), self._existing(keys))

    def running(self, keys: Sequence[str]) -> set[str]:
        with self._client.doing("read what the active sprint holds"):
            self._fresh([key for key in keys if key not in self._ids], self._read_setup().fields())
            ids = {key: self._ids[key] for key in keys if key in self._ids}
            active = [sprint.id for sprint in list_sprints(self._client, "active")]
            return set(whereabouts.current_holders(self._client, active, ids))

    def change_logs(self, keys: Sequence[str]) -> dict[str, ChangeLog]:
        """Cloud sends only the latest changes of a busy issue, which are those that matter."""
        with self._client.doing("read the stories' history"):
            setup = self._read_setup()
            # Data Center gives a changed field's name and not its id.
            names = (field.name for field in setup.site_fields if field.id in setup.sprint_fields)
            sprint_fields = {"Sprint", *names, *setup.sprint_fields}
            queries = (jql.one_of("key", batch) for batch in batches(keys, KEYS_A_SEARCH))
            return {
                issue.key: _change_log(issue, setup.account, sprint_fields)
                for query in queries
                for issue in search(self._client, query, ["created"], expand="changelog")
            }

    def has_personal_token(self) -> bool:
        with self._client.doing("look for this account's issues"):
            asked = {"jql": _A_PERSONS_WORK, "fields": "id", "maxResults": 1}
            return bool(self._client.read(Page, "api/2", search_path(self._client), **asked).issues)

    def move(self, placements: Sequence[Placement], sprint: str | None) -> dict[str, str]:
        keys = list(dict.fromkeys(placement.key for placement in placements))
        if sprint is not None and not sprint.isdecimal():
            return dict.fromkeys(keys, f"{sprint!r} is not the id of a Jira sprint.")
        refused = {key: _NOT_A_STORY for key in keys if not self._is_story.get(key, True)}
        stories = [key for key in keys if key not in refused]
        self._moved.update(stories)
        with self._client.doing("move stories"):
            for batch in batches(stories, self.batch_size):
                refused |= writing.move_batch(self._client, batch, int(sprint) if sprint else None)
        return refused

    def ranked(self, keys: Sequence[str]) -> dict[str, bool]:
        with self._client.doing("read how the stories are ranked"):
            setup, issues = self._read_setup(), self._in_rank_order(keys)
            return {key: not (setup.is_begun(i) or setup.is_closed(i)) for key, i in issues.items()}

    def rank(self, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
        with self._client.doing("rank stories"):
            return writing.rank(self._read_setup(), keys, side, anchor)

    def create_sprint(self, name: str, start: datetime | None, end: datetime | None) -> BoardSprint:
        with self._client.doing(f"create the sprint {name!r}"):
            sprint = writing.create_sprint(self._client, name, start, end)
            return sprint.in_zone(self._zone())

    def diagnose(self) -> list[Finding]:
        return diagnose(self._client, self.pull)

    def close(self) -> None:
        self._client.close()

    def _read_setup(self) -> BoardSetup:
        if self._setup is None:
            self._setup = BoardSetup(self._client)
        return self._setup

    def _zone(self) -> ZoneInfo:
        if self._setup:
            return self._setup.zone
        return self._settings.zone(self._client.account().time_zone)

    def _with_order(self, snapshot: Snapshot) -> Snapshot:
        """Cloud's search may lag behind our writes, which would look like a person's ranking."""
        if self._settings.write_order and self._read_setup().configuration.rank_field:
            items = {item.key: item for item in snapshot.items}
            order = self._in_rank_order(list(items))
            return with_ranking(snapshot.but(items=tuple(items[key] for key in order)))
        if self._settings.write_order:
            self._client.cautions.add(_NOT_RANKED)
        return snapshot

    def _in_rank_order(self, keys: Sequence[str]) -> dict[str, Issue]:
        """Ranks, such as "0|i0004n:", sort as text."""
        field = self._read_setup().rank_field
        issues = self._existing(keys, field)
        for issue in issues.values():
            if not ((rank := issue.value(field)) and isinstance(rank, str)):
                raise TrackerError(
                    f"Jira gave no rank for {issue.key}. Ask an administrator to check the Rank"
                    " field, or set write_order = false."
                )
        return dict(sorted(issues.items(), key=lambda pair: pair[1].value(field)))

    def _existing(self, keys: Sequence[str], *more_fields: str) -> dict[str, Issue]:
        issues = self._fresh(keys, self._read_setup().fields(*more_fields))
        if len(issues) < len(set(keys)):
            self._client.account()  # To a bad token, every story looks deleted.
        return issues

    def _fresh(self, keys: Sequence[str], fields: Sequence[str]) -> dict[str, Issue]:
        """Read these issues with every write so far, whoever made it."""
        if self._client.is_cloud:
            self._remember(by_keys(self._client, (k for k in keys if k not in self._ids), fields))
            keys = [key for key in keys if key in self._ids]
        return self._remember(by_keys(self._client, keys, fields, reconciling=self._ids))

    def _refresh(self, issues: list[Issue], fields: list[str]) -> list[Issue]:
        self._remember({issue.key: issue for issue in issues})
        if not self._client.is_cloud:
            return issues
        fresh = self._fresh([issue.key for issue in issues if issue.key in self._moved], fields)
        return [fresh.get(issue.key, issue) for issue in issues]

    def _remember(self, issues: dict[str, Issue]) -> dict[str, Issue]:
        self._ids |= whereabouts.ids_of(issues)
        self._is_story |= {key: self._read_setup().is_story(issue) for key, issue in issues.items()}
        return issues


def _change_log(issue: Issue, account: JiraUser, sprint_fields: Collection[str]) -> ChangeLog:
    moves, rankings = [], []
    changes = issue.changelog.histories if issue.changelog else ()
    for change in sorted(changes, key=lambda change: (change.created, change.id)):
        author = _author(change.author, account)
        for field in change.items:
            if (field.field_id or field.field) in sprint_fields:
                sides = left_and_entered(field.before, field.after)
                source, target = (min(ids, default=None) for ids in sides)
                moves.append(LogEntry(change.created, author, source, target))
            elif is_rank(field.field, field.after_name):
                rankings.append(LogEntry(change.created, author))
    return ChangeLog(created=issue.fields.created, moves=tuple(moves), rankings=tuple(rankings))


def _author(person: JiraUser, account: JiraUser) -> Author:
    identity = person.account_id or person.name
    return Author(
        id=identity,
        name=person.display_name or identity,
        is_ours=bool(identity) and identity == (account.account_id or account.name),
        is_app=person.account_type == "app",
    )
