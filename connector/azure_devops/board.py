"""A team's backlog in Azure DevOps Services or Server, as a `Tracker`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import authorship
from connector.azure_devops.connection import Connection
from connector.azure_devops.diagnosis import diagnose
from connector.azure_devops.kanban import Ranker
from connector.azure_devops.moves import Mover
from connector.azure_devops.new_sprint import SprintMaker
from connector.azure_devops.reader import read_backlog
from connector.azure_devops.renaming import EarlierPaths
from connector.azure_devops.selection import Selection, read_selection
from connector.azure_devops.team import TeamSetup, read_team
from connector.snapshot import BoardSprint, Snapshot
from connector.trackers.finished import Ledger
from connector.trackers.protocol import ChangeLog, Finding, Placement, Side


class AzureDevOpsBoard:
    # The service has a batch update, but sources differ on what a failure within one does.
    batch_size = 1

    def __init__(self, settings: AzureDevOpsSettings) -> None:
        self._settings = settings
        self._connection = Connection(settings)
        self._last_team: TeamSetup | None = None
        self._paths = EarlierPaths({})
        self.ledger: Ledger | None = None

    def pull(self) -> Snapshot:
        self._last_team = None
        snapshot = read_backlog(self._connection, self._settings, self._team(), self.ledger)
        return self._paths.restated(snapshot)

    def recall(self, then: Snapshot, created: Sequence[BoardSprint]) -> None:
        self._last_team = None
        self._paths = EarlierPaths.of(then, created, self._team())

    def sprints(self) -> tuple[BoardSprint, ...]:
        sprints = self._read_selection().sprints
        return tuple(self._paths.sprint(it) for it in sprints if it.state != "closed")

    def locate(self, keys: Sequence[str]) -> dict[str, Placement]:
        return self._mover().locate(keys)

    def running(self, keys: Sequence[str]) -> set[str]:
        self._read_selection()
        return self._mover().running(keys)

    def change_logs(self, keys: Sequence[str]) -> dict[str, ChangeLog]:
        team = self._team()

        def sprint_at(path: str) -> str | None:
            sprint = team.sprint_at(path)
            return self._paths.earlier(sprint) if sprint else None

        return authorship.read_change_logs(self._connection, team, keys, sprint_at)

    def has_personal_token(self) -> bool:
        return authorship.has_personal_token(self._connection, self._team())

    def move(self, placements: Sequence[Placement], sprint: str | None) -> dict[str, str]:
        mover = self._mover()
        return {it.key: reason for it in placements if (reason := mover.move(it, sprint))}

    def ranked(self, keys: Sequence[str]) -> dict[str, bool]:
        return self._ranker.ranked(keys)

    def rank(self, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
        return self._ranker.rank(keys, side, anchor)

    def create_sprint(self, name: str, start: datetime | None, end: datetime | None) -> BoardSprint:
        maker = SprintMaker(self._connection, self._settings, self._team())
        self._last_team = None
        return self._paths.sprint(maker.create(name, start, end))

    def diagnose(self) -> list[Finding]:
        return diagnose(self._connection, self._settings)

    def close(self) -> None:
        self._connection.close()

    @cached_property
    def _ranker(self) -> Ranker:
        return Ranker(self._connection, self._team())

    def _mover(self) -> Mover:
        return Mover(self._connection, self._team(), self._paths)

    def _read_selection(self) -> Selection:
        selection = read_selection(self._connection, self._settings)
        if self._last_team:
            self._last_team = replace(self._last_team, selection=selection)
        return selection

    def _team(self) -> TeamSetup:
        """Read afresh for each pull, and kept for the many moves that follow it."""
        if self._last_team is None:
            self._last_team = read_team(self._connection, self._settings)
        return self._last_team
