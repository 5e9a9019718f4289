"""A team's finished stories, as entries of its history."""

from collections.abc import Mapping

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import wiql, work_items
from connector.azure_devops.connection import Connection
from connector.azure_devops.estimates import Estimates
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import CREATED, TITLE, WorkItem
from connector.errors import TrackerError
from connector.snapshot import Caution, FinishedItem
from connector.trackers.finished import MOST_FINISHED, UNDATED, UNKNOWN_DAY, Ledger


class FinishedWork:
    """A top-up costs no request, as the backlog's own query brings what has lately changed."""

    def __init__(
        self, connection: Connection, settings: AzureDevOpsSettings, team: TeamSetup
    ) -> None:
        self._connection, self._team, self._now = connection, team, team.selection.now
        process = team.process
        basis = (team.areas, process.story_types, process.points_field, team.is_kanban)
        self._basis = repr((*basis, sorted(settings.states.items()), settings.zone().key))
        self.cautions: list[Caution] = []

    def days_behind(self, ledger: Ledger | None) -> int | None:
        return ledger.days_behind(self._basis, self._now.date()) if ledger else None

    def top_up(
        self, ledger: Ledger, changed: Mapping[int, WorkItem], known: Mapping[int, WorkItem]
    ) -> None:
        """`changed` is all that the backlog's query found, and `known` the work around it."""
        try:
            stories = changed if self.days_behind(ledger) else self._read_all(ledger.days)
        except TrackerError as error:
            # So long a query may even time out on a service that is otherwise well.
            cause = f"Finished work could not be read. {error}"
            remedy = "Until it can be, forecasts cannot learn from the board's past."
            self.cautions.append(Caution(check="history", cause=cause, remedy=remedy))
            return
        process, estimates = self._team.process, Estimates(self._team, {**known, **stories})
        done = [story for story in stories.values() if process.progress(story) == "finished"]
        found = {
            story.key: FinishedItem(
                key=story.key,
                points=1.0 if self._team.is_kanban else estimates.of(story),
                created=story.day(CREATED, self._now.tzinfo) or UNKNOWN_DAY,
                started=process.start_of(story, moment),
                finished=moment.date(),
                epic=str(story.parent or ""),
                epic_title=parent.text(TITLE) if (parent := known.get(story.parent or 0)) else "",
                labels=story.tags,
            )
            for story in done
            if (moment := process.finish_of(story, self._now.tzinfo))
        }
        ledger.enter(found, map(str, stories), self._now.date())
        if undated := tuple(story.key for story in done if story.key not in found):
            self.cautions.append(UNDATED.model_copy(update={"stories": undated}))

    def _read_all(self, days: int) -> dict[int, WorkItem]:
        """A query gives only ids, so its period is shortened until they are few enough to read."""
        while True:
            queries = self._team.finished_queries([wiql.changed_within(days)])
            matches = work_items.search(self._connection, self._team.project, queries)
            if len(matches.ids) <= 2 * MOST_FINISHED or not days:
                return work_items.read(self._connection, matches.ids, as_of=matches.as_of)
            days //= 2
