"""A Jira board as a `Tracker`."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from config.jira import JiraSettings
from connector.jira import authorship, finished, whereabouts, writing
from connector.jira.board_setup import BoardSetup
from connector.jira.client import JiraClient
from connector.jira.diagnosis import diagnose
from connector.jira.family import with_children
from connector.jira.kanban import Kanban
from connector.jira.reading import BoardReader
from connector.jira.search import batches, by_keys, reconciled
from connector.jira.sprints import NoSprintsError, as_board_sprint, list_sprints, open_sprints
from connector.jira.whereabouts import current_holders
from connector.jira.wire import Issue
from connector.rules.notices import Cautions
from connector.rules.sprint_roles import arrange
from connector.snapshot import BoardSprint, Snapshot
from connector.trackers.finished import Ledger, finished_work, with_history
from connector.trackers.kanban import as_kanban
from connector.trackers.protocol import ChangeLog, Finding, Placement, Side

_NOT_A_STORY = "It is an epic or a sub-task, and only stories are moved."


class JiraBoard:
    batch_size = writing.MOVES_A_REQUEST

    def __init__(self, settings: JiraSettings) -> None:
        self._settings = settings
        self._client = JiraClient(settings)
        self._setup: BoardSetup | None = None
        self.ledger: Ledger | None = None
        self._ids: dict[str, int] = {}
        self._not_stories: set[str] = set()
        # Cloud's search may show these as they were before we moved them.
        self._moved: set[str] = set()

    def pull(self) -> Snapshot:
        with self._client.doing(f"read board {self._settings.board}"):
            self._setup, self._client.cautions = None, Cautions()
            snapshot = BoardReader(self._client, self._read_setup(), self._refresh).snapshot()
            snapshot = self._with_finished_work(snapshot)
            if self.ledger:
                snapshot = with_children(self._client, self._read_setup(), snapshot)
            # A token that expired part of the way through would have emptied the later pages.
            self._client.account()
            cautions = (*snapshot.cautions, *self._client.cautions.gathered())
            return snapshot.model_copy(update={"cautions": cautions})

    def recall(self, then: Snapshot, created: Sequence[BoardSprint]) -> None:
        """A sprint's id never changes."""

    def sprints(self) -> tuple[BoardSprint, ...]:
        with self._client.doing(f"list the sprints of board {self._settings.board}"):
            if self._settings.kanban:
                return ()
            try:
                listed = list_sprints(self._client, self._settings.board, "active,future")
            except NoSprintsError:
                if not self._read_setup().is_kanban:
                    raise
                return ()
            zone = self._zone()
        own = open_sprints(listed, self._settings, zone, Cautions())
        return arrange(own, self._settings, datetime.now(zone))[0]

    def locate(self, keys: Sequence[str]) -> dict[str, Placement]:
        with self._client.doing("read where the stories are"):
            setup = self._read_setup()
            issues = self._fresh(keys, setup.fields())
            if len(issues) < len(set(keys)):
                self._client.account()  # To a bad token, every story looks deleted.
            return whereabouts.placements(self._client, setup, issues)

    def running(self, keys: Sequence[str]) -> set[str]:
        with self._client.doing("read what the active sprint holds"):
            self._fresh([key for key in keys if key not in self._ids], self._read_setup().fields())
            ids = {key: self._ids[key] for key in keys if key in self._ids}
            active = list_sprints(self._client, self._settings.board, "active")
            return set(current_holders(self._client, [sprint.id for sprint in active], ids))

    def change_logs(self, keys: Sequence[str]) -> dict[str, ChangeLog]:
        with self._client.doing("read the stories' history"):
            return authorship.read_change_logs(self._client, self._read_setup(), keys)

    def has_personal_token(self) -> bool:
        with self._client.doing("look for this account's issues"):
            return authorship.has_personal_token(self._client)

    def move(self, placements: Sequence[Placement], sprint: str | None) -> dict[str, str]:
        keys = list(dict.fromkeys(placement.key for placement in placements))
        if sprint is not None and not sprint.isdecimal():
            return dict.fromkeys(keys, f"{sprint!r} is not the id of a Jira sprint.")
        refused = {key: _NOT_A_STORY for key in keys if key in self._not_stories}
        stories = [key for key in keys if key not in refused]
        self._moved.update(stories)
        with self._client.doing("move stories"):
            for batch in batches(stories, self.batch_size):
                refused |= writing.move_batch(self._client, batch, int(sprint) if sprint else None)
        return refused

    def ranked(self, keys: Sequence[str]) -> dict[str, bool]:
        with self._client.doing("read how the stories are ranked"):
            return self._kanban().ranked(keys)

    def rank(self, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
        with self._client.doing("rank stories"):
            return self._kanban().rank(keys, side, anchor)

    def create_sprint(self, name: str, start: datetime | None, end: datetime | None) -> BoardSprint:
        with self._client.doing(f"create the sprint {name!r}"):
            sprint = writing.create_sprint(self._client, self._settings, name, start, end)
            return as_board_sprint(sprint, self._zone())

    def diagnose(self) -> list[Finding]:
        return diagnose(self._client, self._settings, self.pull)

    def close(self) -> None:
        self._client.close()

    def _with_finished_work(self, snapshot: Snapshot) -> Snapshot:
        setup = self._read_setup()
        top_up = partial(finished.top_up, self._client, setup, snapshot=snapshot)
        items = finished_work(self.ledger, top_up, is_kanban=bool(setup.is_kanban))
        if setup.is_kanban:
            snapshot = self._kanban().with_order(as_kanban(snapshot, items))
        return with_history(snapshot, items)

    def _read_setup(self) -> BoardSetup:
        if self._setup is None:
            self._setup = BoardSetup(self._client, self._settings)
        return self._setup

    def _kanban(self) -> Kanban:
        return Kanban(self._client, self._read_setup(), self._fresh)

    def _zone(self) -> ZoneInfo:
        if self._setup:
            return self._setup.zone
        return self._settings.zone(self._client.account().time_zone)

    def _fresh(self, keys: Sequence[str], fields: Sequence[str]) -> dict[str, Issue]:
        """These issues with every write so far, whoever made it."""
        if not self._client.is_cloud:
            return self._remember(by_keys(self._client, keys, fields))
        self._remember(by_keys(self._client, (k for k in keys if k not in self._ids), fields))
        ids = {key: self._ids[key] for key in keys if key in self._ids}
        return self._remember(reconciled(self._client, ids, fields))

    def _refresh(self, issues: list[Issue], fields: list[str]) -> list[Issue]:
        self._remember({issue.key: issue for issue in issues})
        if not self._client.is_cloud:
            return issues
        fresh = self._fresh([issue.key for issue in issues if issue.key in self._moved], fields)
        return [fresh.get(issue.key, issue) for issue in issues]

    def _remember(self, issues: dict[str, Issue]) -> dict[str, Issue]:
        for key, issue in issues.items():
            self._ids[key] = int(issue.id)
            if self._read_setup().is_story(issue):
                self._not_stories.discard(key)
            else:
                self._not_stories.add(key)
        return issues
